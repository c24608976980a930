"""Recognize an open last age, and groups, where the labels do not show them."""

import math
from dataclasses import replace

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.words.roles import COUNTS

_OLD = 80
# Cohorts differ in size, but not by this much, nor in the same direction year after year.
_LARGER_ONCE, _LARGER_ALWAYS, _ALWAYS = 2.5, 1.1, 5
_ENOUGH_LIVES = 100


def groups_of_a_life_table(
    ages: IntArray, stated: dict[int, float], columns: dict[str | None, FloatArray]
) -> dict[int, float]:
    """The widths of bare ages, if each row's survivors are those of the next, years later."""
    if "lx" not in columns or "q" not in columns:
        return {}
    alive, dying = columns["lx"], (columns["lx"] * columns["q"])[:-1]
    gaps = np.diff(ages) > 1
    rounding = float((alive == alive.round()).all())
    unbroken = np.abs(-np.diff(alive) - dying) <= 0.05 * dying + rounding
    if not gaps.any() or not unbroken[gaps].all():
        return {}
    edges = sorted(stated)
    widths = dict(zip(edges, np.diff(edges).astype(float).tolist(), strict=False))
    return {age: width for age, width in widths.items() if math.isnan(stated[age])}


def with_one_open_age(grid: Grid) -> Grid:
    """Eurostat's open-ended class starts after each year's last age. Use the earliest for all."""
    values = grid.values.to_numpy().copy()
    known = ~np.isnan(values[:-1])
    years = known.any(axis=0) & ~np.isnan(values[-1])
    if not years.any():
        return grid
    starts = len(known) - np.argmax(known[::-1], axis=0)
    if grid.quantity not in COUNTS:
        values[-1, starts < len(known)] = np.nan
        return replace(grid, values=grid.values.where(~np.isnan(values)))
    if (start := int(starts[years].min())) == len(known):
        return grid
    table = grid.values.iloc[: start + 1].copy()
    table.iloc[-1] = np.where(years, np.nansum(values[start:], axis=0), values[start:].sum(axis=0))
    note = f"The open-ended class starts at {table.index[-1]} in some years, so it does in all."
    widths = np.append(grid.widths[:start], np.inf)
    return replace(grid, values=table, widths=widths, rows=None, notes=(*grid.notes, note))


def with_open_age(found: dict[str, Grid]) -> tuple[dict[str, Grid], tuple[str, ...]]:
    """Open the last age of one sex's grids, if the figures show that it holds everyone older."""
    found, notes = _without_earlier_ends(found)
    for quantity, grid in found.items():
        if np.isinf(grid.widths[-1]) or not (sign := _sign(quantity, found)):
            continue
        last = grid.values.index[-1]
        found = {
            name: replace(each, widths=np.append(each.widths[:-1], np.inf))
            if each.values.index[-1] == last
            else each
            for name, each in found.items()
        }
        return found, (*notes, f"The last age is read as the open group {last}+, since {sign}.")
    return found, notes


def _last_row(found: dict[str, Grid], quantity: str) -> FloatArray:
    row = found[quantity].values.to_numpy()[-1]
    return row[~np.isnan(row)]


def _sign(quantity: str, found: dict[str, Grid]) -> str | None:
    grid, last = found[quantity], _last_row(found, quantity)
    if not last.size:
        return None
    if quantity == "q":
        # At a single age, a rate of 2 or more gives q = 1 as well.
        rates = _last_row(found, "rate") if "rate" in found and "lx" not in found else np.empty(0)
        capped = rates.size and (rates >= 2).all()
        return "its q is 1" if (last == 1).all() and not capped else None
    if quantity == "Tx" and "Lx" in found:
        ends = np.array_equal(last, _last_row(found, "Lx")) and (last > 0).all()
        return "its Lx is its Tx" if ends else None
    if quantity not in COUNTS or quantity == "deaths" or "q" in found or len(grid.widths) < 2:
        return None
    before, at = grid.values.to_numpy()[-2:]
    both = (before >= _ENOUGH_LIVES) & (at > 0)
    least = _LARGER_ALWAYS if both.sum() >= _ALWAYS else _LARGER_ONCE
    if grid.values.index[-1] >= _OLD and both.any() and (at[both] > least * before[both]).all():
        return "it holds more people than the age before it in every year"
    return None


def _without_earlier_ends(found: dict[str, Grid]) -> tuple[dict[str, Grid], tuple[str, ...]]:
    """A year whose table stops early with q = 1 has an open group there, which is no single age."""
    if "q" not in found or "rate" in found:
        return found, ()
    q = found["q"].values
    unknown_above = q.isna()[::-1].cummin()[::-1].shift(-1, fill_value=False)
    ends = (q == 1) & unknown_above
    if not ends.to_numpy().any():
        return found, ()
    note = "Where a year's table ends early with q = 1, that open group was left out."
    return found | {"q": replace(found["q"], values=q.mask(ends))}, (note,)
