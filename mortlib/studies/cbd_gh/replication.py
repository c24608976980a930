"""Ahmadi and Gaillardetz (2014): CBD with generalized hyperbolic innovations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from mortlib.data import MortalityData
from mortlib.laws import LawFit, Normal, fit_law
from mortlib.models.apc.cbd import CBD
from mortlib.replication.claims import LAST_YEAR
from mortlib.replication.paper import paper_record
from mortlib.replication.rankings import within_countries
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Figures, Key, Repeats
from mortlib.stats import TestResult, doornik_hansen, doornik_hansen_parts, ljung_box, shapiro_wilk
from mortlib.studies._replicating.law_figures import normal_row
from mortlib.studies.cbd_gh.claims import BEST_LAW, CLAIMS
from mortlib.studies.cbd_gh.steps import cohort_errors, fit_nine_laws

_COHORT_AGE, _PATHS, _LAGS = 65, 20_000, 24
_COLUMNS_OF_A_TEST = ("statistic", "df", "p-value")
_COLUMNS_THAT_RISE = {"log-likelihood": 1, "AIC": -1, "BIC": -1}
_BACKTESTS = ("Table 7", "Table 13")
_CONTEST = within_countries("Table 5", "Table 10", *_BACKTESTS)


@dataclass(frozen=True)
class _Country:
    name: str
    code: str
    ages: tuple[int, int]
    years: tuple[int, int]
    test_until: int
    #: The heavy-tailed law whose backtest the paper reports.
    chosen: str
    #: The paper's tables of normality, fits, ratio tests and backtests.
    tables: tuple[str, ...] = ("Table 9", "Table 10", "Table 11", "Table 13")


_ITALY = _Country(
    "Italy",
    "ITA",
    (60, 90),
    (1969, 1999),
    2008,
    "symmetric GH",
    ("Table 3", "Table 5", "Table 6", "Table 7"),
)
_COUNTRIES = (
    _ITALY,
    _Country("Russia", "RUS", (60, 90), (1960, 1993), 2010, "symmetric t"),
    _Country("Spain", "ESP", (55, 85), (1970, 1999), 2008, "skewed GH"),
    _Country("US", "USA", (60, 91), (1985, 2000), 2007, "symmetric GH"),
)


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record(
        "cbd-gh", sources, compute(sources), today=today(sources), claims=CLAIMS, contest=_CONTEST
    )


def compute(sources: Sources) -> Iterator[Computed]:
    """Every figure on the current release, with the evidence about each."""
    for country in _COUNTRIES:
        now = _Study(country, sources.load(country.code, "male", ages=country.ages))
        older = (
            sources.older("italy-2012", "male", ages=country.ages) if country is _ITALY else None
        )
        then = _Study(country, older) if older else None
        ours = now.figures(now.laws)
        versions = _versions(now, then)
        for key, value in ours.items():
            # For the t laws the most particular version is also the nearest.
            ordered = versions[::-1] if key[1].endswith(" t") else versions
            # The normal maximum has a closed form, so only other data can have moved it.
            searched = not key[1].endswith("normal")
            yield Computed(
                *key,
                value,
                [Repeats(reason, figures[key]) for reason, figures in ordered if key in figures],
                needs=_needs(country, key),
                better=_COLUMNS_THAT_RISE.get(key[2], 0) if searched else 0,
                against=normal_row(key[1]) if key[0] in _BACKTESTS else "",
            )


def today(sources: Sources) -> Figures:
    """The fits run to the last year, and the backtests end there."""
    figures: Figures = {}
    for country in _COUNTRIES:
        data = sources.load(country.code, "male", ages=country.ages)
        first, last = country.years[0], int(data.years[-1])
        origin = last - (country.test_until - country.years[1])
        whole = _Study(replace(country, years=(first, last)), data)
        held_back = _Study(replace(country, years=(first, origin), test_until=last), data)
        figures |= whole.descriptions() | whole.fits(whole.laws)
        figures |= held_back.backtests(held_back.laws) | {("", country.name, LAST_YEAR): last}
    return figures


def _versions(now: "_Study", then: "_Study | None") -> list[tuple[str, Figures]]:
    """The figures again, on the older release and with the paper's conventions and misprints."""
    study, where = (then, " on the 2012 release") if then else (now, "")
    plain = study.figures(study.laws)
    counted = study.figures(study.laws, skewness_counts_once=True)
    held = study.figures(study.with_shapes_held(), skewness_counts_once=True)
    unbiased = study.figures({"normal": study.normal_by_moments()})
    return [
        *([("On the 2012 release", plain)] if then else []),
        (f"With the skewness vector counted as one parameter{where}", counted),
        (f"With ν held at 3.5 and the skewness counted once{where}", _rows(held, " t")),
        (f"With λ held at 1 and the skewness counted once{where}", _rows(held, "GH")),
        (f"With the covariance divided by n − 1{where}", unbiased),
        (f"With the exponent misprinted by one{where}", _tenfold(plain)),
    ]


def _rows(figures: Figures, ending: str) -> Figures:
    return {key: value for key, value in figures.items() if key[1].endswith(ending)}


def _tenfold(figures: Figures) -> Figures:
    factors = {
        ("Table 3", "p-value"): 10.0,
        ("Table 4", "p-value"): 10.0,
        ("Table 6", "likelihood ratio"): 0.1,
    }
    return {
        (table, row, column): value * factors[table, column]
        for (table, row, column), value in figures.items()
        if (table, column) in factors
    }


