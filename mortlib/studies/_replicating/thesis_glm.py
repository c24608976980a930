"""What the replications of chapters 1 to 3 of Ahmadi (2013) share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from mortlib.actuarial import life_table
from mortlib.data import MortalityData
from mortlib.models.glm import RHH, RHHFit
from mortlib.replication.verdicts import Moves, Spans

#: Figures by table, row and column.
Key = tuple[str, str, str]
Figure = tuple[Key, float]

LAMS = (-15, -10, -5, -1, 1, 5, 10, 15)


@dataclass(frozen=True)
class MovesTowards(Moves):
    """A move between releases that passes the published figure. One away from it shows nothing."""

    def explains(self, published: float, computed: float, tolerance: float) -> bool:
        return min(self.value, computed) <= published <= max(self.value, computed)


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
    steps["p-value"] = steps["p-value"].clip(lower=2.2e-16)  # R prints no smaller value
    return cells_of(table, steps)


def cells_of(table: str, frame: pd.DataFrame) -> Iterator[Figure]:
    """Every cell of ``frame``."""
    for (row, column), value in frame.stack().items():
        yield (table, row, column), float(value)


def optimum(table: str, row: str, fit: RHHFit) -> tuple[list[Figure], Mapping[Key, Spans]]:
    """The best a, λ and deviance, and the flat part of the profile around each parameter."""
    if fit.profile is None:
        raise LookupError(f"{fit.label} has no profile.")
    names = {"a": "a", "λ": "lam"}
    figures = [((table, row, shown), getattr(fit.profile, name)) for shown, name in names.items()]
    flat = {
        (table, row, shown): Spans("The profile is flat", *fit.profile.plausible(name))
        for shown, name in names.items()
        if name in fit.profile.searched
    }
    return [*figures, ((table, row, "deviance"), fit.deviance)], flat
