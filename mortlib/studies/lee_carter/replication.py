"""Wang, Huang and Liu (2011): Lee-Carter with non-Gaussian errors and innovations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import pandas as pd
from scipy.optimize import brentq

from mortlib.data import MortalityData
from mortlib.laws import LawFit, fit_law, fit_laws
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.apc.structure import Parameters
from mortlib.replication.claims import LAST_YEAR
from mortlib.replication.paper import paper_record
from mortlib.replication.rankings import within_countries
from mortlib.replication.record import read_published
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Evidence, Figures, Key, Repeats, spanning
from mortlib.studies._replicating.law_figures import (
    FITTED_YEARS,
    NAMES,
    SPIKE,
    TEST_YEARS,
    edf_figures,
    normal_row,
    shape_figures,
    unless_unsound,
)
from mortlib.studies._replicating.older_data import EVEN_BIRTHS, with_even_births
from mortlib.studies._shared.error_tests import ABRIDGED_AGES, SIX_LAWS, log_rate_errors
from mortlib.studies._shared.path_errors import backtest_table
from mortlib.studies.lee_carter.claims import BOUNDED, CLAIMS, LEAST_NU

# Each country's code, and the law of errors from whose fit the paper takes its index.
_COUNTRIES = {
    "Finland": ("FIN", "nig"),
    "France": ("FRATNP", "jd"),
    "Netherlands": ("NLD", "nig"),
    "Sweden": ("SWE", "vg"),
    "Switzerland": ("CHE", "nig"),
    "US": ("us-ssa", "t"),
}
_US_AGES = (0, 1, *range(5, 90, 10))
_PATHS = 50_000

_HELD = f"the degrees of freedom held at {LEAST_NU}"
_OLDER = f"With {EVEN_BIRTHS}"
_STOPPED = "With our search stopped at the log-likelihood of the paper's Table 2"
_BEYOND = "With our search stopped anywhere at or above the paper's log-likelihood"
_BETWEEN = "The paper's log-likelihood lies between those of the quick fit and our fit, which give"
_RESCALED = "With the index k rescaled to give the paper's normal log-likelihood"
_ELSEWHERE = "the parameters at which the paper's fits stopped, below the maximum"
_STAND_IN = "the paper's US data, in whose place we use the Social Security tables"
_OTHER_SOURCE = "From the Social Security tables to HMD's rates"
# A higher likelihood is flagged if its Anderson-Darling statistic is this many times the paper's,
# and beyond the paper's 5% point.
_FAR_WORSE, _CRITICAL_AD = 2, 2.5
_CONTEST = within_countries(*(f"Table {number}" for number in range(2, 7)))


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record(
        "lee-carter",
        sources,
        compute(sources),
        today=today(sources),
        claims=CLAIMS,
        contest=_CONTEST,
    )


def compute(sources: Sources) -> Iterator[Computed]:
    """Every figure at our maximum, with the evidence about each."""
    years = (FITTED_YEARS[0], FITTED_YEARS[1] + TEST_YEARS + 1)
    for country, (code, chosen) in _COUNTRIES.items():
        if code == "us-ssa":
            yield from _on_a_stand_in(country, sources.load(code, "total"), chosen, sources)
        else:
            yield from _on_hmd(country, sources.load(code, "total", years=years), chosen)


def today(sources: Sources) -> Figures:
    """The fits run to the last year, and the backtests end there."""
    figures: Figures = {}
    for country, (code, chosen) in _COUNTRIES.items():
        if code == "us-ssa":
            data = _spliced_us(sources)
        else:
            data = sources.load(code, "total").group_ages(ABRIDGED_AGES)
        first, last = FITTED_YEARS[0], int(data.years[-1])
        whole = _Study(country, data, chosen, (first, last))
        fits = whole.fits(SIX_LAWS)
        figures |= whole.of_the_errors(fits) | whole.of_the_index(fits[chosen], backtests=False)
        held_back = _Study(country, data, chosen, (first, last - TEST_YEARS))
        fit = held_back.fits((chosen,))[chosen]
        tested = held_back.of_the_index(fit)
        tested |= _bounded(tested, held_back.with_nu_held(fit))
        figures |= {key: value for key, value in tested.items() if key[0] in ("Table 6", BOUNDED)}
        figures["", country, LAST_YEAR] = last
    return figures


def _on_hmd(country: str, single: MortalityData, chosen: str) -> Iterator[Computed]:
    study = _Study(country, single.group_ages(ABRIDGED_AGES), chosen)
    fits = study.fits(SIX_LAWS)
    ours, (stopped, halfway) = study.figures(fits), study.on_the_way(fits)
    older = replace(study, data=with_even_births(single).group_ages(ABRIDGED_AGES)).steady_figures()
    closed = replace(study, data=single.select(ages=(0, 99)).group_ages(ABRIDGED_AGES))
    held, quick = study.with_nu_held(fits[chosen]), study.of_the_index(study.quick)
    # A change of unit adds one and the same number to every law's log-likelihood.
    normal = ("Table 4", f"{country}, normal", "log-likelihood")
    shift = _published()[normal] - ours[normal]
    versions = {
        f"With {_HELD}": held,
        _OLDER: older,
        "With 95-99 as the last group": closed.of_the_errors(closed.fits(("normal",))),
    }
    tuned = {
        _RESCALED: {k: v + shift for k, v in ours.items() if k[0] == "Table 4" and k != normal},
        f"{_RESCALED}, and {_HELD}": {k: v + shift for k, v in held.items() if k[0] == "Table 4"},
        _STOPPED: stopped,
    }
    for key, value in (ours | _bounded(ours, held)).items():
        if key[::2] == ("Table 2", "log-likelihood") and not key[1].endswith("normal"):
            notes = (_held_shape(fits["vg"]) * key[1].endswith("VG"), _worse_fit(key[1], ours))
            note = ". ".join(filter(None, notes))
            yield Computed(*key, value, better=1, needs=_ELSEWHERE, note=note)
            continue
        evidence: list[Evidence] = [
            Repeats(why, other[key], tuned=why in tuned)
            for why, other in (versions | tuned).items()
            if key in other
        ]
        if key[0] == "Table 3":
            on_the_way = (other.get(key, math.nan) for other in (stopped, halfway))
            evidence += spanning(_BEYOND, value, *on_the_way)
        else:
            evidence += spanning(_BETWEEN, value, quick.get(key, math.nan))
        evidence += spanning(f"From today's data to {EVEN_BIRTHS}", value, older.get(key, math.nan))
        needs = SPIKE if math.isnan(value) else _ELSEWHERE
        yield Computed(*key, value, evidence, needs=needs, against=_against(key))


def _on_a_stand_in(
    country: str, single: MortalityData, chosen: str, sources: Sources
) -> Iterator[Computed]:
    """A second source shows how much a figure depends on whose rates are used."""
    study = _Study(country, single.group_ages(_US_AGES), chosen)
    other = replace(study, data=_spliced_us(sources)).steady_figures()
    fits = study.fits(SIX_LAWS)
    ours = study.figures(fits)
    for key, value in (ours | _bounded(ours, study.with_nu_held(fits[chosen]))).items():
        evidence = spanning(_OTHER_SOURCE, value, other.get(key, math.nan))
        yield Computed(*key, value, evidence, needs=_STAND_IN, against=_against(key))


def _spliced_us(sources: Sources) -> MortalityData:
    """HMD's rates from 1933, and the Social Security Administration's before."""
    early, late = (sources.load(c, "total").group_ages(_US_AGES).rates for c in ("us-ssa", "USA"))
    rates = pd.concat([early.loc[:, : late.columns[0] - 1], late], axis=1)
    return MortalityData.from_rates(rates, open_age=_US_AGES[-1])


def _bounded(free: Figures, held: Figures) -> Figures:
    """Table 6 with the t laws kept to the bound."""
    return {(BOUNDED, *key[1:]): v for key, v in (free | held).items() if key[0] == "Table 6"}


def _against(key: Key) -> str:
    return normal_row(key[1]) if key[0] == "Table 6" else ""


def _held_shape(fit: APCFit) -> str:
    if fit.error_law is None or fit.error_law.parameters["lam"] != 1:
        return ""
    return "The shape is held at 1, since with a smaller one the likelihood has no maximum"


def _worse_fit(row: str, ours: Figures) -> str:
    our, their = (figures["Table 3", row, "AD"] for figures in (ours, _published()))
    if not our > max(_FAR_WORSE * their, _CRITICAL_AD):
        return ""
    return f"But its Anderson-Darling statistic is {our:.1f}, against the paper's {their:.1f}"


@cache
def _published() -> Figures:
    return {key: figure.value for key, figure in read_published("lee-carter").items()}


@dataclass(frozen=True)
class _Study:
    country: str
    data: MortalityData
    chosen: str
    years: tuple[int, int] = FITTED_YEARS

    @cached_property
    def quick(self) -> APCFit:
        return LeeCarter(errors="normal", quick=True, match_deaths=True).fit(self.past)

    @cached_property
    def past(self) -> MortalityData:
        return self.data.select(years=self.years)

    def fits(self, laws: tuple[str, ...]) -> dict[str, APCFit]:
        return {law: LeeCarter(errors=law, match_deaths=True).fit(self.past) for law in laws}

    def figures(self, fits: dict[str, APCFit]) -> Figures:
        return self.of_the_errors(fits) | self.of_the_index(fits[self.chosen])

    def steady_figures(self) -> Figures:
        """All but those of heavy-tailed errors, which a small change can send to another peak."""
        fits = self.fits(("normal", self.chosen))
        return self.of_the_errors({"normal": fits["normal"]}) | self.of_the_index(fits[self.chosen])

    def of_the_errors(self, fits: dict[str, APCFit]) -> Figures:
        """Tables 1 to 3."""
        samples = {"residuals": log_rate_errors(self.quick), "steps of k": self.quick.walk.steps}
        figures = shape_figures("Table 1", self.country, samples)
        for law, fit in fits.items():
            assert fit.error_law is not None
            row = f"{self.country}, {NAMES[law]}"
            of_errors = {("Table 2", row, "log-likelihood"): fit.loglik}
            of_errors["Table 2", row, "BIC"] = fit.bic
            of_errors |= edf_figures("Table 3", row, log_rate_errors(fit), fit.error_law)
            figures |= unless_unsound(of_errors, fit.status == "converged")
        return figures

    def on_the_way(self, fits: dict[str, APCFit]) -> tuple[Figures, Figures]:
        """The figures where each fit is only as likely as the paper's, and halfway from there."""
        stopped: Figures = {}
        halfway: Figures = {}
        for law in SIX_LAWS[1:]:
            row = f"{self.country}, {NAMES[law]}"
            way, target = (
                _Way(self.quick, fits[law]),
                _published()["Table 2", row, "log-likelihood"],
            )
            share = way.share_reaching(target)
            there, best = way.at(share)
            if best.sound:
                stopped |= edf_figures("Table 3", row, log_rate_errors(there), best.law)
                stopped |= self.of_the_index(there) if law == self.chosen else {}
            there, best = way.at((share + 1) / 2)
            if best.sound and best.loglik > target:
                halfway |= edf_figures("Table 3", row, log_rate_errors(there), best.law)
        return stopped, halfway

    def with_nu_held(self, fit: APCFit) -> Figures:
        """The figures of the t laws that have fewer degrees of freedom, held at ``LEAST_NU``."""
        steps = fit.walk.steps["k"]
        held = {
            name: fit_law(steps, name, fixed={"nu": LEAST_NU})
            for name, free in fit_laws(steps, ("t", "ghst")).items()
            if free.law.parameters["nu"] < LEAST_NU
        }
        return self.of_the_index(fit, held)

    def of_the_index(
        self, fit: APCFit, laws: dict[str, LawFit] | None = None, *, backtests: bool = True
    ) -> Figures:
        """Tables 4 to 6: the laws of the index's steps, their tests and their backtests."""
        steps = fit.walk.steps["k"]
        figures: Figures = {}
        for name, law in (fit_laws(steps, SIX_LAWS) if laws is None else laws).items():
            row = f"{self.country}, {NAMES[name]}"
            own = {("Table 4", row, "log-likelihood"): law.loglik, ("Table 4", row, "BIC"): law.bic}
            own |= edf_figures("Table 5", row, steps, law.law)
            if backtests:
                walking = {name: replace(fit, walk=replace(fit.walk, law=law.law))}
                errors = backtest_table(
                    walking, self.data, horizon=TEST_YEARS, n_paths=_PATHS, seed=1
                )["log rates"]
                own |= {("Table 6", row, c): errors[c].item() for c in ("mean", "90%", "95%")}
            figures |= unless_unsound(own, law.sound)
        return figures


@dataclass(frozen=True)
class _Way:
    """The straight line between the parameters of two fits."""

    start: APCFit
    end: APCFit

    def at(self, share: float) -> tuple[APCFit, LawFit]:
        """The fit at that share of the way, and the best law for its errors."""
        estimate = self.end._estimate
        ends = (
            estimate.structure.normalized(f._estimate.parameters) for f in (self.start, self.end)
        )
        between = Parameters(*(a + share * (b - a) for a, b in zip(*ends, strict=True)))
        there = self.end._at(replace(estimate, parameters=between))
        return there, fit_law(log_rate_errors(there), self.end.model.errors, zero_mean=True)

    def share_reaching(self, loglik: float) -> float:
        if self.end.loglik <= loglik:
            return 1.0

        @cache
        def surplus(share: float) -> float:
            return (self.end if share == 1 else self.at(share)[1]).loglik - loglik

        return 0.0 if surplus(0.0) >= 0 else brentq(surplus, 0.0, 1.0, xtol=0.005)
