r"""Whittaker-Henderson smoothing under the Poisson likelihood, by age or by age and year.

The log rates :math:`\theta` maximise :math:`\ell(\theta) - \theta' P \theta / 2`, where :math:`P`
sums the squared differences along each axis, times that axis's smoothing. The smoothing maximises
Laplace's approximation of the marginal likelihood. With :math:`W` the expected deaths,
:math:`W + P` is a band matrix, so the work grows only in proportion to the longer axis.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded, solve_triangular
from scipy.optimize import minimize, minimize_scalar

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.actuarial.tables.graduation.curve import Curve

# Powers of ten, relative to a cell's mean deaths. Beyond the largest, rounding hides the data.
_LEAST, _MOST = -5, 8
_MOST_STEPS = 100


def differences(positions: FloatArray, order: int) -> FloatArray:
    """The matrix of differences of this order, divided ones where positions are uneven."""
    matrix = np.eye(len(positions))
    for done in range(1, min(order, len(positions) - 1) + 1):
        matrix = np.diff(matrix, axis=0) * done / (positions[done:] - positions[:-done])[:, None]
    return matrix


def smooth(
    deaths: FloatArray,
    exposures: FloatArray,
    roughness: Sequence[FloatArray],
    smoothing: Sequence[float] | None,
) -> Curve:
    """Graduate counts of ages by years. ``roughness`` has the differences of one axis or both."""
    problem = _Problem(deaths, exposures, roughness)
    try:
        chosen = problem.best_smoothing() if smoothing is None else np.asarray(smoothing, float)
        problem.fit(chosen)
    except LinAlgError:
        raise DataError(
            "The graduation did not converge: the deaths are too few, or the smoothing is too "
            'extreme, to fix a curve. Give by="age", a standard table with order=1, or a law.'
        ) from None
    theta, variances = problem.theta, _inverse_diagonal(problem.factor)
    edf = float(variances @ (problem.exposures * np.exp(theta)))
    if smoothing is None:
        variances = variances + sum(
            (problem.mean_square_error(chosen, theta, axis) - variances).clip(0)
            for axis in range(len(chosen))
        )
    return Curve(
        log_rates=problem.shaped(theta),
        errors=problem.shaped(np.sqrt(variances)),
        edf=edf,
        smoothing=tuple(map(float, chosen)),
    )


class _Problem:
    """The cells in one line, with the shorter axis running fastest. It keeps its last fit."""

    def __init__(
        self, deaths: FloatArray, exposures: FloatArray, roughness: Sequence[FloatArray]
    ) -> None:
        self._shape, self._by_rows = deaths.shape, deaths.shape[0] >= deaths.shape[1]
        self.deaths, self.exposures = (
            (counts if self._by_rows else counts.T).ravel() for counts in (deaths, exposures)
        )
        self._differences, self._eigenvalues = [], []
        for axis, matrix in enumerate(roughness):
            parts = [sparse.eye_array(size) for size in self._shape]
            parts[axis] = sparse.csr_array(matrix)
            self._differences.append(sparse.kron(*parts[:: 1 if self._by_rows else -1], "csr"))
            values = np.linalg.svd(matrix, compute_uv=False) ** 2
            self._eigenvalues.append(np.pad(values, (0, self._shape[axis] - len(values))))
        penalties = [(matrix.T @ matrix).todia() for matrix in self._differences]
        width = max(penalty.offsets.max() for penalty in penalties)
        self._bands = np.zeros((len(penalties), width + 1, len(self.deaths)))
        for band, penalty in zip(self._bands, penalties, strict=True):
            for offset in penalty.offsets[penalty.offsets >= 0]:
                band[offset, : len(self.deaths) - offset] = penalty.diagonal(offset)
        self._transposed = [matrix.T.tocsr() for matrix in self._differences]
        self.theta, self.factor = np.empty(0), np.empty(0)

    def shaped(self, line: FloatArray) -> FloatArray:
        return line.reshape(self._shape) if self._by_rows else line.reshape(self._shape[::-1]).T

    def fit(self, smoothing: FloatArray) -> float:
        """Newton's method, from the last fit. Returns the log marginal likelihood."""
        penalty = np.tensordot(smoothing, self._bands, 1)

        def factor(weights: FloatArray) -> FloatArray:
            band = penalty.copy()
            band[0] += weights
            return cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

        def measure(theta: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            expected = self.exposures * np.exp(theta.clip(max=50))
            value, slope = self.deaths @ theta - expected.sum(), self.deaths - expected
            for weight, one, back in zip(
                smoothing, self._differences, self._transposed, strict=True
            ):
                rough = one @ theta
                value, slope = value - weight * rough @ rough / 2, slope - weight * (back @ rough)
            return value, slope, expected

        theta = self.theta
        if not theta.size:
            weights = (self.deaths + 0.1) * (self.exposures > 0)
            crude = np.log((self.deaths + 0.1) / np.where(self.exposures > 0, self.exposures, 1))
            theta = cho_solve_banded((factor(weights), True), weights * crude)
        value, slope, expected = measure(theta)
        for _ in range(_MOST_STEPS):
            self.factor = factor(expected)
            step = cho_solve_banded((self.factor, True), slope, check_finite=False)
            if (gain := slope @ step) < 1e-10:
                break
            # Near the maximum the likelihood's rounding error exceeds what a step can gain.
            while not (new := measure(theta + step))[0] > value and gain > 1e-3:
                step, gain = step / 2, gain / 2
            theta, (value, slope, expected) = theta + step, new
        else:
            raise LinAlgError
        self.theta = theta
        scaled = (one * own for one, own in zip(smoothing, self._eigenvalues, strict=True))
        eigenvalues = reduce(np.add.outer, scaled)
        return value + np.log(eigenvalues[eigenvalues > 0]).sum() / 2 - np.log(self.factor[0]).sum()

    def best_smoothing(self) -> FloatArray:
        scale, count = self.deaths[self.exposures > 0].mean(), len(self._differences)

        def loss(powers: FloatArray | float) -> float:
            try:
                return -self.fit(scale * 10.0 ** np.broadcast_to(powers, count))
            except LinAlgError:
                return 1e300

        # The likelihood is flat where the curve is nearly a line, so a coarse search comes first.
        start = min(range(_MOST - 1, _LEAST, -count), key=loss)
        if count == 1:
            best = minimize_scalar(loss, bounds=(start - 1, start + 1), options={"xatol": 1e-5})
        else:
            options = {"initial_simplex": start - np.eye(3, 2), "xatol": 3e-4, "fatol": 1e-3}
            bounds = [(_LEAST, _MOST)] * 2
            best = minimize(loss, [start] * 2, method="Nelder-Mead", bounds=bounds, options=options)
        return scale * 10.0 ** np.atleast_1d(best.x)

    def mean_square_error(self, chosen: FloatArray, theta: FloatArray, axis: int) -> FloatArray:
        """That of ``theta``, averaged over the smoothings of one axis that the data allow.

        Data that are nearly a line choose a line, and its own errors are far too small. The prior
        is flat in the standard deviation of the differences.
        """
        weights: list[float] = []
        errors = []
        for powers in (np.arange(0, 2.5, 0.5), np.arange(-0.5, _LEAST - _MOST, -0.5)):
            self.theta = theta
            for power in powers:
                try:
                    fit = self.fit(chosen * 10 ** (power * (np.arange(len(chosen)) == axis)))
                except LinAlgError:
                    break
                if (weight := fit - power * np.log(10) / 2) < max(weights, default=weight) - 5:
                    break
                weights.append(weight)
                errors.append(_inverse_diagonal(self.factor) + (self.theta - theta) ** 2)
        return np.average(errors, axis=0, weights=np.exp(np.array(weights) - max(weights)))


def _inverse_diagonal(factor: FloatArray) -> FloatArray:
    """The diagonal of a band matrix's inverse, from its Cholesky factor, a block at a time."""
    width, size = len(factor) - 1, factor.shape[1]
    step, diagonal, later = max(width, 64), np.empty(size), np.empty((0, 0))
    for first in reversed(range(0, size, step)):
        columns = np.arange(first, min(first + step, size))
        below = np.arange(first, columns[-1] + 1 + len(later))[:, np.newaxis] - columns
        block = np.where((below >= 0) & (below <= width), factor[below.clip(0, width), columns], 0)
        inverse = solve_triangular(block[: len(columns)], np.eye(len(columns)), lower=True)
        link = block[len(columns) :] @ inverse
        later = inverse.T @ inverse + link.T @ later @ link
        diagonal[columns] = later.diagonal()
    return diagonal
