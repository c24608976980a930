"""ARIMA(1,1,0) given its first step: how a cohort effect moves unless a model says otherwise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.dynamics.base import FEWEST_STEPS, Dynamics, DynamicsFit

# Beyond it the steps themselves would wander without bound.
_LARGEST_AUTOREGRESSION = 0.98
_MOST_ROUNDS = 30
_TOLERANCE = 1e-3


@dataclass(frozen=True, kw_only=True)
class AutoregressiveSteps(Dynamics):
    r""":math:`\Delta\gamma_c = \phi\,(\Delta\gamma_{c-1} - \bar\Delta) + Z_c`, for one index.

    The mean of the shocks :math:`Z_c` carries the drift, and :math:`\bar\Delta` is the observed
    mean step. Unlike that of ``ARIMA(1, 1, 0)``, the likelihood takes the first step as given.
    """

    def _fit(self, index: pd.DataFrame) -> "AutoregressiveStepsFit":
        """Maximize over the autoregression and the law of the shocks, in turn."""
        steps = np.diff(index.to_numpy(), axis=0)
        paired = ~np.isnan(steps[1:] + steps[:-1])[:, 0]
        if paired.sum() < FEWEST_STEPS:
            raise DataError(
                f"Projecting a cohort effect needs at least {FEWEST_STEPS + 2} consecutive "
                "cohorts. Select more ages or years."
            )
        now, before = steps[1:][paired], steps[:-1][paired]
        bounds = (-_LARGEST_AUTOREGRESSION, _LARGEST_AUTOREGRESSION)
        # About its mean, so that the autoregression does not drag the law's location along.
        centred = before - before.mean()
        phi = float(np.clip(np.vdot(now, centred) / np.vdot(centred, centred), *bounds))
        fit = self._fit_law(now - phi * centred)
        settled = self.innovations == "normal"
        for _ in range(_MOST_ROUNDS):
            if settled or not fit.sound:
                break
            best = minimize_scalar(
                lambda trial, held=fit.law: -held.logpdf(now - trial * centred).sum(), bounds=bounds
            )
            settled = -best.fun < fit.loglik + _TOLERANCE
            if not settled:
                phi = float(best.x)
                fit = self._fit_law(now - phi * centred, start=fit.law)
        return AutoregressiveStepsFit.from_law(
            fit,
            label=f"ARIMA(1,1,0), {fit.label}",
            n_params=fit.n_params + 1,
            converged=fit.converged and (settled or fit.degenerate),
            dynamics=self,
            index=index,
            autoregression=phi,
            mean_step=float(before.mean()),
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AutoregressiveStepsFit(DynamicsFit):
    """Steps that remember the one before, with shocks drawn from ``law``."""

    autoregression: float
    mean_step: float

    @property
    def innovations(self) -> pd.DataFrame:
        steps = self.index.diff()
        remembered = self.autoregression * (steps.shift() - self.mean_step)
        return steps - remembered - self.mean_innovation

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        values = self.index.to_numpy()[:, 0]
        before, last = np.flatnonzero(~np.isnan(values))[-2:]
        previous = (values[last] - values[before]) / (last - before)
        steps = innovations.transpose(1, 0, 2) + self.mean_innovation
        for step in steps:
            step += self.autoregression * (previous - self.mean_step)
            previous = step
        return (self.start + steps.cumsum(axis=0)[self.years_stale :]).transpose(1, 0, 2)
