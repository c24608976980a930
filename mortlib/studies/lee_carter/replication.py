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
from mortlib.replication.record import PUBLISHED, paper_record
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Evidence, Moves, Repeats
from mortlib.studies._replicating.law_figures import (
    FITTED_YEARS,
    NAMES,
    SPIKE,
    TEST_YEARS,
    Figures,
    edf_figures,
    range_of,
    shape_figures,
    unless_unsound,
    with_even_births,
)
from mortlib.studies._shared.error_tests import ABRIDGED_AGES, SIX_LAWS, log_rate_errors
from mortlib.studies._shared.path_errors import backtest_table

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
_LEAST_NU = 4

_HELD = f"ν held at {_LEAST_NU}"
_OLDER = "With exposures as before 2017"
_STOPPED = "On the way from the quick fit to our maximum, where ℓ is that of the paper's Table 2"
_BEYOND = "On the way from the quick fit to our maximum, wherever ℓ is at least the paper's"
_BETWEEN = "The paper's ℓ lies between the quick fit's and our maximum's, and those two give"
_RESCALED = "The unit of k depends on β. In the unit that gives the paper's normal log-likelihood"
_ELSEWHERE = "The paper's fits are below the maximum, at parameters that it does not print"
_STAND_IN = "The paper's NCHS tables are not at hand, and us-ssa stands in"


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record("lee-carter", compute(sources), sources)


def compute(sources: Sources) -> Iterator[Computed]:
    """Every figure at our maximum, with the evidence about each."""
    years = (FITTED_YEARS[0], FITTED_YEARS[1] + TEST_YEARS + 1)
    for country, (code, chosen) in _COUNTRIES.items():
        if code == "us-ssa":
            yield from _on_a_stand_in(country, sources.load(code, "total"), chosen, sources)
        else:
            yield from _on_hmd(country, sources.load(code, "total", years=years), chosen)


def _on_hmd(country: str, single: MortalityData, chosen: str) -> Iterator[Computed]:
    study = _Study(country, single.group_ages(ABRIDGED_AGES), chosen)
    fits = study.fits(SIX_LAWS)
    ours, (stopped, halfway) = study.figures(fits), study.on_the_way(fits)
    older: Figures = {}
    if data := with_even_births(single):
        older = replace(study, data=data.group_ages(ABRIDGED_AGES)).steady_figures()
    closed = replace(study, data=single.select(ages=(0, 99)).group_ages(ABRIDGED_AGES))
    held, quick = study.with_nu_held(fits[chosen]), study.of_the_index(study.quick)
    # A change of unit adds one and the same number to every law's log-likelihood.
    normal = ("Table 4", f"{country}, normal", "log-likelihood")
    shift = _published()[normal] - ours[normal]
    versions = {
        _RESCALED: {k: v + shift for k, v in ours.items() if k[0] == "Table 4" and k != normal},
        f"{_RESCALED}, with {_HELD}": {k: v + shift for k, v in held.items() if k[0] == "Table 4"},
        f"With {_HELD}": {k: v for k, v in held.items() if k[0] != "Table 4"},
        _OLDER: older,
        "With 95-99 as the last group": closed.of_the_errors(closed.fits(("normal",))),
        _STOPPED: stopped,
    }
    for key, value in ours.items():
        if key[0] == "Table 2" and not key[1].endswith("normal"):
            yield Computed(*key, value, better=1, note=_ELSEWHERE)
            continue
        evidence: list[Evidence] = [
            Repeats(why, other[key]) for why, other in versions.items() if key in other
        ]
        if key[0] == "Table 3":
            evidence += range_of(_BEYOND, key, [stopped, halfway, ours])
        else:
            evidence += range_of(_BETWEEN, key, [quick, ours])
        evidence += [Moves(_OLDER, older[key])] if key in older else []
        yield Computed(*key, value, evidence, note=SPIKE if math.isnan(value) else _ELSEWHERE)


def _on_a_stand_in(
    country: str, single: MortalityData, chosen: str, sources: Sources
) -> Iterator[Computed]:
    """A second source shows how much a figure depends on whose rates are used."""
    study = _Study(country, single.group_ages(_US_AGES), chosen)
    later = sources.load("USA", "total").group_ages(_US_AGES).rates
    rates = pd.concat([study.data.rates.loc[:, : later.columns[0] - 1], later], axis=1)
    other = replace(study, data=MortalityData.from_rates(rates, open_age=85)).steady_figures()
    for key, value in study.figures(study.fits(SIX_LAWS)).items():
        evidence = [Moves("With HMD's rates from 1933", other[key])] if key in other else []
        yield Computed(*key, value, evidence, note=_STAND_IN)


@cache
def _published() -> Figures:
    table = pd.read_csv(PUBLISHED / "lee-carter.csv")
    return table.set_index(["table", "row", "column"]).published.to_dict()


@dataclass(frozen=True)
class _Study:
    country: str
    data: MortalityData
    chosen: str

    @cached_property
    def quick(self) -> APCFit:
        return LeeCarter(errors="normal", quick=True, match_deaths=True).fit(self.past)

    @cached_property
    def past(self) -> MortalityData:
        return self.data.select(years=FITTED_YEARS)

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
            of_errors |= edf_figures("Table 3", row, log_rate_errors(fit), fit.error_law)
            figures |= unless_unsound(of_errors, fit.sound)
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
        """The figures of the t laws that have fewer degrees of freedom, held at ``_LEAST_NU``."""
        steps = fit.walk.steps["k"]
        held = {
            name: fit_law(steps, name, fixed={"nu": _LEAST_NU})
            for name, free in fit_laws(steps, ("t", "ghst")).items()
            if free.law.parameters["nu"] < _LEAST_NU
        }
        return self.of_the_index(fit, held)

    def of_the_index(self, fit: APCFit, laws: dict[str, LawFit] | None = None) -> Figures:
        """Tables 4 to 6: the laws of the index's steps, their tests and their backtests."""
        steps = fit.walk.steps["k"]
        figures: Figures = {}
        for name, law in (fit_laws(steps, SIX_LAWS) if laws is None else laws).items():
            row = f"{self.country}, {NAMES[name]}"
            walking = {name: replace(fit, walk=replace(fit.walk, law=law.law))}
            errors = backtest_table(walking, self.data, horizon=TEST_YEARS, n_paths=_PATHS, seed=1)
            own = {("Table 4", row, "log-likelihood"): law.loglik}
            own |= edf_figures("Table 5", row, steps, law.law)
            own |= {
                ("Table 6", row, c): errors["log rates", c].item() for c in ("mean", "90%", "95%")
            }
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
