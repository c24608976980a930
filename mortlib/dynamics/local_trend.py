"""A level and a drift that both move, seen through noise."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.dynamics.base import FEWEST_STEPS, Dynamics, DynamicsFit, check_variation
from mortlib.dynamics.in_turn import maximize_in_turn
from mortlib.dynamics.trend_filter import (
    Filtered,
    Limit,
    State,
    best_setting,
    filtered,
    variances_at,
)
from mortlib.laws import Law

_FEWEST_STEPS = FEWEST_STEPS + 3
_DRAWS_FOR_THE_MEAN = 100_000


@dataclass(frozen=True, kw_only=True)
class LocalTrend(Dynamics):
    r"""The index is a level :math:`\ell_t` plus noise, and the level has a drift :math:`d_t`:

    .. math:: k_t = \ell_t + \varepsilon_t, \quad \ell_{t+1} = \ell_t + d_t + \eta_t, \quad
        d_{t+1} = d_t + \zeta_t.

    So a forecast starts from the level and the drift of recent years, and a bad winter moves it
    only by the share that the data show to last. Paths include the doubt about both, and
    ``uncertainty="drift"`` adds nothing. Several indices share the ratios of the three variances.

    ``innovations`` is the law of the errors in predicting each year from those before it. With a
    heavy-tailed law, an error that is :math:`u > 1` times the 99% limit of ordinary steps counts
    for :math:`u^{-4}` of a year, in the fit and in the paths. So a shock passes, whereas with
    normal errors a shock in the last years is partly taken for a change of drift.

    The likelihood takes the first two years as given, so its AIC does not rank it beside a walk.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(60, 89))
        >>> trend = ml.LeeCarter(dynamics=LocalTrend()).fit(data).walk
        >>> bool(trend.drift.k[2012] < trend.steps.k.mean())
        True
    """

    def _fit(self, index: pd.DataFrame, start: Law | None = None) -> "LocalTrendFit":
        steps = np.diff(index.to_numpy(), axis=0)
        steps = steps[~np.isnan(steps).any(axis=1)]
        if len(steps) < _FEWEST_STEPS:
            raise DataError(
                f"A local trend needs at least {_FEWEST_STEPS} steps between consecutive years, "
                f"and these data give {len(steps)}. Select more years, or use RandomWalk()."
            )
        check_variation(steps)
        limit = None if self.innovations == "normal" else Limit.of(steps)
        run = partial(filtered, _known_span(index).to_numpy(), limit=limit)

        def innovations_at(setting: FloatArray) -> tuple[FloatArray, float]:
            found = run(setting[np.newaxis])
            return found.innovations[:, 0], float(found.log_jacobian[0])

        setting, fit = maximize_in_turn(
            self, best_setting(run), innovations_at, lambda _, law: best_setting(run, law), start
        )
        return LocalTrendFit.from_law(
            fit,
            label=f"local trend, {fit.label}",
            n_params=fit.n_params + len(setting),
            dynamics=self,
            index=index,
            _setting=setting,
            _limit=limit,
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalTrendFit(DynamicsFit):
    """A fitted local trend. ``level`` and ``drift`` are each year's, given the years up to it."""

    dynamics: LocalTrend
    _setting: FloatArray
    _limit: Limit | None

    @property
    def level(self) -> pd.DataFrame:
        """The index without its noise."""
        return self._table([state.level[0] for state in self._filtered.states], self._span.index)

    @property
    def drift(self) -> pd.DataFrame:
        """The level's expected step."""
        drifts = [state.drift[0] for state in self._filtered.states]
        return self._table(drifts[self._second :], self._span.index[self._second :])

    @property
    def variances(self) -> pd.DataFrame:
        """Of the ``noise`` and of the steps of the ``level`` and the ``drift``, shocks apart."""
        scale = np.square(self._news(self._filtered.innovations) / self._filtered.unit).mean((0, 1))
        values = np.outer(scale, variances_at(self._setting))
        return pd.DataFrame(values, self.index.columns, ["noise", "level", "drift"])

    @property
    def innovations(self) -> pd.DataFrame:
        return self._table(self._filtered.innovations[:, 0], self._span.dropna().index[2:])

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        return self._continued(self._filtered.states[-1], innovations)[:, self.years_stale :]

    def central(self, horizon: int) -> FloatArray:
        last = self._filtered.states[-1]
        return last.level + (self.years_stale + 1 + np.arange(horizon))[:, np.newaxis] * last.drift

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        return np.zeros((n_paths, horizon, self.index.shape[1]))

    def refit(self, index: pd.DataFrame) -> "LocalTrendFit":
        return self.dynamics._fit(index, self.law)

    def resampled(self, rng: np.random.Generator) -> "LocalTrendFit":
        history, states = self._span.to_numpy(copy=True), self._filtered.states
        rest, drift = history[self._second + 1 :], states[-1].drift
        history[0] = history[self._second] - self._second * drift[0]
        draws = self.law.sample(len(rest), rng).reshape(1, *rest.shape)
        rest[:] = 0 * rest + self._continued(states[self._second]._replace(drift=drift), draws)[0]
        return self.refit(self._table(history, self._span.index)).with_index(self.index)

    @cached_property
    def _span(self) -> pd.DataFrame:
        return _known_span(self.index)

    @property
    def _second(self) -> int:
        """Where in the span the second known year is, which gives the first drift."""
        return int(np.flatnonzero(self._span.notna().all(axis=1))[1])

    @cached_property
    def _filtered(self) -> Filtered:
        return filtered(self._span.to_numpy(), self._setting[np.newaxis], self._limit)

    @cached_property
    def _mean_news(self) -> FloatArray | float:
        """Doubting a skewed law's tails moves its mean, which would bend the trend if left in."""
        if self._limit is None or self.symmetric or self.name == "t":
            return 0.0
        draws = self.law.sample(_DRAWS_FOR_THE_MEAN, seed=0).reshape(_DRAWS_FOR_THE_MEAN, -1)
        return self._news(draws).mean(axis=0)

    def _news(self, innovations: FloatArray) -> FloatArray:
        return innovations * self._limit.trust(innovations) if self._limit else innovations

    def _continued(self, state: State, innovations: FloatArray) -> FloatArray:
        noise, of_level, of_drift = variances_at(self._setting)
        paths = np.empty(innovations.shape)
        for year, innovation in enumerate(innovations.transpose(1, 0, 2)):
            state = state.ahead(of_level, of_drift)
            total = state.level_variance + noise
            spread = np.sqrt(total) / self._filtered.unit
            paths[:, year] = state.level + spread * innovation
            trust = self._limit.trust(innovation) if self._limit else 1
            state = state.told(spread * (trust * innovation - self._mean_news), total, trust)
        return paths

    def _table(self, values: FloatArray | list[FloatArray], years: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, years, self.index.columns).reindex(self.index.index)


def _known_span(index: pd.DataFrame) -> pd.DataFrame:
    known = np.flatnonzero(~np.isnan(index.to_numpy()).any(axis=1))
    return index.iloc[known[0] : known[-1] + 1]
