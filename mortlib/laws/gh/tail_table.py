"""Both tail probabilities of a density, from one adaptive pass of piecewise polynomials."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from mortlib._core.types import FloatArray

_NODES, _WEIGHTS = legendre.leggauss(16)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, 15)).T
_RELATIVE_ERROR = 1e-11
_MOST_HALVINGS = 30
_MOST_PANELS = 4000


class TailTable:
    """Integrates a density over panels, halving each until its error is small beside its tail.

    The density must be negligible outside ``knots``, and its peak must not hide between two of
    them. Tail probabilities keep their relative accuracy down to ``floor``.
    """

    def __init__(
        self, density: Callable[[FloatArray], FloatArray], knots: FloatArray, floor: float
    ) -> None:
        values = np.empty((len(knots) - 1, len(_NODES)))
        stale = np.ones(len(values), dtype=bool)
        for halvings in range(_MOST_HALVINGS + 1):
            half = np.diff(knots)[:, None] / 2
            nodes = (knots[:-1, None] + half * (1 + _NODES))[stale]
            values[stale] = density(nodes.ravel()).reshape(nodes.shape) * half[stale]
            mass = values @ _WEIGHTS
            below = np.append(0, np.cumsum(mass[:-1]))
            above = np.append(np.cumsum(mass[:0:-1])[::-1], 0)
            error = abs(values @ _TO_LEGENDRE[:, -2:]).sum(axis=1)
            rough = error > _RELATIVE_ERROR * (np.minimum(below, above) + floor)
            if not rough.any() or halvings == _MOST_HALVINGS or len(knots) > _MOST_PANELS:
                break
            knots = np.sort(np.append(knots, (knots[:-1] + half[:, 0])[rough]))
            values, stale = np.repeat(values, 1 + rough, axis=0), np.repeat(rough, 1 + rough)
        total = mass.sum()
        self._knots, self._below, self._above = knots, below / total, above / total
        self._mass = mass / total
        self._integrals = legendre.legint((values @ _TO_LEGENDRE).T / total, lbnd=-1)

    def tail(self, x: FloatArray, upper: bool) -> FloatArray:
        """The probability above or below each ``x``."""
        x = np.clip(x, self._knots[0], self._knots[-1])
        panel = np.searchsorted(self._knots[1:-1], x)
        left, right = self._knots[panel], self._knots[panel + 1]
        within = 2 * (x - left) / (right - left) - 1
        part = legendre.legval(within, self._integrals[:, panel], tensor=False)
        if upper:
            return np.clip(self._above[panel] + (self._mass[panel] - part), 0, 1)
        return np.clip(self._below[panel] + part, 0, 1)
