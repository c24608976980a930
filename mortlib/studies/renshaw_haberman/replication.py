"""Huang, Wang and Liu (2011): Renshaw-Haberman with deaths from a Cox process."""

import math
from collections.abc import Iterator
from itertools import islice

from mortlib.data import MortalityData
from mortlib.models.apc.cells import PoissonCells
from mortlib.models.apc.cox import COX_LAWS, estimate_cox_bound
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.renshaw_haberman import RenshawHaberman
from mortlib.replication.record import paper_record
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
from mortlib.studies._shared.error_tests import log_rate_errors
from mortlib.studies._shared.path_errors import backtest_table
from mortlib.studies.renshaw_haberman.passes import one_at_a_time

_COUNTRIES = {"Finland": "FIN", "France": "FRATNP", "Italy": "ITA", "Netherlands": "NLD"}
_AGES = (60, 89)
_PATHS = 20_000
# In all four countries, the slides' objective with normal errors is passed within these passes.
_PASSES = range(2, 7)
# One number for every country and table, near which their likelihoods of deaths lie.
_USUAL_PASSES = 5

_ELSEWHERE = "The slides' fits are below the maximum, at parameters that they do not print"
_STOPPED = "With exposures as before 2017, and the slides' iteration stopped after"


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record("renshaw-haberman", compute(sources), sources)


def compute(sources: Sources) -> Iterator[Computed]:
    """Every figure at the maximum on today's data, and along the slides' iteration on theirs."""
    model = RenshawHaberman(cohort_loading="free")
    for country, code in _COUNTRIES.items():
        years = (FITTED_YEARS[0], FITTED_YEARS[1] + TEST_YEARS + 1)
        data = sources.load(code, "total", ages=_AGES, years=years)
        ours = _figures(country, model.fit(data.select(years=FITTED_YEARS)), data)
        early: dict[int, Figures] = {}
        converged: Figures = {}
        if older := with_even_births(data):
            fit = model.fit(older.select(years=FITTED_YEARS))
            converged = _figures(country, fit, older)
            passes = list(islice(one_at_a_time(fit), max(_PASSES)))
            early = {n: _figures(country, fit._at(passes[n - 1]), older) for n in _PASSES}
        for key, value in ours.items():
            evidence: list[Evidence] = []
            if early:
                evidence.append(
                    Repeats(f"{_STOPPED} {_USUAL_PASSES} passes", early[_USUAL_PASSES][key])
                )
                evidence += range_of(
                    f"{_STOPPED} {min(_PASSES)} to {max(_PASSES)} passes", key, early.values()
                )
                evidence.append(Repeats("With exposures as before 2017", converged[key]))
                evidence.append(Moves("With exposures as before 2017", converged[key]))
            yield Computed(*key, value, evidence, note=SPIKE if math.isnan(value) else _ELSEWHERE)


def _figures(country: str, poisson: APCFit, data: MortalityData) -> Figures:
    """Every table of the slides, from one estimate of the Poisson model."""
    counts, process = poisson._seen.cells, poisson.cohort_process
    assert isinstance(counts, PoissonCells) and process is not None
    samples = {
        "residuals": log_rate_errors(poisson),
        "steps of k": poisson.walk.steps,
        "cohort shocks": process.shocks,
    }
    figures = shape_figures("Normality", country, samples)
    figures |= _backtest(f"{country}, Poisson model", poisson, data)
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
            own = {(table, row, "log-likelihood"): part.loglik}
            figures |= unless_unsound(own | edf_figures(tests, row, sample, its_law), part.sound)
        figures |= _backtest(row, projected, data)
    return figures


def _backtest(row: str, fit: APCFit, data: MortalityData) -> Figures:
    keys = [("Backtest", row, column) for column in ("mean", "median")]
    if fit._complaint():
        return dict.fromkeys(keys, math.nan)
    errors = backtest_table({row: fit}, data, horizon=TEST_YEARS, n_paths=_PATHS, seed=1)
    return {key: errors["log rates", key[2]].item() for key in keys}
