"""A random walk that switches between a calm and a volatile regime."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from mortlib._core.types import FloatArray, Seed
from mortlib.models.index.fits import (
    SPIKE,
    Index,
    WalkFit,
    as_paths,
    maximize,
    rates_to_fit,
    search_record,
)

_NAMES = (
    "calm drift",
    "volatile drift",
    "calm volatility",
    "volatile volatility",
    "calm to volatile",
    "volatile to calm",
)
_SWAPPED = [1, 0, 3, 2, 5, 4]
_LARGEST_LOG_ODDS = 9


@dataclass(frozen=True)
class TwoRegimes:
    r"""The model of Milidonis, Lin and Cox (2011), fitted with Hamilton's filter:

    .. math:: \log I_t - \log I_{t-1} \sim N(\mu_{R_t}, \sigma_{R_t}^2),

    where the regime :math:`R_t` is a hidden two-state Markov chain that starts in its long-run
    state. Unlike a one-year jump, a large step stays in the index.

    >>> import mortlib as ml
    >>> fit = ml.TwoRegimes().fit(ml.mortality_index("us-ssa"))
    >>> round(float(fit.volatile_probabilities[1918]), 3)
    1.0
    """

    def fit(self, index: Index) -> "RegimeFit":
        """Maximize the likelihood from several starts. No step is taken across missing years."""
        rates, unit = rates_to_fit(index)
        steps = np.log(rates).reindex(range(rates.index[0], rates.index[-1] + 1)).diff().iloc[1:]
        scaled, seen = steps.to_numpy() / unit, steps.notna().to_numpy()
        drift, spread = float(np.nanmedian(scaled)), float(np.log(np.nanstd(scaled)))
        reach = float(np.nanmax(np.abs(scaled)))
        best, converged = maximize(
            lambda points: _filter(scaled, _natural(points))[0].sum(axis=0),
            [
                (drift, drift, 0, spread + 1, -4, -1),
                (drift, drift, -0.5, spread + 0.3, -3, -3),
                (drift, drift, -0.5, spread + 0.5, -1, 0),
                (drift - 0.5, drift + 0.5, -0.3, 0, -2, -2),
            ],
            [(-reach, reach)] * 2
            + [(np.log(SPIKE / 2), np.log(10 * reach))] * 2
            + [(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)] * 2,
            _is_spike,
        )
        point = _natural((best if best[2] <= best[3] else best[_SWAPPED])[:, None])
        log_densities, volatile = _filter(scaled, point)
        densities = pd.Series(log_densities[:, 0] - np.log(unit), steps.index)[seen]
        spike = "One regime has shrunk onto a few years. Try a model with one regime."
        return RegimeFit(
            label="Two regimes",
            n_params=len(_NAMES),
            rates=rates,
            **search_record(densities, converged, spike if _is_spike(best) else ""),
            parameters=pd.Series(point[:, 0] * [unit, unit, unit, unit, 1, 1], _NAMES),
            volatile_probabilities=pd.Series(volatile[:, 0], steps.index),
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegimeFit(WalkFit):
    """A fitted :class:`TwoRegimes`.

    ``volatile_probabilities`` is the chance that each year was volatile, given the index up to it.
    """

    volatile_probabilities: pd.Series

    def project(self, horizon: int, **others: Any) -> pd.DataFrame:
        """The central path, as a table of one row: the log index takes its expected value."""
        years, volatile, steps = (
            self._future(horizon, 1, **others),
            self.volatile_probabilities.iloc[-1],
            [],
        )
        drifts, _, leaving = self.parameters.to_numpy().reshape(3, 2)
        for _ in years:
            volatile += (1 - volatile) * leaving[0] - volatile * leaving[1]
            steps.append(drifts @ [1 - volatile, volatile])
        return as_paths(self.rates.iloc[-1] * np.exp(np.cumsum(steps))[:, np.newaxis], years)

    def simulate(
        self, horizon: int, n_paths: int = 10_000, seed: Seed = None, **others: Any
    ) -> pd.DataFrame:
        """The index as paths by years, starting from what is known of the last year's regime."""
        years, random = self._future(horizon, n_paths, **others), np.random.default_rng(seed)
        drifts, volatilities, leaving = self.parameters.to_numpy().reshape(3, 2)
        regime = (random.random(n_paths) < self.volatile_probabilities.iloc[-1]).astype(int)
        steps = random.standard_normal((horizon, n_paths))
        for step in steps:
            regime ^= random.random(n_paths) < leaving[regime]
            step[:] = drifts[regime] + volatilities[regime] * step
        return self._checked(self.rates.iloc[-1] * np.exp(steps.cumsum(axis=0)), years)


def _natural(points: FloatArray) -> FloatArray:
    return np.vstack([points[:2], np.exp(points[2:4]), expit(points[4:])])


def _is_spike(point: FloatArray) -> bool:
    return bool(np.exp(point[2:4].min()) < SPIKE)


def _filter(steps: FloatArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each step's log density and chance of the second regime, for each column of parameters."""
    drifts, volatilities, (entering, leaving) = points.reshape(3, 2, -1)
    errors = (steps[:, None, None] - drifts) / volatilities
    logs = np.nan_to_num(-0.5 * errors**2 - np.log(np.sqrt(2 * np.pi) * volatilities))
    highest = logs.max(axis=1)
    densities, filtered = np.empty((2, *highest.shape))
    chance, memory = entering / (entering + leaving), 1 - entering - leaving
    for step, (first, second) in enumerate(np.exp(logs - highest[:, None])):
        joint = chance * second
        densities[step] = joint + (1 - chance) * first
        filtered[step] = joint / densities[step]
        chance = entering + memory * filtered[step]
    return np.log(densities) + highest, filtered
