"""ARIMA processes whose innovations follow any law."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from mortlib._core.checks import check_whole
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray
from mortlib.dynamics.arma import ARMA, causal_root, coefficients, lags_between
from mortlib.dynamics.base import FEWEST_STEPS, Dynamics, DynamicsFit, check_variation
from mortlib.dynamics.in_turn import maximize_in_turn

Order = int | str | Sequence[int]

_ORDERS_TRIED = (0, 1, 2)
_HIGHEST = {"p": 10, "d": 2, "q": 10}
# A root this near to the unit circle counts as on it. An autoregression may come very near.
_UNIT_MA_ROOT, _UNIT_AR_ROOT = 0.995, 0.9998


@dataclass(frozen=True)
class ARIMA(Dynamics):
    r"""The ``d``-th differences :math:`w_t` of each index are a stationary process:

    .. math:: w_t - \mu = \sum_{i=1}^p \phi_i (w_{t-i} - \mu) + Z_t + \sum_{j=1}^q \theta_j Z_{t-j}.

    The ``constant`` :math:`\mu` is a mean if ``d`` is 0 and a drift if it is 1; with 2 there is
    none. Each index has its own coefficients. Their innovations :math:`Z_t` share one law, and all
    are estimated together by exact maximum likelihood. No difference spans a missing year.

    An order may be a list, with a number for each index. For ``p`` and ``q``, ``"auto"`` takes the
    best of 0, 1 and 2 by ``choose_by``, under normal innovations. A fit with a root on the unit
    circle is degenerate.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(60, 89))
        >>> fit = ml.LeeCarter(dynamics=ARIMA(1, 1, 0)).fit(data)
        >>> fit.walk.coefficients.columns.tolist()
        ['constant', 'ar1']
    """

    p: Order = "auto"
    d: int | Sequence[int] = 1
    q: Order = "auto"
    constant: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in _HIGHEST:
            object.__setattr__(self, name, _checked_order(name, getattr(self, name)))
        if isinstance(self.p, tuple) and self.q == "auto":
            raise MortlibError(
                f"p={self.p} would be an order for each index, and then q needs numbers too. For "
                "one process give the orders apart, as in ARIMA(1, 1, 0)."
            )
        if not isinstance(self.constant, bool):
            raise MortlibError(f"constant is True or False, not {self.constant!r}.")

    def _fit(self, index: pd.DataFrame) -> "ARIMAFit":
        if "auto" not in (self.p, self.q):
            return self._estimate(index, self._problem(index))
        tried = [_ORDERS_TRIED if order == "auto" else [order] for order in (self.p, self.q)]
        fits = []
        for p, q in product(*tried):
            try:
                fits.append(replace(self, p=p, q=q, innovations="normal")._fit(index))
            except DataError:  # too few years for this order
                if not fits:
                    raise
        best = self._best(fits)
        chosen = replace(best.dynamics, innovations=self.innovations)
        return chosen._estimate(index, chosen._problem(index), best._point)

    def _orders(self, n_indices: int) -> list[tuple[int, ...]]:
        """(p, d, q) for each index."""
        given = (self.p, self.d, self.q)
        if any(isinstance(order, tuple) and len(order) != n_indices for order in given):
            raise MortlibError(
                f"A list of orders needs a number for each index, and there are {n_indices}."
            )
        by_index = np.array([np.broadcast_to(order, n_indices) for order in given]).T
        return [tuple(order) for order in by_index.tolist()]

    def _problem(self, index: pd.DataFrame) -> ARMA:
        orders, values = self._orders(index.shape[1]), index.to_numpy()
        values = values + 0 * values.sum(axis=1, keepdims=True)  # a year is known in all or in none
        series = np.full_like(values, np.nan)
        for i, (_, d, _) in enumerate(orders):
            series[d:, i] = np.diff(values[:, i], d)
        arma = ARMA(
            series, [(p, q) for p, _, q in orders], [self.constant and d < 2 for _, d, _ in orders]
        )
        needed = FEWEST_STEPS + 2 * max(p + q for p, _, q in orders)
        if len(arma.common) < needed:
            raise DataError(
                f"{_name(orders)} needs at least {needed} years after differencing, and these data "
                f"give {len(arma.common)}. Select more years, or lower the orders."
            )
        last = np.flatnonzero(~np.isnan(values).any(axis=1))[-1]
        if np.isnan(values[last - 1]).any() and any(d == 2 for _, d, _ in orders):
            raise DataError(
                f"{_name(orders)} starts from the last step, and the year before "
                f"{index.index[last]} is missing. Use d=1, or LocalTrend()."
            )
        check_variation(series[arma.common])
        return arma

    def _estimate(
        self,
        index: pd.DataFrame,
        arma: ARMA,
        start: FloatArray | None = None,
        like: "ARIMAFit | None" = None,
    ) -> "ARIMAFit":
        point, at_rest = arma.gaussian_maximum(start)
        point, fit = maximize_in_turn(
            self, point, arma.innovations_at, arma.improved, like.law if like else None
        )
        on_edge = _unit_root(arma, point)
        lost = "" if at_rest else "The search found no maximum. Lower the orders."
        return ARIMAFit.from_law(
            fit,
            label=f"{_name(self._orders(index.shape[1]))}, {fit.label}",
            n_params=fit.n_params + arma.n_partials + int(arma.has_constant.sum()),
            converged=fit.converged and at_rest,
            degenerate=fit.degenerate or bool(on_edge),
            message=" ".join(filter(None, (on_edge, lost, fit.message))),
            dynamics=self,
            index=index,
            _point=point,
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ARIMAFit(DynamicsFit):
    """Fitted ARIMA processes. ``dynamics`` has the orders that were chosen."""

    dynamics: ARIMA
    _point: FloatArray

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each index: ``constant``, ``ar1``, ... and ``ma1``, ..."""
        rows = [
            {"constant": constant}
            | {f"ar{lag}": value for lag, value in enumerate(coefficients(partials[:p]), 1)}
            | {f"ma{lag}": -value for lag, value in enumerate(coefficients(partials[p:]), 1)}
            for (p, _, _), partials, constant in self._by_index
        ]
        return pd.DataFrame(rows, self.index.columns).fillna(0.0)

    @property
    def innovations(self) -> pd.DataFrame:
        found = self._arma.innovations_at(self._point)[0]
        years = self.index.index
        return pd.DataFrame(found, years[self._arma.common], self.index.columns).reindex(years)

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        paths = np.empty(innovations.shape)
        last = len(self.index) - 1 - self.years_stale
        for i, ((_, d, _), _, constant) in enumerate(self._by_index):
            by_past, by_future = self._effects(i, innovations.shape[1])
            past = self._arma.series[self._arma.known[i], i] - constant
            values = constant + by_past @ past + innovations[..., i] @ by_future.T
            for order in reversed(range(d)):
                start = np.diff(self.index.to_numpy()[last - order : last + 1, i], order)
                values = start + values.cumsum(axis=1)
            paths[..., i] = values
        return paths[:, self.years_stale :]

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        arma, effects = self._arma, []
        for i, (_, d, _) in enumerate(self._orders):
            effect = 1 - self._effects(i, self.years_stale + horizon)[0].sum(axis=1)
            effects.append(arma.has_constant[i] * (effect.cumsum() if d else effect))
        # The constants are weighted means. The sample's covariance, as the law may have none.
        ones, found = arma.whitened_ones(self._point), arma.innovations_at(self._point)[0]
        weights = ones / (ones**2).sum(axis=0)
        covariance = (weights.T @ weights) * (found.T @ found) / (len(found) - 1)
        errors = rng.multivariate_normal(np.zeros(len(effects)), covariance, n_paths)
        return errors[:, np.newaxis] * np.array(effects).T[self.years_stale :]

    def refit(self, index: pd.DataFrame) -> "ARIMAFit":
        return self.dynamics._estimate(index, self.dynamics._problem(index), self._point, self)

    def resampled(self, rng: np.random.Generator) -> "ARIMAFit":
        arma = self._arma
        series = self.law.sample(len(self.index), rng).reshape(len(self.index), -1)
        for i, ((p, _, _), partials, constant) in enumerate(self._by_index):
            known = arma.known[i]
            root = causal_root(partials, p, lags_between(known))
            series[known, i] = constant + root @ series[known, i]
        other = ARMA(series + 0 * arma.series, arma.orders, arma.has_constant.tolist())
        return self.dynamics._estimate(self.index, other, self._point, self)

    @cached_property
    def _arma(self) -> ARMA:
        return self.dynamics._problem(self.index)

    @cached_property
    def _orders(self) -> list[tuple[int, ...]]:
        return self.dynamics._orders(self.index.shape[1])

    @cached_property
    def _by_index(self) -> list[tuple[tuple[int, ...], tuple[float, ...], float]]:
        """The orders, the partial autocorrelations and the constant of each index."""
        constants = self._point[self._arma.n_partials :].tolist()
        return list(zip(self._orders, self._arma.partials(self._point), constants, strict=True))

    def _effects(self, i: int, n_steps: int) -> tuple[FloatArray, FloatArray]:
        """How an index's coming differences depend on its known ones, and on the innovations."""
        ((p, _, _), partials, _), known = self._by_index[i], self._arma.known[i]
        future = len(self.index) - self.years_stale + np.arange(n_steps)
        root, n = causal_root(partials, p, lags_between(np.append(known, future))), len(known)
        by_past = solve_triangular(root[:n, :n], root[n:, :n].T, trans="T", lower=True).T
        return by_past, root[n:, n:]


