"""Kalman's filter for a level and a drift, for many settings at once, and the best of them.

A *setting* is a point of the unit square, which stands for the ratios of the three variances.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtri

from mortlib._core.types import FloatArray
from mortlib.laws import Law

# The variance of a drift about which nothing is known.
_DIFFUSE = 1e8
# So many first years count in full, for a filter that doubts them may never find the drift.
_YEARS_TRUSTED = 6
_SHARE_OF_SHOCKS = 0.01
_UPPER = np.array([1.0, 0.95])
_GRID = np.stack(np.meshgrid(*[np.linspace(-1, 1, 11)] * 2), axis=-1).reshape(-1, 2)
_ZOOM = 4
_FINEST = 2e-4


def variances_at(settings: FloatArray) -> FloatArray:
    """Those of the noise, of the level's steps and of the drift's, up to a common factor."""
    noise, odds = settings[..., 0], settings[..., 1] / (1 - settings[..., 1])
    return np.array([noise, 1 - noise, odds**4]) / (1 + odds**4)


class State(NamedTuple):
    """What is known of a year's level and drift, with a row for each setting or path."""

    level: FloatArray
    drift: FloatArray
    level_variance: FloatArray
    covariance: FloatArray
    drift_variance: FloatArray

    def ahead(self, of_level: FloatArray, of_drift: FloatArray) -> "State":
        """A year later, when both have taken a step of these variances."""
        level, drift, level_variance, covariance, drift_variance = self
        later = covariance + drift_variance
        level_variance = level_variance + covariance + later + of_level
        return State(level + drift, drift, level_variance, later, drift_variance + of_drift)

    def told(self, news: FloatArray, total: FloatArray, trust: FloatArray | float) -> "State":
        """After an error of variance ``total``, of which ``news`` is the share ``trust``."""
        level, drift, level_variance, covariance, drift_variance = self
        to_level, to_drift = level_variance / total, covariance / total
        left = 1 - trust * to_level
        return State(
            level + to_level * news,
            drift + to_drift * news,
            level_variance * left,
            covariance * left,
            drift_variance - trust * covariance * to_drift,
        )


@dataclass(frozen=True)
class Limit:
    """The largest error that is trusted in full. One far beyond it is a shock that passes."""

    #: Takes an error at the limit to length one.
    whiten: FloatArray

    @classmethod
    def of(cls, steps: FloatArray) -> Self:
        """The size that one in a hundred would pass, if the ordinary ``steps`` were normal."""
        squared, ordinary = chdtri(steps.shape[1], _SHARE_OF_SHOCKS), steps
        for _ in range(5):
            covariance = squared * np.atleast_2d(np.cov(ordinary, rowvar=False))
            whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
            sizes = np.linalg.norm((steps - ordinary.mean(axis=0)) @ whiten, axis=1)
            ordinary = steps[sizes <= max(1, np.quantile(sizes, 0.75))]
            if np.linalg.matrix_rank((ordinary - ordinary[0]) @ whiten, 1e-6) < steps.shape[1]:
                break
        return cls(whiten)

    def trust(self, errors: FloatArray) -> FloatArray:
        """One up to the limit, and a sixteenth at twice that."""
        squares = np.square(errors @ self.whiten).sum(axis=-1, keepdims=True)
        return np.maximum(squares, 1) ** -2


class Filtered(NamedTuple):
    """What the filter gives for each setting."""

    #: Prediction errors after the first two known years, each rescaled to the spread ``unit``.
    innovations: FloatArray
    log_jacobian: FloatArray
    #: The standard deviation of an error after many years, none of them missing or doubted.
    unit: FloatArray
    #: For each year, given the years up to it.
    states: list[State]


def filtered(values: FloatArray, settings: FloatArray, limit: Limit | None) -> Filtered:
    """Run through ``values``, years by indices, whose first year is known."""
    noise, of_level, of_drift = variances_at(settings)[..., np.newaxis]
    unit, still = _steady_spread(noise, of_level, of_drift), 0 * noise
    states = [State(still + values[0], still * values[0], noise, still, still + _DIFFUSE)]
    innovations, spreads = [], []
    for value, missing in zip(values[1:], np.isnan(values[1:].sum(axis=1)).tolist(), strict=True):
        state = states[-1].ahead(of_level, of_drift)
        if not missing:
            error, total = value - state.level, state.level_variance + noise
            spreads.append(np.sqrt(total) / unit)
            innovations.append(error / spreads[-1])
            trust = limit.trust(innovations[-1]) if limit and len(spreads) >= _YEARS_TRUSTED else 1
            state = state.told(trust * error, total, trust)
        states.append(state)
    log_jacobian = -values.shape[1] * np.log(spreads[1:]).sum(axis=0)[:, 0]
    return Filtered(np.array(innovations[1:]), log_jacobian, unit, states)


def _steady_spread(noise: FloatArray, of_level: FloatArray, of_drift: FloatArray) -> FloatArray:
    """The second differences are a moving average, whose innovations have this spread."""
    # Its coefficients a, b, c give the spectrum's roots a + b + c and a - b + c, and ac = noise.
    root_at_pi = np.sqrt(of_drift + 4 * of_level + 16 * noise)
    outer = (root_at_pi + np.sqrt(of_drift)) / 2
    return (outer + np.sqrt((outer**2 - 4 * noise).clip(0))) / 2


def best_setting(run: Callable[[FloatArray], Filtered], law: Law | None = None) -> FloatArray:
    """The maximum, on ever finer grids. Without a law, innovations are normal at their best."""

    def logliks(settings: FloatArray) -> FloatArray:
        found = run(settings)
        if law is not None:
            return law.logpdf(found.innovations).reshape(-1, len(settings)).sum(0) + found[1]
        by_setting = found.innovations.transpose(1, 0, 2)
        spread = np.linalg.slogdet(by_setting.transpose(0, 2, 1) @ by_setting)[1]
        return found.log_jacobian - len(found.innovations) / 2 * spread

    best, reach, highest = np.array([0.5, 0.5]), 0.5, -np.inf
    while reach > _FINEST:
        settings = (best + reach * _GRID).clip(0, _UPPER)
        values = logliks(settings)
        moved, best = best, settings[values.argmax()]
        # A best point at the grid's edge may lie on a ridge that goes on beyond it.
        at_edge = (np.abs(best - moved) > 0.99 * reach) & (best > 0) & (best < _UPPER)
        reach /= 1 if at_edge.any() and values.max() > highest + 1e-7 else _ZOOM
        highest = values.max()
    return best
