"""Carry an estimate into the future."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from mortlib._core.types import FloatArray, IntArray
from mortlib.forecast.long_term import CONVERGENCE, own_share
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GROUP_MIDDLES, between
from mortlib.models.pooled.chance import Chance, Together
from mortlib.models.pooled.estimate import Estimate
from mortlib.models.pooled.pool import SEXES
from mortlib.models.pooled.shocks import Precedents

# With more deaths than this in a cell, their Poisson law is close to a lognormal, and much slower.
_MANY_DEATHS = 50


@dataclass(frozen=True, kw_only=True, eq=False)
class Future:
    """All that is needed to go on from a population's last year."""

    estimate: Estimate
    sex: str
    long_term_rate: float
    convergence: int
    #: The standard deviation of the error in the pool's improvement rate.
    pool_error: float
    precedents: Precedents
    new_shocks: bool
    #: Person-years on which deaths are drawn; None leaves the rates without sampling noise.
    exposures: FloatArray | None

    @property
    def year(self) -> int:
        """The last year of the data."""
        return self.estimate.whole.year

    def central(self, n_years: int) -> FloatArray:
        """Rates, (..., ages, years), with no surprise: the last shock fades and none follows."""
        shock = self.estimate.shock[..., np.newaxis] * self.precedents.left(n_years).cumprod()
        return np.exp(self._levels(n_years)) * (1 + shock)

    @cached_property
    def labels(self) -> tuple[IntArray, IntArray]:
        """Numbers for the normal draws that move these ages: of the state, and of each year."""
        state, loadings = self.estimate.whole, self.estimate.whole.loadings
        paces = -np.arange(loadings.pace.shape[1]) - 1
        moving = np.hstack([loadings.lasting, loadings.passing, loadings.pace]).any(axis=0)
        return np.concatenate([self.estimate.ages, paces, state.corners]), np.flatnonzero(moving)

    def paths(
        self, years: range, n: int, ties: Together, chance: Chance, uncertain: bool
    ) -> FloatArray:
        """Rates of shape (paths, ages, the years after this population's last).

        ``years`` may start earlier, to keep the streams in step with other populations'.
        """
        state, precedents, n_years = self.estimate.whole, self.precedents, years[-1] - self.year
        loadings, noise, kept = state.loadings, state.noise, settings.OWN_PACE_KEPT
        at_first, yearly = map(np.searchsorted, (ties.at_first, ties.yearly), self.labels)
        first = chance.own.normal(n, len(ties.at_first))[:, at_first]
        error, pace, cohorts = state.split(uncertain * first @ state.root)
        pace = pace + uncertain * self.pool_error * chance.pool.normal(*pace.shape)
        scales = np.exp(uncertain * noise.doubt * chance.own.normal(n, 2))

        parts = (noise.step[-1] * loadings.lasting.T, noise.swing[-1] * loadings.passing.T)
        ends = np.cumsum([len(part) for part in parts])
        cohort_years = self.year + 1 + np.arange(min(n_years, CONVERGENCE))
        felt = loadings.cohort(cohort_years, state.corners).transpose(0, 2, 1)
        felt = felt * own_share(len(felt), CONVERGENCE)[:, np.newaxis, np.newaxis]
        to_ages = self.new_shocks * (loadings.weights @ between(GROUP_MIDDLES)).T
        levels, left, shock = self._levels(n_years), precedents.left(n_years), self.estimate.shock
        draws = np.zeros((n, ends[-1] + pace.shape[1]))
        rates = np.empty((n_years, n, len(levels)))
        for year in years:
            draws[:, self.labels[1]] = chance.own.normal(n, len(ties.yearly))[:, yearly]
            pool_turn, persistence = chance.pool.normal(*pace.shape), chance.world.random((n, 1))
            new = precedents.draw(self.sex, ndtr(chance.fate.normal(n)), chance.world)
            if (ahead := year - self.year - 1) < 0:
                continue
            step, swing, turn = np.split(draws, ends, axis=1)
            error = error + pace @ loadings.pace.T + (scales[:, :1] * step) @ parts[0]
            if ahead < len(felt):
                error += cohorts @ felt[ahead]
            turn = settings.OWN_PACE * turn + self.pool_error * pool_turn
            pace = kept * pace + np.sqrt(1 - kept**2) * turn
            # The share of a shock that is left follows a beta law, from none to all.
            shock = persistence ** (1 / left[ahead] - 1) * shock + new @ to_ages
            logs = levels[:, ahead] + error + (scales[:, 1:] * swing) @ parts[1]
            rates[ahead] = np.exp(logs) * (1 + shock)
            if self.exposures is not None:
                level = levels[:, ahead]
                rates[ahead] = _as_observed(rates[ahead], level, self.exposures, chance.deaths)
        return rates.transpose(1, 2, 0)

    def _levels(self, n_years: int) -> FloatArray:
        return self.estimate.central(n_years, self.long_term_rate, self.convergence)


def together(
    futures: Sequence[Future], names: Sequence[str], own: FloatArray, between_sexes: float
) -> Together:
    """The ties of populations with these ``names``, whose surprises have correlations ``own``."""
    at_first, yearly = zip(*(future.labels for future in futures), strict=True)
    # Each sex has its own error in the pool's trend. A total has the mean of the two.
    women = np.array([{SEXES[0]: 1, SEXES[1]: 0}.get(future.sex, 0.5) for future in futures])
    pool = np.column_stack([women, 1 - women]) @ np.linalg.cholesky(
        [[1, between_sexes], [between_sexes, 1]]
    )
    return Together(
        own=np.linalg.cholesky(own).astype(float),
        pool=pool / np.linalg.norm(pool, axis=1, keepdims=True),
        countries=[names.index(name) for name in names],
        at_first=np.unique(np.concatenate(at_first)),
        yearly=np.unique(np.concatenate(yearly)),
    )


def _as_observed(
    rates: FloatArray, level: FloatArray, exposures: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Rates, paths by ages, with the scatter of single ages and the chance of who dies."""
    few = np.exp(level) * exposures < _MANY_DEATHS
    deaths = rates * exposures
    chance = ~few / deaths
    spread = np.sqrt(settings.SCATTER**2 + chance)
    deaths *= np.exp(spread * rng.standard_normal(rates.shape) - chance / 2)
    deaths[:, few] = rng.poisson(deaths[:, few].clip(max=1e15))
    return deaths / exposures
