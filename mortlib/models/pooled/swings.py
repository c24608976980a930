"""How much a series of death rates swings, and in which years it was struck by a shock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from mortlib._core.types import FloatArray
from mortlib.models.pooled import settings

_LOG_SIZES = np.linspace(np.log(0.003), np.log(0.12), 9)
#: Candidates for the log standard deviations of a lasting step and of a passing swing.
_CANDIDATES = np.array(np.meshgrid(_LOG_SIZES, _LOG_SIZES, indexing="ij")).reshape(2, -1)
#: Their prior mean, when no pool gives one.
VAGUE = np.log([0.015, 0.02])

_FIRST_SLOPE, _SLOPE_DOUBT, _SLOPE_STEP = -0.01, 0.015, 0.0012
# The chance of a shock after a calm year and after a shock, and the mean of its exponential size.
_AFTER_CALM, _AFTER_SHOCK, _SHOCK_SIZE = 0.02, 0.5, 0.2
_YEARS_TO_SETTLE = 3


@dataclass(frozen=True, eq=False)
class Swings:
    """Arrays of shape (..., years), each year's from that year and earlier ones alone."""

    #: The log-likelihood of each candidate, on a further axis, with old years forgotten.
    evidence: FloatArray
    #: The probability that the year held a shock.
    struck: FloatArray
    #: The log rate less its forecast from the year before, and that forecast's standard error.
    excess: FloatArray
    error: FloatArray
    #: Where ``follow`` stopped.
    last: tuple[Any, ...]

    def volatility(self, prior: FloatArray, spread: float) -> tuple[FloatArray, FloatArray]:
        """The posterior mean and variance of the two log volatilities, each (..., years, 2)."""
        # The part of the normal prior's log density that differs between candidates.
        log_prior = (prior @ _CANDIDATES - np.square(_CANDIDATES).sum(axis=0) / 2) / spread**2
        weights = _normalized(self.evidence + log_prior)
        mean = weights @ _CANDIDATES.T
        return mean, np.maximum(weights @ np.square(_CANDIDATES.T) - mean**2, 0)


def follow(
    deaths: FloatArray,
    expected: FloatArray,
    elsewhere: FloatArray | None = None,
    after: Swings | None = None,
) -> Swings:
    """Run a local linear trend through log(deaths / expected), for every candidate at once.

    A year counts towards the trend only as far as it is not a shock. ``elsewhere`` is the share of
    other populations struck in each year, which makes a shock here at least as likely beforehand,
    even in the first years of a short series. The years may come ``after`` earlier ones.
    """
    known = (deaths > 0) & (expected > 0)
    values = np.log(np.where(known, deaths, 1) / np.where(known, expected, 1))
    floor = np.zeros(deaths.shape[-1]) if elsewhere is None else elsewhere.clip(max=0.9)
    lasting, passing = np.exp(2 * _CANDIDATES)
    vague = -np.square(_CANDIDATES.T - VAGUE).sum(axis=1) / 2

    zero = np.zeros((*deaths.shape[:-1], len(lasting)))
    first = (zero, zero + _FIRST_SLOPE, zero + 1e3, zero + _SLOPE_DOUBT**2, zero, zero, 0.0, 0)
    level, slope, level_doubt, slope_doubt, tie, evidence, struck, n = (
        after.last if after else first
    )
    found, yearly = [], (values, 1 / np.maximum(deaths, 1), known, floor)
    for value, chance, seen, least in zip(
        *(np.moveaxis(series, -1, 0)[..., np.newaxis] for series in yearly), strict=True
    ):
        started = n > 0
        level = level + started * slope
        level_doubt = level_doubt + started * (2 * tie + slope_doubt + lasting)
        tie, slope_doubt = tie + started * slope_doubt, slope_doubt + started * _SLOPE_STEP**2

        miss, variance = value - level, level_doubt + passing + chance
        weights = _normalized(evidence + vague)
        if_calm = np.exp(-(miss**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance) + 1e-12
        excess, spread, calm = (
            (weights * part).sum(axis=-1, keepdims=True) for part in (miss, variance, if_calm)
        )
        prior = np.maximum(_AFTER_CALM + (_AFTER_SHOCK - _AFTER_CALM) * struck, least)
        settled = seen & ((n >= _YEARS_TO_SETTLE) | started & (least > _AFTER_CALM))
        if_struck = prior * _shock_density(excess, spread)
        struck = settled * if_struck / (if_struck + (1 - prior) * calm)
        likelihood = np.log((1 - prior) * if_calm + if_struck)
        evidence = settings.VOLATILITY_MEMORY * evidence + (seen & started) * likelihood

        trust = seen * (1 - struck) / variance
        level, slope = level + trust * level_doubt * miss, slope + trust * tie * miss
        slope_doubt = slope_doubt - trust * tie**2
        tie, level_doubt = tie * (1 - trust * level_doubt), level_doubt * (1 - trust * level_doubt)
        # A first year has nothing to be compared with, so the others speak for it.
        presumed = (seen & (n == 0)) * least
        level_doubt, struck, n = (
            level_doubt + presumed * _SHOCK_SIZE**2,
            struck + presumed,
            n + seen,
        )
        found.append((evidence, struck, settled * excess, np.sqrt(spread)))
    last = (level, slope, level_doubt, slope_doubt, tie, evidence, struck, n)
    evidence, struck, excess, error = (np.stack(part, axis=-2) for part in zip(*found, strict=True))
    return Swings(evidence, struck[..., 0], excess[..., 0], error[..., 0], last)


def _shock_density(excess: FloatArray, variance: FloatArray) -> FloatArray:
    """The density of a normal error plus an exponential shock."""
    ratio = np.sqrt(variance) / _SHOCK_SIZE
    log_density = ratio**2 / 2 - excess / _SHOCK_SIZE + log_ndtr(excess / np.sqrt(variance) - ratio)
    return np.exp(log_density) / _SHOCK_SIZE


def _normalized(logs: FloatArray) -> FloatArray:
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
