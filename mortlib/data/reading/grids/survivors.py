"""Probabilities of death from a life table's survivors."""

from dataclasses import replace

import numpy as np

from mortlib._core.errors import DataError
from mortlib.data.axes import spans
from mortlib.data.reading.grids.grid import Grid


def q_from_survivors(grid: Grid) -> tuple[Grid, tuple[str, ...]]:
    """:math:`q_x = 1 - l_{x+n} / l_x`. Across a missing age the force of mortality is constant."""
    alive = grid.values
    rise = (alive > alive.cummin()).to_numpy()
    grid.refuse(rise, "Survivors cannot increase with age. Correct the cell.")
    between = np.exp(np.log(alive.where(alive > 0)).interpolate("index", limit_area="inside"))
    filled = alive.isna() & between.notna()
    alive = alive.mask(filled, between)
    following = alive.shift(-1)
    if np.isinf(grid.widths[-1]):
        following.iloc[-1] = 0
    q = 1 - following / alive.where(alive > 0)
    known = np.flatnonzero(q.notna().any(axis=1))
    if not known.size:
        raise DataError(f"{grid.origin} gives survivors at one age only. Give at least two.")
    notes: tuple[str, ...] = ("The probabilities of death were computed from the survivors.",)
    if filled.any(axis=None):
        ages = spans(alive.index[filled.any(axis=1)])
        notes += (f"The survivors at age {ages} are missing, and were interpolated.",)
    kept = slice(known[-1] + 1)
    rows = None if grid.rows is None else grid.rows[kept]
    return replace(grid, quantity="q", values=q[kept], widths=grid.widths[kept], rows=rows), notes
