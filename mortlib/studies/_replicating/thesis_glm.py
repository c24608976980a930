"""What the replications of chapters 1 to 3 of Ahmadi (2013) share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from mortlib.actuarial import life_table
from mortlib.data import MortalityData
from mortlib.models.glm import RHH, RHHFit
from mortlib.replication.verdicts import R_FLOOR, Figures, Key

Figure = tuple[Key, float]

LAMS = (-15, -10, -5, -1, 1, 5, 10, 15)


def life_tables(data: MortalityData) -> MortalityData:
    """The thesis's data: life-table deaths, with the survivors in the place of exposures.

    They are the source's own tables if it has them, and are otherwise built and rounded as HMD's.
    """
    dx, lx = data.life_table("dx"), data.life_table("lx")
    if dx is None or lx is None:
        tables = {year: life_table(data, year=year).round() for year in data.years.tolist()}
        dx, lx = (
            pd.DataFrame({year: table[column] for year, table in tables.items()})
            for column in ("dx", "lx")
        )
    return MortalityData.from_counts(dx.loc[:100], lx.loc[:100], sex=data.sex)


def fit_to_tables(model: RHH, tables: MortalityData, **selection: tuple[int, int]) -> RHHFit:
    """Fit to a selection of :func:`life_tables`, whose columns stand where counts would."""
    return replace(model, counts="observed").fit(tables.select(**selection))


def deviance_figures(table: str, fit: RHHFit, order: Sequence[str] | None) -> Iterator[Figure]:
    """A sequential analysis of deviance."""
    steps = fit.analysis_of_deviance(order).rename(columns={"drop": "drop in deviance"})
    steps["p-value"] = steps["p-value"].clip(lower=R_FLOOR)
    return cells_of(table, steps)


def cells_of(table: str, frame: pd.DataFrame) -> Iterator[Figure]:
    """Every cell of ``frame``."""
    for (row, column), value in frame.stack().items():
        yield (table, row, column), float(value)


def optimum(table: str, row: str, fit: RHHFit) -> Figures:
    """The best a, λ and deviance."""
    if fit.profile is None:
        raise LookupError(f"{fit.label} has no profile.")
    best = {"a": fit.profile.a, "λ": fit.profile.lam, "deviance": fit.deviance}
    return {(table, row, column): value for column, value in best.items()}
