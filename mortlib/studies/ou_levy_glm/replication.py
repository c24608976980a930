"""Chapters 1 and 2 of Ahmadi (2013): UK females under Brownian and gamma perturbations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortlib._core.errors import DataError
from mortlib.data import MortalityData
from mortlib.models.glm import RHH, RHHFit, Thesis
from mortlib.replication.record import paper_record
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Evidence, Repeats, Spans
from mortlib.studies._replicating.law_figures import with_even_births
from mortlib.studies._replicating.thesis_glm import (
    LAMS,
    Figure,
    Key,
    cells_of,
    deviance_figures,
    fit_to_tables,
    life_tables,
    optimum,
)

# The thesis scales time over all of its data, from 1922, whatever years it then fits.
_FIRST_YEAR, _LAST_YEAR = 1922, 2006
_WHOLE_LAMS = tuple(lam for lam in range(-15, 16) if lam)
#: Chapter 1, by ages: first year, years forecast, and the range of a (Tables 1.4 to 1.6).
_CHAPTER_1 = {
    (15, 25): (1948, 20, 1, 40),
    (25, 35): (1950, 30, -20, 40),
    (37, 43): (1948, 30, 1, 70),
}
#: Chapter 2, by ages: the age shown, first year, grids of a and of λ, and the table of deviances.
_CHAPTER_2 = {
    (15, 25): (20, 1948, range(-4, 51, 2), _WHOLE_LAMS, "Table 2.2"),
    (45, 55): (50, 1948, range(-10, 21), _WHOLE_LAMS, None),
    (57, 62): (60, 1965, range(-30, 51, 5), (-20, *LAMS, 20), "Table 2.9"),
    (78, 82): (80, 1966, range(-8, 9), LAMS, "Table 2.11"),
}
_MEAN_POPULATION = "With exposures as mean populations, not adjusted for births by month"
_SWAPPED = "Table 2.4 with the labels b and c swapped"
_SMALL_GAP = "A small gap that the earlier exposures do not close. We have no older UK release"
_OLD_AGES = (
    "At ages 78-82 every deviance is below the thesis's by a similar amount, under either "
    "perturbation. We have no older UK release to try"
)


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record("ou-levy-glm", compute(sources), sources)


def compute(sources: Sources) -> Iterator[Computed]:
    """Every published figure, on today's life tables and on tables with the earlier exposures."""
    data = sources.load("GBR_NP", "female")
    even = with_even_births(data.select(years=(1948, _LAST_YEAR + 1)))
    if even is None:
        raise DataError(f"Replication needs HMD's Population file for {data.label}.")
    figures, flat = _figures(life_tables(data))
    earlier, _ = _figures(life_tables(even))
    for key, value in figures.items():
        evidence: list[Evidence] = [Repeats(_MEAN_POPULATION, earlier[key])]
        evidence += [flat[key]] if key in flat else []
        if key[0] == "Table 2.4":
            swapped = figures[_SWAPPED, {"b": "c", "c": "b"}.get(key[1], key[1]), key[2]]
            evidence.insert(0, Repeats("With the labels of b and c exchanged", swapped))
        old = key[0] == "Table 2.11" or key[1].startswith("Ages 78-82")
        yield Computed(*key, value, evidence, note=_OLD_AGES if old else _SMALL_GAP)


def _figures(tables: MortalityData) -> tuple[dict[Key, float], dict[Key, Spans]]:
    figures = dict(_term_by_term(tables))
    flat: dict[Key, Spans] = {}
    for table, row, fit in _searches(tables):
        best, spans = optimum(table, row, fit)
        figures.update(best)
        flat.update(spans)
        if table == "Text of chapter 2":
            figures.update(_chapter_2_figures(row, fit))
    return figures, flat


def _fit_first_example(tables: MortalityData, a: float | list[float]) -> RHHFit:
    chosen = tables.select(ages=(65, 100), years=(1958, 1994))
    assert chosen.deaths is not None
    without_offset = MortalityData.from_counts(chosen.deaths, 0 * chosen.deaths + 1)
    # The printed p-values divide the deviance by the dispersion, though the text does not say so.
    model = RHH(perturbation="brownian", level=False, a=a, overdispersion=True, thesis=Thesis())
    return fit_to_tables(model, without_offset)


def _term_by_term(tables: MortalityData) -> Iterator[Figure]:
    fit = _fit_first_example(tables, 0.6)
    yield from cells_of("Table 1.2", fit.coefficients)
    yield from deviance_figures("Table 1.3", fit, None)
    gamma = replace(_model("gamma", 30, range(10, 11)), lam=1, overdispersion=True)
    fit = fit_to_tables(gamma, tables, ages=(15, 25), years=(1948, _LAST_YEAR))
    yield from deviance_figures("Table 2.4", fit, ["L1", "L2", "L3", "t", "b", "L1 t", "L2 t", "c"])
    yield from deviance_figures(_SWAPPED, fit, ["L1", "L2", "L3", "t", "c", "L1 t", "L2 t", "b"])


def _model(perturbation: str, horizon: int, speeds: range) -> RHH:
    thesis = Thesis(horizon=horizon, first_year=_FIRST_YEAR)
    return RHH(perturbation=perturbation, a=[a for a in speeds if a], thesis=thesis)


def _searches(tables: MortalityData) -> Iterator[tuple[str, str, RHHFit]]:
    tenths = [a / 10 for a in range(-10, 21) if a]
    yield "Text of chapter 1", "Ages 65-100, b = 0", _fit_first_example(tables, tenths)
    for ages, (first, horizon, lowest, highest) in _CHAPTER_1.items():
        brownian = _model("brownian", horizon, range(lowest, highest + 1))
        for name, model in {
            "Brownian": brownian,
            "b = 0": replace(brownian, level=False),
            "logit": replace(brownian, level=False, link="logit"),
        }.items():
            fit = fit_to_tables(model, tables, ages=ages, years=(first, _LAST_YEAR))
            yield "Text of chapter 1", f"Ages {ages[0]}-{ages[1]}, {name}", fit
    for ages, (_, first, speeds, lams, _) in _CHAPTER_2.items():
        for name, model in {
            "Brownian": _model("brownian", 30, speeds),
            "gamma": replace(_model("gamma", 30, speeds), lam=lams),
        }.items():
            fit = fit_to_tables(model, tables, ages=ages, years=(first, _LAST_YEAR))
            yield "Text of chapter 2", f"Ages {ages[0]}-{ages[1]}, {name}", fit


def _chapter_2_figures(row: str, fit: RHHFit) -> Iterator[Figure]:
    age, *_, table = _CHAPTER_2[fit.data.ages[0], fit.data.ages[-1]]
    # The thesis's formula sums over all ages, but its figures are of the one age that it plots.
    errors = (fit.data.rates - fit.predict()).loc[age]
    yield ("Text of chapter 2", row, "sum of squares"), float(errors @ errors)
    if table and fit.profile:
        for (a, lam), deviance in fit.profile.deviances.stack().items():
            if np.isinf(lam):
                yield (table, f"a = {a:g}", "Brownian"), deviance
            else:
                yield (table, f"a = {a:g}, λ = {lam:g}", "gamma"), deviance
