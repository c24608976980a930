"""Chapters 1 and 2 of Ahmadi (2013): UK females under Brownian and gamma perturbations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortlib.data import MortalityData
from mortlib.models.glm import RHH, RHHFit, Thesis
from mortlib.replication.claims import LAST_YEAR
from mortlib.replication.paper import paper_record
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Figures, Key, Repeats
from mortlib.studies._replicating.older_data import EVEN_BIRTHS, UNRECOUNTED, with_even_births
from mortlib.studies._replicating.thesis_glm import (
    LAMS,
    Figure,
    cells_of,
    deviance_figures,
    fit_to_tables,
    life_tables,
    optimum,
)
from mortlib.studies.ou_levy_glm.claims import CLAIMS, FROM_TIME_ZERO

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
_SWAPPED = "Table 2.4 with the labels b and c swapped"
_NEEDS = "HMD's release for the UK that ended in 2006"


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record(
        "ou-levy-glm",
        sources,
        compute(sources),
        today=today(sources),
        claims=CLAIMS,
        contest=_contest,
    )


def compute(sources: Sources) -> Iterator[Computed]:
    """Every published figure, on today's life tables and on tables with the earlier exposures."""
    data = sources.load("GBR_NP", "female")
    until_then = data.select(years=(1948, _LAST_YEAR + 1))
    older = {
        f"With {reason}": _figures(life_tables(with_even_births(until_then, recounted=recounted)))
        for reason, recounted in ((EVEN_BIRTHS, True), (UNRECOUNTED, False))
    }
    tables = life_tables(data)
    figures = _figures(tables)
    for key, value in (figures | _from_time_zero(tables, _LAST_YEAR)).items():
        evidence = [Repeats(why, other[key]) for why, other in older.items() if key in other]
        if key[0] == "Table 2.4":
            swapped = figures[_SWAPPED, {"b": "c", "c": "b"}.get(key[1], key[1]), key[2]]
            evidence.insert(0, Repeats("With the labels of b and c exchanged", swapped))
        yield Computed(*key, value, evidence, needs=_NEEDS)


def today(sources: Sources) -> Figures:
    """The searches, with each band's years running to the last."""
    tables = life_tables(sources.load("GBR_NP", "female"))
    last = int(tables.years[-1])
    figures = _from_time_zero(tables, last) | {("", "UK", LAST_YEAR): last}
    for table, row, fit in _searches(tables, last):
        figures |= optimum(table, row, fit)
    return figures


def _contest(key: Key) -> tuple[str, str] | None:
    table, row, column = key
    if table in ("Table 2.2", "Table 2.9", "Table 2.11"):
        return "deviance", f"{column}, {row}"
    if table.startswith("Text") and column in ("deviance", "sum of squares"):
        ages, _, model = row.partition(", ")
        return f"{ages}, {column}", model
    return None


def _figures(tables: MortalityData) -> Figures:
    figures = dict(_term_by_term(tables))
    tenths = [a / 10 for a in range(-10, 21) if a]
    figures |= optimum(
        "Text of chapter 1", "Ages 65-100, b = 0", _fit_first_example(tables, tenths)
    )
    for table, row, fit in _searches(tables, _LAST_YEAR):
        figures |= optimum(table, row, fit)
        if table == "Text of chapter 2":
            figures.update(_chapter_2_figures(row, fit))
    return figures


def _from_time_zero(tables: MortalityData, last: int) -> Figures:
    """Chapter 2's deviances for processes that exist: from time 0, with positive a and λ."""
    return {
        (FROM_TIME_ZERO, f"Ages {ages[0]}-{ages[1]}, {name}", "deviance"): fit_to_tables(
            RHH(perturbation=name.lower()), tables, ages=ages, years=(first, last)
        ).deviance
        for ages, (_, first, *_) in _CHAPTER_2.items()
        for name in ("Brownian", "gamma")
    }


def _fit_first_example(tables: MortalityData, a: float | list[float]) -> RHHFit:
    thesis = Thesis(offset=False)
    # The printed p-values divide the deviance by the dispersion, though the text does not say so.
    model = RHH(perturbation="brownian", level=False, a=a, overdispersion=True, thesis=thesis)
    return fit_to_tables(model, tables, ages=(65, 100), years=(1958, 1994))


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


def _searches(tables: MortalityData, last: int) -> Iterator[tuple[str, str, RHHFit]]:
    for ages, (first, horizon, lowest, highest) in _CHAPTER_1.items():
        brownian = _model("brownian", horizon, range(lowest, highest + 1))
        for name, model in {
            "Brownian": brownian,
            "b = 0": replace(brownian, level=False),
            "logit": replace(brownian, level=False, link="logit"),
        }.items():
            fit = fit_to_tables(model, tables, ages=ages, years=(first, last))
            yield "Text of chapter 1", f"Ages {ages[0]}-{ages[1]}, {name}", fit
    for ages, (_, first, speeds, lams, _) in _CHAPTER_2.items():
        for name, model in {
            "Brownian": _model("brownian", 30, speeds),
            "gamma": replace(_model("gamma", 30, speeds), lam=lams),
        }.items():
            fit = fit_to_tables(model, tables, ages=ages, years=(first, last))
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
