"""Huang, Wang and Liu (2011): Renshaw-Haberman with deaths from a Cox process."""

import math
from collections.abc import Iterator
from itertools import islice

from mortlib.data import MortalityData
from mortlib.models.apc.cells import PoissonCells
from mortlib.models.apc.cox import COX_LAWS, estimate_cox, estimate_cox_bound
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.renshaw_haberman import RenshawHaberman
from mortlib.replication.claims import LAST_YEAR
from mortlib.replication.paper import paper_record
from mortlib.replication.rankings import within_countries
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
from mortlib.studies._shared.error_tests import log_rate_errors
from mortlib.studies._shared.path_errors import backtest_table
from mortlib.studies.renshaw_haberman.claims import CLAIMS, TRUE_LIKELIHOOD
from mortlib.studies.renshaw_haberman.passes import one_at_a_time

_COUNTRIES = {"Finland": "FIN", "France": "FRATNP", "Italy": "ITA", "Netherlands": "NLD"}
_AGES = (60, 89)
_PATHS = 20_000
# In all four countries, the slides' objective with normal errors is passed within these passes.
_PASSES = range(2, 7)
# One number for every country and table, near which their likelihoods of deaths lie.
_USUAL_PASSES = 5

_MODEL = RenshawHaberman(cohort_loading="free")
_OLDER_RELEASES = {"France": "france-2008"}

_ELSEWHERE = "the slides' release of the data, and the start and the last pass of their iteration"
_STOPPED = "and the slides' iteration stopped after"
_CONTEST = within_countries(
    "Deaths",
    "Residual tests",
    "Period steps",
    "Period step tests",
    "Cohort shocks",
    "Cohort shock tests",
    "Backtest",
)


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record(
        "renshaw-haberman",
        sources,
        compute(sources),
        today=today(sources),
        claims=CLAIMS,
        contest=_CONTEST,
    )


def compute(sources: Sources) -> Iterator[Computed]:
    """Every figure at the maximum on today's data, and along the slides' iteration on theirs."""
    for country, code in _COUNTRIES.items():
        years = (FITTED_YEARS[0], FITTED_YEARS[1] + TEST_YEARS + 1)
        data = sources.load(code, "total", ages=_AGES, years=years)
        fit = _MODEL.fit(data.select(years=FITTED_YEARS))
        even = with_even_births(data)
        older = [_Older(f"With {EVEN_BIRTHS}", country, even, even)]
        # That release ends before the backtest does.
        if (name := _OLDER_RELEASES.get(country)) and (
            release := sources.older(name, "total", ages=_AGES)
        ):
            older.insert(0, _Older(f"On the {name[-4:]} release", country, release, None))
        for key, value in (_figures(country, fit, data) | _true_bics(country, fit)).items():
            yield Computed(
                *key,
                value,
                [item for version in older for item in version.evidence(key, value)],
                needs=SPIKE if math.isnan(value) else _ELSEWHERE,
                against=normal_row(key[1]) if key[0] == "Backtest" else "",
            )


def today(sources: Sources) -> Figures:
    """The fits run to the last year, and the backtests end there."""
    figures: Figures = {}
    for country, code in _COUNTRIES.items():
        data = sources.load(code, "total", ages=_AGES, years=(FITTED_YEARS[0], None))
        whole, last = _MODEL.fit(data), int(data.years[-1])
        held_back = _MODEL.fit(data.select(years=(None, last - TEST_YEARS)))
        figures |= _figures(country, held_back, data) | _figures(country, whole, None)
        figures |= _true_bics(country, whole) | {("", country, LAST_YEAR): last}
    return figures


class _Older:
    """One country's figures on older data: at the maximum, and after a few passes."""

    def __init__(
        self, reason: str, country: str, data: MortalityData, outcome: MortalityData | None
    ) -> None:
        fit = _MODEL.fit(data.select(years=FITTED_YEARS))
        passes = list(islice(one_at_a_time(fit), max(_PASSES)))
        self.reason, self.converged = reason, _figures(country, fit, outcome)
        self.early = {
            n: _figures(country, fit._at(passes[n - 1]), outcome if n == _USUAL_PASSES else None)
            for n in _PASSES
        }

    def evidence(self, key: Key, ours: float) -> list[Evidence]:
        if key not in self.converged:
            return []
        stopped = f"{self.reason}, {_STOPPED}"
        early = [figures.get(key, math.nan) for figures in self.early.values()]
        return [
            Repeats(self.reason, self.converged[key]),
            Repeats(f"{stopped} {_USUAL_PASSES} passes", self.early[_USUAL_PASSES][key], True),
            *spanning(f"{stopped} {min(_PASSES)} to {max(_PASSES)} passes", *early),
            *spanning(f"{self.reason}, and on today's data", ours, self.converged[key]),
        ]


def _true_bics(country: str, poisson: APCFit) -> Figures:
    """Each law's BIC by the marginal likelihood, of which the slides' objective is a bound."""
    counts = poisson._seen.cells
    assert isinstance(counts, PoissonCells)
    fits = {law: poisson._at(estimate_cox(poisson._estimate, counts, law)) for law in COX_LAWS}
    bics = {law: fit.bic if fit.status == "converged" else math.nan for law, fit in fits.items()}
    return {(TRUE_LIKELIHOOD, f"{country}, {NAMES[law]}", "BIC"): bic for law, bic in bics.items()}


def _figures(country: str, poisson: APCFit, outcome: MortalityData | None) -> Figures:
    """Every table of the slides from one estimate; the backtest only against an ``outcome``."""
    counts, process = poisson._seen.cells, poisson.cohort_process
    assert isinstance(counts, PoissonCells) and process is not None
    samples = {
        "residuals": log_rate_errors(poisson),
        "steps of k": poisson.walk.steps,
        "cohort shocks": process.shocks,
    }
    figures = shape_figures("Normality", country, samples)
    figures |= _backtest(f"{country}, Poisson model", poisson, outcome)
    cox = {law: poisson._at(estimate_cox_bound(poisson._estimate, counts, law)) for law in COX_LAWS}
    for law, fit in cox.items():
        row = f"{country}, {NAMES[law]}"
        # The slides project from their variance gamma fit, whichever law the indices follow.
        projected = cox["vg"].with_innovations(law).with_cohort_innovations(law)
        walk, process = projected.walk, projected.cohort_process
        assert fit.error_law is not None and process is not None
        for table, tests, part, sample, its_law in (
            ("Deaths", "Residual tests", fit, log_rate_errors(fit), fit.error_law),
            ("Period steps", "Period step tests", walk, walk.steps["k"], walk.law),
            ("Cohort shocks", "Cohort shock tests", process, process.shocks, process.law),
        ):
            own = {(table, row, "log-likelihood"): part.loglik, (table, row, "BIC"): part.bic}
            own |= edf_figures(tests, row, sample, its_law)
            figures |= unless_unsound(own, part.status == "converged")
        figures |= _backtest(row, projected, outcome)
    return figures


def _backtest(row: str, fit: APCFit, data: MortalityData | None) -> Figures:
    if data is None:
        return {}
    keys = [("Backtest", row, column) for column in ("mean", "median")]
    if fit.why_unsound:
        return dict.fromkeys(keys, math.nan)
    errors = backtest_table({row: fit}, data, horizon=TEST_YEARS, n_paths=_PATHS, seed=1)
    return {key: errors["log rates", key[2]].item() for key in keys}
