"""Brownian motion with jumps that last one year."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mortlib._core.checks import check_choice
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

_TINY = 1e-300
_RAREST = 1e-4
_NAMES = ("drift", "volatility", "jump probability", "jump mean", "jump sd")


@dataclass(frozen=True, kw_only=True)
class OneYearJumps:
    r"""The model of Lin and Cox (2008): a random walk, and jumps that are gone a year later.

    .. math::

        \log I_t = k_t + B_t J_t, \qquad k_t - k_{t-1} \sim N(\mu, \sigma^2),
        \quad P(B_t = 1) = \pi \le 1/2, \quad J_t \sim N(m, s^2).

    A jump enters two successive steps, once up and once down. The ``"exact"`` likelihood allows
    for that. ``likelihood="independent"`` treats the steps as independent, as Lin and Cox do.

    >>> import mortlib as ml
    >>> fit = ml.OneYearJumps().fit(ml.mortality_index("us-ssa"))
    >>> int(fit.jump_probabilities.idxmax())
    1918
    """

    likelihood: str = "exact"

    def __post_init__(self) -> None:
        check_choice("likelihood", self.likelihood, ("exact", "independent"))

    def fit(self, index: Index) -> "JumpFit":
        """Maximize the likelihood from several starts. Missing years are allowed."""
        rates, unit = rates_to_fit(index)
        levels, gaps = np.log(rates.to_numpy()) / unit, np.diff(rates.index)
        steps = np.diff(levels)[gaps == 1]

        def log_densities(points: FloatArray) -> FloatArray:
            if self.likelihood == "exact":
                return _filter(levels, gaps, _natural(points)).log_densities
            return _as_if_independent(steps, _natural(points))

        drift = float(np.median(steps))
        largest = float(np.abs(steps - drift).max())
        best, converged = maximize(
            lambda points: log_densities(points).sum(axis=0),
            [(drift, 0, -4, 0.9 * largest, 1), (drift, -0.2, -2, largest / 4, largest / 3)],
            [
                (drift - 10, drift + 10),
                (np.log(SPIKE / 2), np.log(10 * largest)),
                (logit(_RAREST), 0),
                (-2 * largest, 2 * largest),
                (-2 * largest, 2 * largest),
            ],
            _is_spike,
        )
        if self.likelihood == "independent":
            # That likelihood is the same for jumps up and jumps down.
            best[3] = abs(best[3])
        point = _natural(best[:, None])
        state = _filter(levels, gaps, point)
        years = rates.index[1:] if self.likelihood == "exact" else rates.index[1:][gaps == 1]
        densities = pd.Series(log_densities(best[:, None])[:, 0] - np.log(unit), years)
        spike = "The volatility has shrunk to nothing: the index is all trend and noise."
        return JumpFit(
            label="Brownian motion with one-year jumps",
            n_params=len(_NAMES),
            rates=rates,
            **search_record(densities, converged, spike if _is_spike(best) else ""),
            parameters=pd.Series(point[:, 0] * [unit, unit, 1, unit, unit], _NAMES),
            jump_probabilities=pd.Series(state.jumped[:, 0], rates.index[1:]),
            last_level=(state.weights[:, 0], unit * state.means[:, 0], unit * state.sds[:, 0]),
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JumpFit(WalkFit):
    """A fitted :class:`OneYearJumps`.

    ``jump_probabilities`` is the chance that each year held a jump, given the index up to it.
    """

    jump_probabilities: pd.Series
    #: The law of the walk in the last year: weights, means and standard deviations of normals.
    last_level: tuple[FloatArray, FloatArray, FloatArray]

    def project(self, horizon: int, **others: Any) -> pd.DataFrame:
        """The central path, as a table of one row: the log index takes its expected value."""
        years, (weights, means, _) = self._future(horizon, 1, **others), self.last_level
        drift, _, chance, jump_mean, _ = self.parameters
        logs = weights @ means + drift * np.arange(1, len(years) + 1) + chance * jump_mean
        return as_paths(np.exp(logs)[:, np.newaxis], years)

    def simulate(
        self, horizon: int, n_paths: int = 10_000, seed: Seed = None, **others: Any
    ) -> pd.DataFrame:
        """The index as paths by years. If the last year held a jump, the paths fall back."""
        years, random = self._future(horizon, n_paths, **others), np.random.default_rng(seed)
        drift, volatility, chance, jump_mean, jump_sd = self.parameters
        weights, means, sds = self.last_level
        part = random.choice(len(weights), n_paths, p=weights)
        logs = random.normal(drift, volatility, (horizon, n_paths)).cumsum(axis=0)
        logs += random.normal(means[part], sds[part])
        jumps = random.random(logs.shape) < chance
        logs[jumps] += random.normal(jump_mean, jump_sd, jumps.sum())
        return self._checked(np.exp(logs, out=logs), years)


def _natural(points: FloatArray) -> FloatArray:
    drift, log_volatility, log_odds, jump_mean, jump_sd = points
    return np.array([drift, np.exp(log_volatility), expit(log_odds), jump_mean, np.abs(jump_sd)])


def _is_spike(point: FloatArray) -> bool:
    return bool(np.exp(point[1]) < SPIKE)


def _normal(error: FloatArray, variance: FloatArray) -> FloatArray:
    return np.exp(-0.5 * error * error / variance) / np.sqrt(2 * np.pi * variance)


def _as_if_independent(steps: FloatArray, points: FloatArray) -> FloatArray:
    """A mixture of four normals: no jump, a jump this year, one last year, or both."""
    drift, volatility, chance, mean, sd = points
    error, calm = steps[:, None] - drift, volatility**2
    one = _normal(error - mean, calm + sd**2) + _normal(error + mean, calm + sd**2)
    return np.log(
        (1 - chance) ** 2 * _normal(error, calm)
        + chance * (1 - chance) * one
        + chance**2 * _normal(error, calm + 2 * sd**2)
        + _TINY
    )


@dataclass(frozen=True)
class _Filtered:
    log_densities: FloatArray
    jumped: FloatArray
    weights: FloatArray
    means: FloatArray
    sds: FloatArray


def _filter(levels: FloatArray, gaps: FloatArray, points: FloatArray) -> _Filtered:
    """The exact filter, for each column of parameters.

    A year without a jump reveals the walk. So its law is a mixture of normals with one part for
    each year that may have been the last without a jump, and each part is a Kalman filter.
    """
    drift, volatility, chance, jump_mean, jump_sd = points
    calm, jump_variance, no_jump = volatility**2, jump_sd**2, 1 - chance
    weights, means, variances = np.zeros((3, len(levels) + 1, points.shape[1]))
    weights[:2] = chance, no_jump
    means[0], variances[0], means[1:] = levels[0] - jump_mean, jump_variance, levels[:, None]
    densities, jumped = np.empty((2, len(gaps), points.shape[1]))
    for step, (level, gap) in enumerate(zip(levels[1:], gaps, strict=True)):
        weight, mean, variance = weights[: step + 2], means[: step + 2], variances[: step + 2]
        mean += gap * drift
        variance += gap * calm
        error = level - mean
        without = no_jump * (weight * _normal(error, variance)).sum(axis=0) + _TINY
        error -= jump_mean
        total = variance + jump_variance
        weight *= chance * _normal(error, total)
        densities[step] = without + weight.sum(axis=0)
        weight /= densities[step]
        weights[step + 2] = without / densities[step]
        jumped[step] = 1 - weights[step + 2]
        variance /= total
        mean += variance * error
        variance *= jump_variance
    return _Filtered(np.log(densities), jumped, weights, means, np.sqrt(variances))