def _needs(country: _Country, key: Key) -> str:
    if key[0] == "Table 1":
        return "the intended first row of Table 1, whose printed matrix is not symmetric"
    if key[1].endswith("GH"):
        return "the parameters of the paper's GH fits, which appear to be spikes, as ours are"
    if country is _ITALY:
        return "HMD's release of 2012 for Italy"
    return "HMD's release of 2012 for Russia, Spain and the US"


class _Study:
    """One country on one release."""

    def __init__(self, country: _Country, data: MortalityData) -> None:
        self.country, self.data = country, data
        self.fit = CBD().fit(data.select(years=country.years))
        self.steps = self.fit.walk.steps
        self.laws = fit_nine_laws(self.steps)

    def with_shapes_held(self) -> dict[str, LawFit]:
        """The t and GH laws with one parameter fewer, as the paper's AIC counts them for Italy."""
        held = {"t": ("ghst", {"nu": 3.5}), "GH": ("gh", {"lam": 1.0})}
        return self.laws | {
            f"{shape} {family}": fit_law(
                self.steps.to_numpy(), name, symmetric=shape == "symmetric", fixed=fixed
            )
            for family, (name, fixed) in held.items()
            for shape in ("symmetric", "skewed")
        }

    def normal_by_moments(self) -> LawFit:
        """The paper's normal law, which has the sample's unbiased covariance."""
        law = Normal(self.steps.mean().to_numpy(), self.steps.cov().to_numpy())
        return replace(self.laws["normal"], law=law, loglik=float(law.logpdf(self.steps).sum()))

    def figures(self, laws: dict[str, LawFit], *, skewness_counts_once: bool = False) -> Figures:
        return self.descriptions() | self.fits(laws, skewness_counts_once) | self.backtests(laws)

    def fits(self, laws: dict[str, LawFit], skewness_counts_once: bool = False) -> Figures:
        """Each law's likelihood, criteria and ratio test."""
        name = self.country.name
        _, fits, ratios, _ = self.country.tables
        figures: Figures = {}
        normal = laws["normal"]
        for label, fit in laws.items():
            row = f"{name}, {label}"
            gain = fit.loglik - normal.loglik if fit.sound else math.nan
            df = fit.n_params - normal.n_params - (skewness_counts_once and not fit.symmetric)
            for column, value in zip(
                _COLUMNS_THAT_RISE, (fit.loglik, fit.aic, fit.bic), strict=True
            ):
                figures[fits, row, column] = value if fit.sound else math.nan
            figures[ratios, row, "likelihood ratio"] = math.exp(-gain)
            figures[ratios, row, "df"] = df
            figures[ratios, row, "p-value"] = (
                chdtrc(df, 2 * np.maximum(gain, 0)) if df > 0 else math.nan
            )
        return figures

    def backtests(self, laws: dict[str, LawFit]) -> Figures:
        """Of the normal law, of the paper's choice, and of the sound rival with the lowest BIC."""
        name, table = self.country.name, self.country.tables[-1]
        rows = {label: laws[label] for label in ("normal", self.country.chosen) if label in laws}
        if rivals := [fit for label, fit in laws.items() if label != "normal" and fit.sound]:
            rows[BEST_LAW] = min(rivals, key=lambda fit: fit.bic)
        return {
            (table, f"{name}, {label}", column): value
            for label, fit in rows.items()
            for column, value in self._backtest(fit).items()
        }

    def descriptions(self) -> Figures:
        """The figures that need no heavy-tailed law."""
        steps, name = self.steps, self.country.name
        tests: dict[tuple[str, str], TestResult] = {("Table 9", name): doornik_hansen(steps)}
        moments = {}
        if name == _ITALY.name:
            first, second = doornik_hansen_parts(steps)
            tests = {
                ("Table 2", "Italy, k1"): ljung_box(steps.k1, _LAGS),
                ("Table 2", "Italy, k2"): ljung_box(steps.k2, _LAGS),
                ("Table 3", "Italy, both"): doornik_hansen(steps),
                ("Table 3", "Italy, first"): first,
                ("Table 3", "Italy, second"): second,
                ("Table 4", "Italy"): shapiro_wilk(steps),
            }
            moments = {f"drift of {k}": steps[k].mean() for k in steps}
            moments |= {f"variance of {k}": steps[k].var() for k in steps}
            moments |= {
                f"covariance ({side})": steps.k1.cov(steps.k2) for side in ("upper", "lower")
            }
        return {("Table 1", name, column): value for column, value in moments.items()} | {
            (*place, column): value
            for place, result in tests.items()
            for column, value in zip(_COLUMNS_OF_A_TEST, result, strict=True)
            if value is not None
        }

    def _backtest(self, law: LawFit) -> dict[str, float]:
        if not law.sound:
            return dict.fromkeys(("mean", "90%", "95%"), math.nan)
        fit = replace(self.fit, walk=replace(self.fit.walk, law=law.law))
        horizon = self.country.test_until - self.country.years[1]
        forecast = fit.simulate(horizon, _PATHS, seed=1).unchecked()
        return cohort_errors(forecast, self.data, _COHORT_AGE).to_dict()
