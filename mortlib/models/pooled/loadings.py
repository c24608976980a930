"""How each part of the model moves the log rates of one population's ages."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GRID, Cells, bumps, profile

#: Cohort effects are a broken line over years of birth, with corners this far apart.
COHORT_SPACING = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Loadings:
    """Ages by standard normal draws, for a volatility of one."""

    #: Ages by single ages, to average what lasts and what passes.
    lasting_weights: FloatArray
    weights: FloatArray
    lasting: FloatArray
    passing: FloatArray
    pace: FloatArray
    #: Ages by single ages, including how strongly each feels its cohort.
    cohort_weights: FloatArray

    @classmethod
    def of(cls, cells: Cells, hazard: FloatArray, cohorts: bool) -> Self:
        """The loadings on the ages of ``cells``. The pool's ``hazard`` fills in an open group."""
        weights, lasts = cells.dying, cells.lasting_weights(hazard)
        lasting = [profile(settings.LASTING_BY_AGE), settings.LASTING_LOCAL * bumps(5)]
        return cls(
            lasting_weights=lasts,
            weights=weights,
            lasting=lasts @ np.column_stack(lasting),
            passing=weights @ _field(profile(settings.PASSING_BY_AGE), settings.PASSING_SHARED, 25),
            pace=lasts @ _field(profile(settings.PACE_BY_AGE), settings.OWN_PACE_SHARED, 50),
            cohort_weights=lasts * profile(settings.COHORT_BY_AGE) * cohorts,
        )

    def corners(self, first_year: int, last_year: int) -> IntArray:
        """The years of birth at which cohort effects are needed for these calendar years."""
        felt = GRID[self.cohort_weights.any(axis=0)]
        if not felt.size:
            return np.arange(0)
        born = np.array([first_year - felt[-1], last_year - felt[0]]) / COHORT_SPACING
        return COHORT_SPACING * np.arange(int(born[0]), int(born[1]) + 2)

    def cohort(self, years: IntArray, corners: IntArray) -> FloatArray:
        """Years by ages by corners: what each corner adds to the yearly change."""
        felt = self.cohort_weights.any(axis=0)
        born = years[:, np.newaxis, np.newaxis] - GRID[felt, np.newaxis]
        return self.cohort_weights[:, felt] @ (1 - abs(born - corners) / COHORT_SPACING).clip(0)


def _field(by_age: FloatArray, shared: float, spacing: float) -> FloatArray:
    """Loadings of a move that all ages share and of smooth departures from it."""
    parts = [np.full(len(GRID), np.sqrt(shared)), np.sqrt(1 - shared) * bumps(spacing)]
    return by_age[:, np.newaxis] * np.column_stack(parts)
