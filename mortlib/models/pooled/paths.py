"""Carry a fitted state into the future."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Self

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GRID, GROUP_MIDDLES, between
from mortlib.models.pooled.shocks import Precedents
from mortlib.models.pooled.state import COHORT_SPACING, State

_MOST_CORNERS = 40


@dataclass(frozen=True, eq=False)
class Chance:
    """The random streams of one population: the world's, its country's and its own."""

    world: np.random.Generator
    country: np.random.Generator
    own: np.random.Generator
    #: The share of the variance that comes from each.
    shares: tuple[float, float, float]

    @classmethod
    def alone(cls, rng: np.random.Generator) -> Self:
        """For a population that is drawn by itself."""
        world, country, own = rng.spawn(3)
        return cls(world, country, own, (1, 0, 0))

    def normal(self, *shape: int) -> FloatArray:
        """Standard normal draws. Populations agree on them only if they ask in the same order."""
        streams = zip((self.world, self.country, self.own), self.shares, strict=True)
        parts = [share**0.5 * rng.standard_normal(shape) for rng, share in streams if share]
        return sum(parts[1:], parts[0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Future:
    """All that is needed to go on from a population's last year."""

    state: State
    ages: IntArray
    sex: str
    year: int
    #: The pool's recent and usual yearly change at these ages.
    recent: FloatArray
    usual: FloatArray
    precedents: Precedents
    new_shocks: bool
    #: Person-years on which deaths are drawn; None leaves the rates without sampling noise.
    exposures: FloatArray | None

    def central(self, last_year: int) -> FloatArray:
        """Rates, ages by years, with no surprise: the last year's shock fades and none follows."""
        state = self.state
        level, pace, cohorts = state.split(state.mean)
        corners = self._corners(last_year)
        cohorts = _continued(cohorts, np.zeros(len(corners) - len(cohorts)))
        rates = []
        for ahead, pool in zip(range(last_year - self.year), self._pool(), strict=False):
            level = self._moved(level, pool, pace, cohorts, corners, ahead)
            pace = settings.OWN_PACE_KEPT * pace
            shock = np.expm1(state.shock) * self.precedents.carried ** (ahead + 1)
            rates.append(np.exp(level) * (1 + shock))
        return np.array(rates).T

    def paths(self, years: range, n: int, chance: Chance, uncertain: bool) -> FloatArray:
        """Rates of shape (paths, ages, the years after this population's last).

        ``years`` may start earlier, to keep the streams in step with other populations'.
        """
        state, loadings, precedents = self.state, self.state.loadings, self.precedents
        corners = self._corners(years[-1])
        level, pace, cohorts = self._first_states(n, len(years), len(corners), chance, uncertain)
        scales = np.exp(uncertain * state.volatility_doubt * chance.normal(n, 2))
        lasting, passing = (
            (state.volatility[:, [k]] * part).T
            for k, part in enumerate((loadings.lasting, loadings.passing))
        )
        pace_step = settings.OWN_PACE * np.sqrt(1 - settings.OWN_PACE_KEPT**2)
        to_ages = (loadings.weights @ between(GROUP_MIDDLES)).T
        shock, error, pool = np.expm1(state.shock), np.zeros(pace.shape), self._pool()
        rates = np.empty((years[-1] - self.year, n, len(self.ages)))
        for year in years:
            step, swing, turn = (
                chance.normal(n, size) for size in (len(lasting), len(passing), pace.shape[1])
            )
            pool_turn = chance.world.standard_normal(pace.shape)
            carried = precedents.draw_carried(n, chance.world)
            new = precedents.draw(self.sex, n, chance.world, chance.country)
            if (ahead := year - self.year - 1) < 0:
                continue
            error += settings.POOL_PACE_STEP * pool_turn
            level = self._moved(level, next(pool), pace + error, cohorts, corners, ahead)
            level += (scales[:, :1] * step) @ lasting
            pace = settings.OWN_PACE_KEPT * pace + pace_step * turn
            shock = carried * shock + (self.new_shocks * new) @ to_ages
            rates[ahead] = np.exp(level + (scales[:, 1:] * swing) @ passing) * (1 + shock)
        if self.exposures is not None:
            rates *= np.exp(settings.SCATTER * chance.own.standard_normal(rates.shape))
            rates = chance.own.poisson((rates * self.exposures).clip(max=1e15)) / self.exposures
        return rates.transpose(1, 2, 0)

    def _first_states(
        self, n: int, n_years: int, n_corners: int, chance: Chance, uncertain: bool
    ) -> list[FloatArray]:
        state = self.state
        n_paces, known = state.loadings.pace.shape[1], len(state.corners)
        # Every population draws for all ages and cohorts, and takes its own.
        levels, paces, cohorts, unborn = (
            chance.normal(n, size)
            for size in (len(GRID), n_paces, _MOST_CORNERS, n_years // COHORT_SPACING + 2)
        )
        mine = [
            levels[:, self.ages % len(GRID)],
            paces,
            cohorts[:, state.corners // COHORT_SPACING % _MOST_CORNERS],
        ]
        level, pace, cohort = state.split(state.mean + uncertain * np.hstack(mine) @ state.root)
        return [level, pace, _continued(cohort, unborn[:, : n_corners - known])]

    def _corners(self, last_year: int) -> IntArray:
        known = self.state.corners
        if not known.size:
            return known
        last = self.state.loadings.corners(last_year, last_year)[-1]
        return np.arange(known[0], last + 1, COHORT_SPACING)

    def _pool(self) -> Iterator[FloatArray]:
        """Each year, what the pool adds to a level: its pace, and the pull of its own level."""
        level = self.state.pool_level
        for ahead in count():
            pace = self.usual + settings.RECENT_PACE_KEPT**ahead * (self.recent - self.usual)
            yield pace + self.state.loadings.catching_up * level
            level = level + pace

    def _moved(
        self,
        level: FloatArray,
        pool: FloatArray,
        pace: FloatArray,
        cohorts: FloatArray,
        corners: IntArray,
        ahead: int,
    ) -> FloatArray:
        loadings = self.state.loadings
        felt = settings.COHORT_PACE_KEPT**ahead * loadings.cohort(self.year + 1 + ahead, corners)
        return (1 - loadings.catching_up) * level + pool + pace @ loadings.pace.T + cohorts @ felt.T


def _continued(cohorts: FloatArray, normals: FloatArray) -> FloatArray:
    """The cohorts' pace, on the last axis, with a later corner for each of ``normals``."""
    kept = np.exp(-COHORT_SPACING / settings.COHORT_MEMORY)
    for normal in np.moveaxis(normals, -1, 0):
        following = kept * cohorts[..., -1] + settings.COHORT_PACE * np.sqrt(1 - kept**2) * normal
        cohorts = np.concatenate([cohorts, following[..., np.newaxis]], axis=-1)
    return cohorts
