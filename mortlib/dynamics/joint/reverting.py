"""An index that returns to a level, and its estimation together with others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.dynamics.base import Dynamics, DynamicsFit
from mortlib.dynamics.joint.covariance import likeliest_covariance, patterns
from mortlib.dynamics.random_walk import RandomWalkFit, yearly_steps
from mortlib.laws import Normal

_MOST_ROUNDS, _TOLERANCE = 500, 1e-9


@dataclass(frozen=True, kw_only=True)
class Reverting(Dynamics):
    r""":math:`k_{t+1} = c + \phi k_t + \epsilon_{t+1}` for one index, given its first value.

    Unlike a stationary ARIMA it lets :math:`\phi` pass 1, so the data can say that the index does
    not revert. ``max_ar`` bounds :math:`|\phi|`.
    """

    max_ar: float = np.inf

    def _fit(self, index: pd.DataFrame) -> "RevertingFit":
        yearly_steps(index)
        values = index.to_numpy()[:, 0]
        known = ~np.isnan(np.diff(values))
        before, after = values[:-1][known], values[1:][known]
        ar = float(np.clip(np.polyfit(before, after, 1)[0], -self.max_ar, self.max_ar))
        fit = self._fit_law((after - ar * before)[:, np.newaxis])
        return RevertingFit.from_law(
            fit, label="AR(1)", n_params=fit.n_params + 1, dynamics=self, index=index, ar=ar
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RevertingFit(DynamicsFit):
    """The coefficient ``ar``; the intercept is the mean of ``law``."""

    dynamics: Reverting
    ar: float

    @property
    def innovations(self) -> pd.DataFrame:
        values = self.index.to_numpy()
        errors = np.vstack([[np.nan], values[1:] - self.ar * values[:-1] - self.mean_innovation])
        return pd.DataFrame(errors, self.index.index, self.index.columns)

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        paths = innovations + self.mean_innovation
        paths[:, 0] += self.ar * self.start
        for year in range(1, paths.shape[1]):
            paths[:, year] += self.ar * paths[:, year - 1]
        return paths[:, self.years_stale :]


def estimate_together(
    parts: Sequence[DynamicsFit], errors: FloatArray, years: pd.Index
) -> tuple[list[DynamicsFit], FloatArray, bool]:
    """Drifts, intercepts and AR coefficients that maximize the joint Gaussian likelihood.

    Each part has one index, with its innovations in a column of ``errors``. Generalized least
    squares and the covariance are updated in turn. Other kinds of dynamics stay as they are.
    Returns the parts, their innovations, and whether the search converged.
    """
    from scipy.optimize import lsq_linear

    terms = []  # the column, the regressor, and bounds on the change in its coefficient
    for column, part in enumerate(parts):
        if isinstance(part, RandomWalkFit | RevertingFit):
            terms.append((column, np.ones(len(years)), -np.inf, np.inf))
        if isinstance(part, RevertingFit):
            lagged = part.index.iloc[:, 0].shift().reindex(years).fillna(0).to_numpy()
            most = part.dynamics.max_ar
            terms.append((column, lagged, -most - part.ar, most - part.ar))
    columns, regressors, lower, upper = map(np.array, zip(*terms, strict=True))
    design = regressors.T[:, np.newaxis] * (columns == np.arange(len(parts))[:, np.newaxis])
    groups, left, converged = list(patterns(errors)), errors, False
    for _ in range(_MOST_ROUNDS):
        covariance = likeliest_covariance(left)
        rows_of_design, rows_of_errors = [], []
        for known, rows in groups:
            whiten = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(known, known)]))
            rows_of_design.append((whiten @ design[np.ix_(rows, known)]).reshape(-1, len(terms)))
            rows_of_errors.append((errors[np.ix_(rows, known)] @ whiten.T).ravel())
        system = np.vstack(rows_of_design), np.concatenate(rows_of_errors)
        change = lsq_linear(*system, bounds=(lower, upper), method="bvls").x
        before, left = left, errors - design @ change
        if (
            converged := np.nanmax(np.abs(left - before) / covariance.diagonal() ** 0.5)
            < _TOLERANCE
        ):
            break
    moved = [
        _moved(part, change[columns == column], covariance[column, column])
        for column, part in enumerate(parts)
    ]
    return moved, left, bool(converged)


def _moved(part: DynamicsFit, change: FloatArray, variance: float) -> DynamicsFit:
    if isinstance(part, RevertingFit):
        most = part.dynamics.max_ar
        part = replace(part, ar=float(np.clip(part.ar + change[1], -most, most)))
    return replace(part, law=Normal(part.law.mean + change[0], variance)) if change.size else part