def _checked_order(name: str, given: object) -> Order:
    if isinstance(given, str) and given == "auto":
        if name == "d":
            raise MortlibError(
                "No likelihood compares two values of d. Give 1 for an index with a trend, or 0 "
                "for one that returns to a mean."
            )
        return given
    listed = given if isinstance(given, list | tuple) and given else [given]
    orders = tuple(check_whole(name, order, 0) for order in listed)
    if max(orders) > _HIGHEST[name]:
        raise MortlibError(f"{name} is at most {_HIGHEST[name]}, not {max(orders)}.")
    return orders if listed is given else orders[0]


def _name(orders: list[tuple[int, ...]]) -> str:
    listed = orders if len(set(orders)) > 1 else orders[:1]
    return "ARIMA" + " ".join("({},{},{})".format(*order) for order in listed)


def _unit_root(arma: ARMA, point: FloatArray) -> str:
    """What to do about a root on the unit circle; empty if there is none."""

    def largest_inverse_root(partials: Sequence[float]) -> float:
        return float(np.abs(np.roots([-1, *coefficients(partials)])).max()) if partials else 0.0

    for (p, _), partials in zip(arma.orders, arma.partials(point), strict=True):
        if largest_inverse_root(partials[p:]) > _UNIT_MA_ROOT:
            return (
                "A moving-average root lies on the unit circle, which is a sign that the index was "
                "differenced too often or the model has too many terms. Lower q or d."
            )
        if largest_inverse_root(partials[:p]) > _UNIT_AR_ROOT:
            return (
                "An autoregressive root lies on the unit circle, so the differenced index does not "
                "return to a mean. Raise d, or lower p."
            )
    return ""
