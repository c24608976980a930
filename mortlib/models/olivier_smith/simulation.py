"""Roll a surface of forward forces on, one year's shocks at a time."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.forecast.paths import Forecast, Quantity
from mortlib.models.olivier_smith.correction import LARGEST_FORCE, Correction
from mortlib.models.olivier_smith.joint import ShockLaw


@dataclass(frozen=True, eq=False)
class ForwardPaths:
    """Draws death probabilities from today's ``forces``, which are ages by future years.

    The cohorts are the surface's diagonals, and each is corrected by itself. With ``only``, just
    the cohort that starts in that row is drawn, and it comes out as it does among the others.
    """

    forces: FloatArray
    law: ShockLaw
    correction: Correction
    only: int | None = None

    def __call__(self, paths: range, rng: np.random.Generator) -> FloatArray:
        n_ages, horizon = self.forces.shape
        offsets = range(1 - horizon, n_ages) if self.only is None else [self.only]
        cohorts = {
            offset: np.arange(max(-offset, 0), min(n_ages - offset, horizon)) for offset in offsets
        }
        forward = {
            offset: np.repeat(self.forces[years + offset, years, np.newaxis], len(paths), axis=1)
            for offset, years in cohorts.items()
        }
        shocks = np.empty((n_ages, len(paths)))
        for year in range(max(years[-1] for years in cohorts.values()) + 1):
            met = np.arange(n_ages) if self.only is None else cohorts[self.only][year:] + self.only
            shocks[met] = self.law.sample(len(paths), rng, met)
            for offset, years in cohorts.items():
                past = max(year - years[0], 0)
                ahead, rows = forward[offset][past:], years[past:] + offset
                if rows.size:
                    weights = self.correction(ahead, rows, self.law)
                    weights *= shocks[rows[0] : rows[-1] + 1]
                    np.minimum(weights, LARGEST_FORCE, out=ahead)
        q = np.zeros((n_ages, horizon, len(paths)))
        for offset, years in cohorts.items():
            q[years + offset, years] = -np.expm1(-forward[offset])
        return q.transpose(2, 0, 1)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ForwardForecast(Forecast):
    """A forecast that draws one cohort without the others, which is dozens of times faster."""

    _cohorts: dict[tuple[int, str], pd.DataFrame] = field(default_factory=dict, init=False)

    def cohort(self, age: int, *, quantity: Quantity = "q") -> pd.DataFrame:
        self._warn()
        if not isinstance(self._draw, ForwardPaths) or self._kept:
            return super().cohort(age, quantity=quantity)
        if (age, quantity) not in self._cohorts:
            alone = replace(self, _draw=replace(self._draw, only=self._row(age))).unchecked()
            self._cohorts[age, quantity] = Forecast.cohort(alone, age, quantity=quantity)
        return self._cohorts[age, quantity].copy()
