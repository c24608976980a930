"""What the filter finds, with the pension ages judged by themselves; and the central forecast."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.forecast.long_term import long_term_change, own_share
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GRID, Cells
from mortlib.models.pooled.pool import Outlook
from mortlib.models.pooled.state import State

_FEWEST_PENSION_AGES = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """Two filters: of all the ages, and of the pension ages. Arrays are (..., ages, years).

    The young die of other causes than the old, so they do not steer the forecast of a pension.
    That also makes it the same whichever younger ages are loaded.
    """

    ages: IntArray
    whole: State
    #: None if the data have no younger ages, or too few older ones.
    old: State | None
    #: The pool's recent yearly change at each single age.
    recent: FloatArray

    @classmethod
    def of(
        cls, cells: Cells, ages: IntArray, years: IntArray, pool: Outlook, cohorts: bool
    ) -> Self:
        """Filter these years of ``cells``, whose intervals start at ``ages``."""
        first = int(np.searchsorted(ages, settings.PENSION_AGE))
        apart = first and np.count_nonzero(cells.people[first:]) >= _FEWEST_PENSION_AGES
        return cls(
            ages=ages,
            whole=State.of(cells, years, pool, cohorts),
            old=State.of(cells.from_row(first), years, pool, cohorts) if apart else None,
            recent=pool.recent[-1],
        )

    def after(self, cells: Cells, pool: Outlook) -> Self:
        """The estimate after one more year, for each version of it that ``cells`` holds."""
        old = self.old and self.old.after(cells.from_row(-len(self.old.shock)), pool)
        return replace(self, whole=self.whole.after(cells, pool), old=old, recent=pool.recent[-1])

    def joined(self, of: Callable[[State], FloatArray]) -> FloatArray:
        """A quantity of both filters as one: at younger ages their difference fades out."""
        values = of(self.whole)
        if self.old is None:
            return values
        old = of(self.old)
        first = len(self.ages) - old.shape[-2]
        fading = (1 - (self.ages[first] - self.ages[:first]) / settings.JOINED_OVER).clip(0)
        step = old[..., :1, :] - values[..., first : first + 1, :]
        return np.concatenate([values[..., :first, :] + fading[:, np.newaxis] * step, old], axis=-2)

    @property
    def levels(self) -> FloatArray:
        """The log rates cleared of chance, swings and shocks, as judged in each year."""
        return self.joined(lambda state: state.levels)

    @property
    def shock(self) -> FloatArray:
        """The share by which a shock still raised the last year's rates: (..., ages)."""
        return np.expm1(self.joined(lambda state: state.shock[..., np.newaxis])[..., 0].clip(0))

    def changes(self, n_years: int) -> dict[str, FloatArray]:
        """The parts of each future year's change in the level, before they converge."""
        ahead = np.arange(n_years)

        def own(state: State) -> FloatArray:
            today = state.split(state.mean)[1] @ state.loadings.pace.T
            return today[..., np.newaxis] * settings.OWN_PACE_KEPT**ahead

        def cohort(state: State) -> FloatArray:
            loadings = state.loadings.cohort(state.year + 1 + ahead, state.corners)
            return np.tensordot(state.split(state.mean)[2], loadings.T, axes=1)

        revision = self.joined(lambda state: state.pool_revision[..., np.newaxis])
        pool = (self.whole.loadings.lasting_weights @ self.recent)[:, np.newaxis] + revision
        return {"pool": pool, "own": self.joined(own), "cohort": self.joined(cohort)}

    def long_term(self, rate: float) -> FloatArray:
        """The yearly change at each age that a long-term improvement ``rate`` stands for."""
        return self.whole.loadings.lasting_weights @ long_term_change(rate, GRID - 0.5)

    def central(self, n_years: int, rate: float, convergence: int) -> FloatArray:
        """The level in each future year, as its improvement converges to the long-term ``rate``."""
        share = own_share(n_years, convergence)
        steps = share * sum(self.changes(n_years).values())
        steps += np.outer(self.long_term(rate), 1 - share)
        return self.levels[..., -1:] + steps.cumsum(axis=-1)
