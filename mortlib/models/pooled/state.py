"""The Kalman filter that clears a population's level, and finds its own and its cohorts' trend."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from mortlib._core.types import FloatArray, IntArray
from mortlib.forecast.long_term import CONVERGENCE
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GRID, GROUP_MIDDLES, Cells, between, bumps, profile
from mortlib.models.pooled.loadings import Loadings
from mortlib.models.pooled.pool import Outlook
from mortlib.models.pooled.swings import Swings, follow

# How far the first level may be from the pool's: at all ages, in broad ranges, at single ages.
_FIRST_GAP, _FIRST_BUMPS = 1.0, 0.25
_FIRST_ROUGHNESS = ((0, 20, 30), (0.2, 0.1, 0.03))
# A certain shock may be this large, so that the year tells the filter next to nothing.
_SHOCK_SIZE = 0.3
# The Poisson likelihood is expanded about the observed rate, shrunk by so many deaths.
_PRIOR_DEATHS = 5
_FROM_GROUPS = between(GROUP_MIDDLES)


@dataclass(frozen=True, kw_only=True, eq=False)
class Noise:
    """How much a population swings, and when it was struck. Arrays are (..., years, ages)."""

    swings: Swings
    #: The standard deviations of a lasting step, of a passing swing, and of any shock.
    step: FloatArray
    swing: FloatArray
    shock_size: FloatArray
    #: The probability of a shock.
    struck: FloatArray
    #: The standard errors of the logarithms of the last ``step`` and ``swing``.
    doubt: FloatArray

    @classmethod
    def of(cls, cells: Cells, outlook: Outlook, after: Self | None) -> Self:
        """Measured in broad age groups, with the pool's as the prior."""
        deaths, expected = cells.in_groups()
        swings = follow(deaths, expected, outlook.struck.T, after.swings if after else None)
        prior = outlook.volatility.transpose(1, 0, 2)
        mean, variance = swings.volatility(prior, settings.VOLATILITY_SPREAD)
        to_ages = cells.dying @ _FROM_GROUPS
        step, swing = np.exp(to_ages @ np.moveaxis(mean, -1, 0)).swapaxes(-1, -2)
        doubt = np.sqrt(to_ages.mean(axis=0) @ variance[..., -1, :])
        # A group without deaths cannot speak for itself, so the pool does.
        struck = np.where(deaths > 0, swings.struck, outlook.struck.T).swapaxes(-1, -2)
        size = struck * np.maximum(swings.excess, _SHOCK_SIZE).swapaxes(-1, -2)
        if (held := (expected > 0).any(axis=-1).reshape(-1, len(GROUP_MIDDLES)).any(axis=0)).any():
            struck, size = struck[..., held], size[..., held]
            to_ages = cells.dying @ between(GROUP_MIDDLES[held])
        return cls(
            swings=swings,
            step=step,
            swing=swing,
            shock_size=np.sqrt(size**2 @ to_ages.T),
            struck=struck @ to_ages.T,
            doubt=doubt,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """What is known in ``year``: the level at each age, the own trend and the cohorts' trend.

    Arrays may have leading axes, for many versions of the latest year at once.
    """

    loadings: Loadings
    corners: IntArray
    year: int
    mean: FloatArray
    covariance: FloatArray
    #: What the years after the pool's last have added to the pool's yearly change, at each age.
    pool_revision: FloatArray
    #: By age: the shock that the last year still held, as a log.
    shock: FloatArray
    #: (..., ages, years): the level as it stood in each of the years that were last read.
    levels: FloatArray
    noise: Noise

    def split(self, values: FloatArray) -> list[FloatArray]:
        """States on the last axis, as level, own trend and cohort corners."""
        return np.split(values, np.cumsum(self.loadings.pace.shape), axis=-1)

    @cached_property
    def root(self) -> FloatArray:
        """The symmetric root of the covariance, which is the same on every processor."""
        sizes, directions = np.linalg.eigh(self.covariance)
        return directions * np.sqrt(sizes.clip(0)) @ directions.T

    @classmethod
    def of(cls, cells: Cells, years: IntArray, outlook: Outlook, cohorts: bool) -> Self:
        """Filter the years in turn, each with the pool as it stood in that year."""
        loadings = Loadings.of(cells, np.exp(outlook.level[-1]), cohorts)
        weights, (n_ages, n_paces) = loadings.weights, loadings.pace.shape
        corners = loadings.corners(years[0], years[-1] + CONVERGENCE)
        first = weights @ np.column_stack([GRID * 0 + _FIRST_GAP, _FIRST_BUMPS * bumps(15)])
        apart = np.abs(corners - corners[:, np.newaxis])
        level = np.log(cells.people @ np.exp(outlook.level[0] - outlook.recent[0]))
        before = cls(
            loadings=loadings,
            corners=corners,
            year=int(years[0]) - 1,
            mean=np.append(level, np.zeros(n_paces + len(corners))),
            covariance=block_diag(
                first @ first.T + np.diag(np.square(weights @ profile(_FIRST_ROUGHNESS))),
                settings.OWN_PACE**2 * np.eye(n_paces),
                settings.COHORT_PACE**2 * np.exp(-apart / settings.COHORT_MEMORY),
            ),
            pool_revision=np.zeros(n_ages),
            shock=np.zeros(n_ages),
            levels=np.empty((n_ages, 0)),
            noise=Noise.of(cells, outlook, None),
        )
        return before._filtered(cells, outlook)

    def after(self, cells: Cells, outlook: Outlook) -> Self:
        """The state after one more year, for each version of it that ``cells`` holds."""
        return replace(self, noise=Noise.of(cells, outlook, self.noise))._filtered(cells, outlook)

    def _filtered(self, cells: Cells, outlook: Outlook) -> Self:
        """Read the years of ``cells``, whose ``noise`` is known. Only the last may be many."""
        loadings, noise, (n_ages, n_paces) = self.loadings, self.noise, self.loadings.pace.shape
        years = self.year + 1 + np.arange(cells.deaths.shape[-1])
        level, pace = slice(n_ages), slice(n_ages, n_ages + n_paces)
        move = np.eye(len(self.mean))
        move[level, pace], move[pace, pace] = (
            loadings.pace,
            settings.OWN_PACE_KEPT * move[pace, pace],
        )
        pace_step = settings.OWN_PACE**2 * (1 - settings.OWN_PACE_KEPT**2) * np.eye(n_paces)
        lasting, passing, shocking = (
            part @ part.T
            for part in (loadings.lasting, loadings.passing, loadings.weights @ bumps(12))
        )
        pool_pace, ages = outlook.recent @ loadings.lasting_weights.T, np.arange(n_ages)
        mean, covariance, revision, levels = self.mean, self.covariance, self.pool_revision, []
        for t, cohort in enumerate(loadings.cohort(years, self.corners)):
            move[level, pace.stop :] = cohort
            mean, covariance = move @ mean, move @ covariance @ move.T
            mean[level] += pool_pace[t] + revision
            covariance[pace, pace] += pace_step
            covariance = covariance + np.zeros((*cells.deaths.shape[:-2], 1, 1))
            covariance[..., level, level] += _scaled(lasting, noise.step[..., t, :])

            miss, chance = _working_miss(cells.deaths[..., t], cells.exposures[..., t], mean[level])
            ordinary = covariance[..., level, level] + _scaled(passing, noise.swing[..., t, :])
            of_shock = _scaled(shocking, noise.shock_size[..., t, :])
            whole, ties = ordinary + of_shock, covariance[..., level]
            whole[..., ages, ages] += chance + settings.SCATTER**2
            inverse = np.linalg.inv(whole)
            solved = inverse @ miss[..., np.newaxis]
            mean = mean + (ties @ solved)[..., 0]
            covariance = covariance - ties @ inverse @ ties.swapaxes(-1, -2)
            covariance = (covariance + covariance.swapaxes(-1, -2)) / 2
            levels.append(mean[..., level])
            if outlook.informing[t]:
                # The part of a surprise that is neither chance nor shock was partly the pool's too.
                surprise = np.average((ordinary @ solved)[..., 0], -1, 1 / chance, keepdims=True)
                felt = loadings.lasting_weights.sum(axis=1)
                revision = revision + outlook.informing[t] * surprise * felt
        return replace(
            self,
            year=int(years[-1]),
            mean=mean,
            covariance=covariance,
            pool_revision=revision,
            shock=(of_shock @ solved)[..., 0],
            levels=np.stack(levels, axis=-1),
        )


def _scaled(correlated: FloatArray, sizes: FloatArray) -> FloatArray:
    return sizes[..., np.newaxis] * correlated * sizes[..., np.newaxis, :]


def _working_miss(
    deaths: FloatArray, exposures: FloatArray, level: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The normal observation, less ``level``, that stands for Poisson deaths, and its variance."""
    expected = exposures * np.exp(level)
    ratio = (deaths + _PRIOR_DEATHS) / (expected + _PRIOR_DEATHS)
    about = expected * ratio + 1e-9
    return np.log(ratio) + (deaths - about) / about * (exposures > 0), 1 / about
