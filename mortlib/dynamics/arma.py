r"""The likelihood of stationary ARMA series with gaps, and its maximum.

A series is :math:`w = \mu + Cz`, where :math:`C` is the Cholesky factor of its autocovariances at
the known years, for innovations of variance one. With normal :math:`z` that is the exact Gaussian
likelihood. With any other law it is a likelihood of the same data, so their AICs compare.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import mul

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import minimize

from mortlib._core.types import FloatArray, IntArray
from mortlib.laws import Law

_LARGEST_PARTIAL = 0.9999
_NEAR_THE_EDGE, _STEP_BACK = 0.99, 0.75
_NUDGE = 1e-7
_MOST_STEPS = 500


def coefficients(partials: Sequence[float]) -> list[float]:
    """The autoregression with these partial autocorrelations, by Durbin and Levinson."""
    found: list[float] = []
    for partial in partials:
        found = [a - partial * b for a, b in zip(found, found[::-1], strict=True)] + [partial]
    return found


def autocovariances(partials: Sequence[float], p: int, n_lags: int) -> FloatArray:
    """From lag 0, given the partial autocorrelations of ``p`` AR terms and then of the MA terms."""
    ma = np.array([-1.0, *coefficients(partials[p:])])
    q = len(ma) - 1
    correlations, unexplained, ar = [1.0], 1.0, []
    for lag in range(1, p + 1):
        ar = coefficients(partials[:lag])
        correlations.append(sum(map(mul, ar, reversed(correlations))))
        unexplained *= 1 - partials[lag - 1] ** 2
    for _ in range(n_lags + q - p - 1):
        correlations.append(sum(map(mul, ar, reversed(correlations))))
    both_ways = np.array(correlations[q:0:-1] + correlations) / unexplained
    return np.convolve(both_ways, np.correlate(ma, ma, "full"), "valid")[:n_lags]


def lags_between(times: IntArray) -> IntArray:
    """The distance of each time from each other."""
    return np.abs(times[:, np.newaxis] - times)


def causal_root(partials: Sequence[float], p: int, lags: IntArray) -> FloatArray:
    """The lower triangular :math:`C`, for times that lie ``lags`` apart."""
    covariance = autocovariances(partials, p, lags[0, -1] + 1)[lags]
    root, failed = dpotrf(covariance.T, lower=True, overwrite_a=True)
    return np.full_like(root, np.nan) if failed else root


class ARMA:
    """Several series, in columns, each with its own orders (p, q) and perhaps a constant.

    A *point* holds the partial autocorrelations of each series in turn, then all their constants.
    The likelihood is of the years in which every series is known.
    """

    def __init__(
        self, series: FloatArray, orders: Sequence[tuple[int, int]], has_constant: Sequence[bool]
    ) -> None:
        self.orders, self.has_constant = orders, np.array(has_constant)
        self.known = [np.flatnonzero(~np.isnan(column)) for column in series.T]
        self.common = np.flatnonzero(~np.isnan(series).any(axis=1))
        self.series = series
        self._ends = np.cumsum([0, *map(sum, orders)]).tolist()
        self.n_partials = self._ends[-1]

    def partials(self, point: FloatArray) -> list[tuple[float, ...]]:
        """Those of each series."""
        values = point.tolist()
        return [tuple(values[a:b]) for a, b in zip(self._ends, self._ends[1:], strict=False)]

    def innovations_at(self, point: FloatArray) -> tuple[FloatArray, float]:
        """The innovations, years by series, and the log of their Jacobian."""
        return self._innovations(self._whitener(), point)

    def whitened_ones(self, point: FloatArray) -> FloatArray:
        """How far each year's innovation falls when its series' constant rises by one."""
        return self._whitener()(point)[1]

    def gaussian_maximum(self, start: FloatArray | None = None) -> tuple[FloatArray, bool]:
        """The best point from several starts, or from the given one, and whether it is a peak."""
        whiten = self._whitener()

        def constants_and_loss(partials: FloatArray) -> tuple[FloatArray, float]:
            values, ones, log_jacobian = whiten(partials)
            constants = self.has_constant * (ones * values).sum(axis=0) / (ones**2).sum(axis=0)
            errors = values - constants * ones
            if len(constants) == 1:
                return constants, len(errors) / 2 * np.log(np.vdot(errors, errors)) - log_jacobian
            # Each series' errors also tell of the constants of the others.
            precision, ones = np.linalg.inv(errors.T @ errors), ones * self.has_constant
            information = precision * (ones.T @ ones) + np.diag(~self.has_constant)
            change = np.linalg.solve(information, (precision * (ones.T @ errors)).sum(axis=1))
            errors -= change * ones
            spread = np.linalg.slogdet(errors.T @ errors)[1]
            return constants + change, len(errors) / 2 * spread - log_jacobian

        starts = self._starts() if start is None else [start[: self.n_partials]]
        searches = [self._descend(lambda x: constants_and_loss(x)[1], at) for at in starts]
        # The likelihood is level at a unit root, so a long step can come to rest there too soon.
        for found, _, _ in searches[:]:
            if (on_edge := np.abs(found) > _NEAR_THE_EDGE).any():
                back = np.where(on_edge, _STEP_BACK * found, found)
                searches.append(self._descend(lambda x: constants_and_loss(x)[1], back))
        partials, _, converged = min(searches, key=lambda search: search[1])
        return np.append(partials, constants_and_loss(partials)[0]), converged

    def improved(self, point: FloatArray, law: Law) -> FloatArray:
        """The nearest maximum for innovations of this law."""
        whiten = self._whitener()
        values, ones, _ = whiten(point)
        errors = values - point[self.n_partials :] * ones
        # The constants are searched in directions in which their errors are uncorrelated.
        units = np.linalg.cholesky(errors.T @ errors / len(errors))
        units *= (self.has_constant / np.sqrt((ones**2).mean(axis=0)))[:, np.newaxis]

        def placed(x: FloatArray) -> FloatArray:
            shift = units @ x[self.n_partials :]
            return np.append(x[: self.n_partials], point[self.n_partials :] + shift)

        def loss(x: FloatArray) -> float:
            innovations, log_jacobian = self._innovations(whiten, placed(x))
            return -float(law.logpdf(innovations).sum()) - log_jacobian

        start = np.append(point[: self.n_partials], np.zeros(len(units)))
        return placed(self._descend(loss, start, tolerance=1e-7)[0])

    def _innovations(self, whiten: Callable, point: FloatArray) -> tuple[FloatArray, float]:
        values, ones, log_jacobian = whiten(point)
        return values - point[self.n_partials :] * ones, log_jacobian

    def _whitener(self) -> Callable[[FloatArray], tuple[FloatArray, FloatArray, float]]:
        """A function from a point to the series and to a row of ones, each divided by its root."""
        lags = [lags_between(known) for known in self.known]
        rows = [np.searchsorted(known, self.common) for known in self.known]
        sides = [
            np.array([column[known], np.ones(len(known))]).T
            for column, known in zip(self.series.T, self.known, strict=True)
        ]

        # A gradient moves one series at a time.
        @lru_cache(maxsize=8 * len(lags))
        def one(i: int, partials: tuple[float, ...]) -> tuple[FloatArray, float]:
            root = causal_root(partials, self.orders[i][0], lags[i])
            solved = dtrtrs(root, sides[i], lower=True)[0]
            return solved[rows[i]], -float(np.log(root.diagonal()[rows[i]]).sum())

        def whiten(point: FloatArray) -> tuple[FloatArray, FloatArray, float]:
            solved, logs = zip(*map(one, range(len(lags)), self.partials(point)), strict=True)
            values, ones = np.array(solved).T
            return values, ones, sum(logs)

        return whiten

    def _starts(self) -> list[FloatArray]:
        """No memory; then AR and MA terms that nearly cancel, where other peaks tend to lie."""
        firsts = [(0.0, 0.0)]
        if any(q for _, q in self.orders):
            firsts += [(0.9, 0.85), (-0.7, -0.6)] if any(p for p, _ in self.orders) else []
        return [
            np.concatenate(
                [np.append(ar * np.eye(1, p), ma * np.eye(1, q)) for p, q in self.orders]
            )
            for ar, ma in firsts
        ]

    def _descend(
        self, loss: Callable[[FloatArray], float], start: FloatArray, tolerance: float = 1e-11
    ) -> tuple[FloatArray, float, bool]:
        """A minimum, the loss there, and whether the search came to rest."""
        if not start.size:
            return start, loss(start), True
        # The first step is the gradient, which this unit keeps short.
        nudges, unit = _NUDGE * np.eye(len(start)), 5 * len(self.common)

        def with_gradient(x: FloatArray) -> tuple[float, FloatArray]:
            values = np.array([loss(x), *(loss(x + nudge) for nudge in nudges)]) / unit
            if not np.isfinite(values).all():
                return 1e3, np.zeros(len(x))
            return values[0], (values[1:] - values[0]) / _NUDGE

        limits = np.where(np.arange(len(start)) < self.n_partials, _LARGEST_PARTIAL, 100)
        found = minimize(
            with_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([-limits, limits]),
            options={"ftol": tolerance, "gtol": 2e-6, "maxiter": _MOST_STEPS, "maxcor": 20},
        )
        return found.x, found.fun, found.nit < _MOST_STEPS
