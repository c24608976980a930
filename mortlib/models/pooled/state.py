"""The Kalman filter that clears a population's level, and finds its own pace and its cohorts'."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from mortlib._core.types import FloatArray, IntArray
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GRID, GROUP_MIDDLES, Cells, between, bumps, profile
from mortlib.models.pooled.pool import Outlook
from mortlib.models.pooled.swings import follow

#: Cohort effects are a broken line over years of birth, with corners this far apart.
COHORT_SPACING = 5
# How far the first level may be from the pool's: at all ages, in broad ranges, at single ages.
_FIRST_GAP, _FIRST_BUMPS = 0.3, 0.25
_FIRST_ROUGHNESS = ((0, 20, 30), (0.2, 0.1, 0.03))
# A certain shock may be this large, so that the year tells the filter next to nothing.
_SHOCK_SIZE = 0.3
# The Poisson likelihood is expanded about the observed rate, shrunk by so many deaths.
_PRIOR_DEATHS = 5


def _field(by_age: FloatArray, shared: float, spacing: float) -> FloatArray:
    """Loadings of a move that all ages share and of smooth departures from it."""
    parts = [np.full(len(GRID), np.sqrt(shared)), np.sqrt(1 - shared) * bumps(spacing)]
    return by_age[:, np.newaxis] * np.column_stack(parts)


@dataclass(frozen=True, kw_only=True, eq=False)
class Loadings:
    """How standard normal draws move the log rates of one population's ages."""

    #: Ages by single ages, to average what the model says of single ages.
    weights: FloatArray
    lasting: FloatArray
    passing: FloatArray
    pace: FloatArray
    catching_up: FloatArray
    #: Ages by single ages, including how strongly each feels its cohort.
    cohort_weights: FloatArray

    @classmethod
    def of(cls, cells: Cells, cohorts: bool) -> Self:
        """The loadings on the ages of ``cells``, for a volatility of one."""
        weights = cells.dying
        lasting = [profile(settings.LASTING_BY_AGE), settings.LASTING_LOCAL * bumps(5)]
        return cls(
            weights=weights,
            lasting=weights @ np.column_stack(lasting),
            passing=weights @ _field(profile(settings.PASSING_BY_AGE), settings.PASSING_SHARED, 25),
            pace=weights @ _field(profile(settings.PACE_BY_AGE), settings.OWN_PACE_SHARED, 50),
            # The rate of a wide group depends on its mix of ages, so it has no level to approach.
            catching_up=weights @ profile(settings.CATCHING_UP) * cells.narrow,
            cohort_weights=weights * profile(settings.COHORT_BY_AGE) * cohorts,
        )

    def corners(self, first_year: int, last_year: int) -> IntArray:
        """The years of birth at which cohort effects are needed for these calendar years."""
        felt = GRID[self.cohort_weights.any(axis=0)]
        if not felt.size:
            return np.arange(0)
        born = np.array([first_year - felt[-1], last_year - felt[0]]) / COHORT_SPACING
        return COHORT_SPACING * np.arange(int(born[0]), int(born[1]) + 2)

    def cohort(self, year: int, corners: IntArray) -> FloatArray:
        """Ages by corners: what each corner adds to the pace in ``year``."""
        far = np.abs(year - GRID[:, np.newaxis] - corners) / COHORT_SPACING
        return self.cohort_weights @ np.maximum(1 - far, 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """What is known in the last year: the level at each age, the own pace, the cohorts' pace."""

    loadings: Loadings
    corners: IntArray
    mean: FloatArray
    covariance: FloatArray
    #: By age: the pool's level, and the shock that the last year still held.
    pool_level: FloatArray
    shock: FloatArray
    #: Ages by (lasting, passing), and the standard errors of the two logarithms.
    volatility: FloatArray
    volatility_doubt: FloatArray
    #: Ages by years: the level as it stood in each year, and the probability of a shock.
    levels: FloatArray
    struck: FloatArray

    def split(self, values: FloatArray) -> list[FloatArray]:
        """States on the last axis, as level, own pace and cohort corners."""
        return np.split(values, np.cumsum(self.loadings.pace.shape), axis=-1)

    @cached_property
    def root(self) -> FloatArray:
        """The symmetric root of the covariance, which is the same on every processor."""
        sizes, directions = np.linalg.eigh(self.covariance)
        return directions * np.sqrt(sizes.clip(0)) @ directions.T


def estimate(cells: Cells, years: IntArray, outlook: Outlook, cohorts: bool) -> State:
    """Filter the years in turn, each with the pool as it stood in that year."""
    loadings = Loadings.of(cells, cohorts)
    weights, (n_ages, n_paces) = loadings.weights, loadings.pace.shape
    corners = loadings.corners(years[0], years[-1])
    volatility, doubt, struck, shock_size = _own_swings(cells, outlook, weights)
    pool_level = np.log(np.exp(outlook.level) @ cells.people.T)
    pool_pace = outlook.recent @ weights.T

    first = weights @ np.column_stack([GRID * 0 + _FIRST_GAP, _FIRST_BUMPS * bumps(15)])
    apart = np.abs(corners - corners[:, np.newaxis])
    covariance = block_diag(
        first @ first.T + np.diag(np.square(weights @ profile(_FIRST_ROUGHNESS))),
        settings.OWN_PACE**2 * np.eye(n_paces),
        settings.COHORT_PACE**2 * np.exp(-apart / settings.COHORT_MEMORY),
    )
    mean = np.append(pool_level[0], np.zeros(n_paces + len(corners)))
    level, pace = slice(n_ages), slice(n_ages, n_ages + n_paces)
    move = np.eye(len(mean))
    move[level, level] -= np.diag(loadings.catching_up)
    move[level, pace], move[pace, pace] = loadings.pace, settings.OWN_PACE_KEPT * np.eye(n_paces)
    pace_step = settings.OWN_PACE**2 * (1 - settings.OWN_PACE_KEPT**2) * np.eye(n_paces)
    lasting, passing, shocking = (
        part @ part.T for part in (loadings.lasting, loadings.passing, weights @ bumps(12))
    )
    levels = np.empty(cells.deaths.shape)
    for t, year in enumerate(years):
        step, swing = volatility[t].T
        if t:
            move[level, pace.stop :] = loadings.cohort(year, corners)
            mean, covariance = move @ mean, move @ covariance @ move.T
            mean[level] += pool_pace[t] + loadings.catching_up * pool_level[t - 1]
            covariance[level, level] += np.outer(step, step) * lasting
            covariance[pace, pace] += pace_step
        miss, chance = _working_miss(cells.deaths[:, t], cells.exposures[:, t], mean[level])
        of_shock = np.outer(shock_size[t], shock_size[t]) * shocking
        noise = np.outer(swing, swing) * passing + of_shock + np.diag(chance + settings.SCATTER**2)
        factor = cho_factor(covariance[level, level] + noise, check_finite=False)
        solved = cho_solve(factor, np.column_stack([miss, covariance[level]]), check_finite=False)
        mean = mean + solved[:, 0] @ covariance[level]
        covariance = covariance - covariance[level].T @ solved[:, 1:]
        covariance = (covariance + covariance.T) / 2
        levels[:, t] = mean[level]
    return State(
        loadings=loadings,
        corners=corners,
        mean=mean,
        covariance=covariance,
        pool_level=pool_level[-1],
        shock=np.maximum(of_shock @ solved[:, 0], 0),
        volatility=volatility[-1],
        volatility_doubt=doubt,
        levels=levels,
        struck=struck.T,
    )


def _own_swings(cells: Cells, outlook: Outlook, weights: FloatArray) -> tuple[FloatArray, ...]:
    """Volatility (years, ages, 2), its last doubt, and shocks' chance and size (years, ages)."""
    deaths, expected = cells.in_groups()
    swings = follow(deaths, expected, outlook.struck.T)
    prior = outlook.volatility.transpose(1, 0, 2)
    mean, variance = swings.volatility(prior, settings.VOLATILITY_SPREAD)
    to_ages = weights @ between(GROUP_MIDDLES)
    volatility = np.exp(to_ages @ mean.transpose(1, 0, 2))
    doubt = np.sqrt(to_ages.mean(axis=0) @ variance[:, -1])
    # A group without deaths cannot speak for itself, so the pool does.
    struck = np.where(deaths > 0, swings.struck, outlook.struck.T)
    size = struck * np.maximum(swings.excess, _SHOCK_SIZE)
    if (held := deaths.any(axis=1)).any():
        struck, size = struck[held], size[held]
        to_ages = weights @ between(GROUP_MIDDLES[held])
    return volatility, doubt, (to_ages @ struck).T, np.sqrt(to_ages @ size**2).T


def _working_miss(
    deaths: FloatArray, exposures: FloatArray, level: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The normal observation, less ``level``, that stands for Poisson deaths, and its variance."""
    expected = exposures * np.exp(level)
    ratio = (deaths + _PRIOR_DEATHS) / (expected + _PRIOR_DEATHS)
    about = expected * ratio + 1e-9
    return np.log(ratio) + (deaths - about) / about * (exposures > 0), 1 / about
