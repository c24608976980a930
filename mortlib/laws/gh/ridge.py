r"""The top of the flat ridge on which a skewed GH law meets a nearly Gaussian sample.

There the skewness is about :math:`3 \xi u`, where :math:`\xi` measures the weight of the tails and
:math:`|u|^2` is the share of the variance that the lean explains. The sample fixes that product
and hardly tells its factors apart. So in the coordinates of :class:`GHLikelihood` the maximum lies
at the end of a long curved ridge, and rounding decides where on it a search gives up.

Here the coordinates are the Cholesky factor of the whole scatter, the skew :math:`s = \xi u` and
the spare weight :math:`e = \xi^2 - |s|^2 - \xi_{\min}^2 \ge 0`. The first four cumulants are nearly
linear in them, so Newton's method reaches the maximum in a few steps, on the bound :math:`e = 0` if
the sample has less kurtosis than its skewness calls for.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortlib._core.types import FloatArray
from mortlib.laws.ascent import Evaluation, finish
from mortlib.laws.gh.likelihood import GHLikelihood
from mortlib.laws.gh.shapes import MOST_CONCENTRATED, xi_of

_LEAST_XI = xi_of(MOST_CONCENTRATED)
# With heavier tails than this, the sample tells the lean from their weight.
_MOST_XI = xi_of(2.0)
# With lighter tails than this, the ridge is too narrow to follow even in a large sample.
_LIGHT_XI = xi_of(25.0)
# A direction with less information than this has a standard error wider than its range.
_FLAT = 1.0
_COMPLEX_STEP = 1e-30


def is_on_ridge(likelihood: GHLikelihood, end: Evaluation) -> bool:
    """Whether a search for a skewed law with light tails ended where the likelihood is flat."""
    if likelihood.symmetric or likelihood.anchor is not None or not likelihood.shape.limits:
        return False
    xi = likelihood.shape_block.start
    if not np.isfinite(end.loglik) or end.x[xi] >= min(_MOST_XI, likelihood.limits[1, xi]):
        return False
    return bool(end.x[xi] < _LIGHT_XI or np.linalg.eigvalsh(end.scores @ end.scores.T)[0] < _FLAT)


def top_of_ridge(likelihood: GHLikelihood, end: Evaluation) -> tuple[Evaluation, bool] | None:
    """The maximum near ``end``, and whether it is at the family's one-sided edge; or None."""
    ridge = _Ridge(likelihood)
    top = finish(ridge, ridge.coordinates(end.x), ridge.limits)
    if top is None:
        return None
    return top._replace(x=ridge.search_coordinates(top.x[None])[0]), bool(top.x[ridge.xi] == 0)


class _Ridge:
    """The likelihood with the scatter, skew and spare weight in place of the root, lean and xi."""

    def __init__(self, likelihood: GHLikelihood) -> None:
        self.likelihood, self.xi = likelihood, likelihood.shape_block.start
        self.root, self.lean = likelihood.root_block, likelihood.lean_block
        self.triangle = np.tri(likelihood.problem.dim, dtype=bool)
        self.limits = likelihood.limits.copy()
        self.limits[:, self.lean] = [[-np.inf], [np.inf], [0.05]]
        self.limits[:, self.xi] = 0, np.inf, 0.05

    def __call__(self, y: FloatArray) -> Evaluation:
        # A step along the imaginary axis gives the derivatives of the map without rounding error.
        moved = self.search_coordinates(y + 1j * _COMPLEX_STEP * np.eye(len(y)))
        x = moved[0].real
        if not x[self.xi] <= self.likelihood.limits[1, self.xi]:
            return Evaluation(y, -np.inf, np.full((len(y), 1), np.nan))
        at = self.likelihood(x)
        return at._replace(x=y, scores=moved.imag / _COMPLEX_STEP @ at.scores)

    def coordinates(self, x: FloatArray) -> FloatArray:
        root, lean = np.zeros(self.triangle.shape), x[self.lean]
        root[self.triangle] = x[self.root]
        whole = np.linalg.cholesky(root @ root.T + np.outer(lean, lean))
        y = x.copy()
        y[self.root], y[self.lean] = whole[self.triangle], x[self.xi] * np.linalg.solve(whole, lean)
        y[self.xi] = max(x[self.xi] ** 2 - y[self.lean] @ y[self.lean] - _LEAST_XI**2, 0)
        return y

    def search_coordinates(self, y: NDArray[Any]) -> NDArray[Any]:
        """Those of the likelihood, for each row of ``y``."""
        whole = np.zeros((len(y), *self.triangle.shape), dtype=y.dtype)
        whole[:, self.triangle] = y[:, self.root]
        xi = np.sqrt(_LEAST_XI**2 + y[:, self.xi] + (y[:, self.lean] ** 2).sum(axis=1))
        u = y[:, self.lean] / xi[:, None]
        # The Cholesky factor of I - uu', in closed form since it must take complex numbers.
        left = 1 - np.cumsum(u**2, axis=1)
        before = left + u**2
        factor = before[:, None] * np.eye(len(self.triangle)) - u[:, :, None] * u[:, None]
        factor *= self.triangle / np.sqrt(left * before)[:, None]
        x = y.copy()
        x[:, self.root], x[:, self.xi] = (whole @ factor)[:, self.triangle], xi
        x[:, self.lean] = (whole @ u[:, :, None])[:, :, 0]
        return x
