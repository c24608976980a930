"""Bring grids from different sheets or files onto the same ages and years."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import IntArray
from mortlib.data.axes import age_label, spans
from mortlib.data.periods import middle
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.words.roles import COUNTS
from mortlib.data.surfaces import extent, labelled

# Counts that reach this age leave out too few people to matter to an open group.
_PRACTICALLY_OPEN = 105


def joined(grids: list[Grid]) -> Grid:
    """One grid from those of one quantity and sex, such as a sheet for each period."""
    if len(grids) == 1:
        return grids[0]
    tables = [grid.values.dropna(axis=1, how="all") for grid in grids]
    longest = max(grids, key=lambda grid: len(grid.widths))
    holder: dict[int, Grid] = {}
    for grid, table in zip(grids, tables, strict=True):
        for year in table.columns:
            if (other := holder.setdefault(year, grid)) is not grid:
                raise DataError(
                    f"Both {other.origin} and {grid.origin} give {grid.what} for the same sex in "
                    f"{year}. Keep one, or choose with the option sheets or rows."
                )
        count = len(grid.widths)
        starts_alike = grid.values.index.equals(longest.values.index[:count])
        if not starts_alike or not np.array_equal(grid.widths, longest.widths[:count]):
            raise different_grids(longest, grid, "The years of one series need the same ages")
    years = np.arange(min(holder), max(holder) + 1)
    values = pd.concat(tables, axis=1).reindex(index=longest.values.index, columns=years)
    return replace(
        longest,
        values=labelled(values.to_numpy(), longest.values.index, years),
        origin=f"{grids[0].origin} and {len(grids) - 1} more",
        rows=None,
        periods=tuple(sorted(period for grid in grids for period in grid.periods)),
        scale=next((grid.scale for grid in grids if grid.scale), None),
    )


def on_one_grid(first: Grid, second: Grid) -> tuple[Grid, Grid, tuple[str, ...]]:
    """Both on the years that they share, with counts added up to the groups that they share."""
    years = first.values.columns.intersection(second.values.columns)
    periods = [[each for each in grid.periods if middle(each) in years] for grid in (first, second)]
    if years.empty or periods[0] != periods[1]:
        raise different_grids(first, second, "They need years or periods in common")
    notes: tuple[str, ...] = ()
    if not first.values.columns.equals(second.values.columns):
        covered = [spans(grid.values.columns) for grid in (first, second)]
        notes += (
            f"There are {first.what} for {covered[0]} and {second.what} for {covered[1]}, so only "
            f"the overlap, {spans(years)}, is used.",
        )
    first, second = first.for_years(years), second.for_years(years)
    if (
        first.values.index.equals(second.values.index)
        and ((first.widths == second.widths) | np.isinf(first.widths + second.widths)).all()
    ):
        widths = np.maximum(first.widths, second.widths)  # one file may leave out the + of 110+
        return replace(first, widths=widths), replace(second, widths=widths), notes
    edges = _shared_edges(first, second)
    if len(edges) < 2:
        raise different_grids(first, second, "They need ages in common")
    pair = [_regrouped(grid, edges) for grid in (first, second)]
    if pair[0] is None or pair[1] is None:
        raise different_grids(first, second, "Rates cannot be added up to the other's age groups")
    ages = [age_label(int(edges[i]), edges[i + 1] - edges[i]) for i in (0, len(edges) - 2)]
    notes += (
        f"The {first.what} and the {second.what} come in different ages, so those that both can "
        f"form are used: {len(edges) - 1} from {ages[0]} to {ages[1]}.",
    )
    return pair[0], pair[1], notes


def _edges(grid: Grid) -> np.ndarray:
    return np.append(grid.values.index, grid.values.index[-1] + grid.widths[-1])


def _shared_edges(first: Grid, second: Grid) -> np.ndarray:
    """The edges of the finest groups that both can form, the upper end included."""
    edges = np.intersect1d(_edges(first), _edges(second))
    tops = sorted(_edges(grid)[-1] for grid in (first, second))
    if _PRACTICALLY_OPEN < tops[0] < tops[1] == np.inf and edges.size and edges[-1] < tops[0]:
        return np.append(edges, np.inf)
    return edges


def _regrouped(grid: Grid, edges: np.ndarray) -> Grid | None:
    ages = grid.values.index.to_numpy()
    kept = (ages >= edges[0]) & (ages < edges[-1])
    lower: IntArray = edges[:-1].astype(np.int64)
    if grid.quantity not in COUNTS and kept.sum() > len(lower):
        return None
    starts = np.searchsorted(ages[kept], lower)
    values = np.add.reduceat(grid.values.to_numpy()[kept], starts)
    return replace(
        grid,
        values=labelled(values, lower, grid.values.columns),
        widths=np.diff(edges),
        rows=None if grid.rows is None else grid.rows[kept][starts],
    )


def different_grids(first: Grid, second: Grid, need: str) -> DataError:
    """The refusal of two grids that cannot be brought together."""
    return DataError(
        f"The ages or years do not match: {_describe(first)}, but {_describe(second)}. {need}. "
        "Check that they are for one population."
    )


def _describe(grid: Grid) -> str:
    ages = ", ".join(map(age_label, grid.values.index[:3], grid.widths))
    periods = "; periods such as {}-{}".format(*grid.periods[0]) if grid.periods else ""
    return f"{grid.origin} has {grid.what} for {extent(grid.values)} (ages {ages} …{periods})"
