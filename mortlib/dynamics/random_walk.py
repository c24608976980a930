"""A random walk with drift whose steps follow any law."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_whole
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray
from mortlib.dynamics.base import FEWEST_STEPS, Dynamics, DynamicsFit


@dataclass(frozen=True, kw_only=True)
class RandomWalk(Dynamics):
    r""":math:`k_{t+1} = k_t + X_{t+1}`, with independent steps whose mean is the drift.

    With ``years=(first, last)``, the trend and the rest of the law come from the steps within
    those years alone. None leaves an end open, and paths start from the latest value regardless.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(60, 89))
        >>> ml.CBD(dynamics=RandomWalk(years=(1990, None))).fit(data).walk.n_obs
        22
    """

    years: tuple[int | None, int | None] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.years is not None:
            object.__setattr__(self, "years", _span(self.years))

    def _fit(self, index: pd.DataFrame) -> "RandomWalkFit":
        fit = self._fit_law(self._steps(index))
        label = fit.label
        if self.years:
            chosen = self._chosen(index).index
            label += f" ({chosen[0]}-{chosen[-1]})"
        return RandomWalkFit.from_law(fit, label=label, dynamics=self, index=index)

    def _chosen(self, index: pd.DataFrame) -> pd.DataFrame:
        return index.loc[slice(*self.years)] if self.years else index

    def _steps(self, index: pd.DataFrame) -> FloatArray:
        remedy = "Select more years" + (f", or widen years={self.years}." if self.years else ".")
        return yearly_steps(self._chosen(index), remedy)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RandomWalkFit(DynamicsFit):
    """A random walk whose steps, drift included, are drawn from ``law``."""

    dynamics: RandomWalk

    @property
    def steps(self) -> pd.DataFrame:
        return self.dynamics._chosen(self.index).diff().dropna()

    @property
    def innovations(self) -> pd.DataFrame:
        return self.steps.reindex(self.index.index) - self.mean_innovation

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        steps = innovations + self.mean_innovation
        return self.start + steps.cumsum(axis=1)[:, self.years_stale :]

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        # The sample's covariance, because a law with a power tail may have none.
        covariance = np.cov(self.dynamics._steps(self.index), rowvar=False)
        return errors_of_mean_step(self, covariance, horizon, n_paths, rng)

    def refit(self, index: pd.DataFrame) -> Self:
        return self._with_law_of(self.dynamics._steps(index), index)

    def central_of(self, indices: FloatArray, horizon: int) -> FloatArray:
        years = pd.DataFrame(index=self.index.index[0] + np.arange(indices.shape[1]))
        chosen = self.dynamics._chosen(years).index - years.index[0]
        steps = np.diff(indices[:, chosen], axis=1)
        enough = (~np.isnan(steps)).sum(axis=1).min() >= FEWEST_STEPS
        if self.name != "normal" or not enough or np.isnan(indices[:, -1]).any():
            return super().central_of(indices, horizon)
        ahead = 1 + np.arange(horizon)[:, np.newaxis]
        return indices[:, -1:] + ahead * np.nanmean(steps, axis=1, keepdims=True)

    def resampled(self, rng: np.random.Generator) -> Self:
        steps = self.law.sample(self.n_obs, rng).reshape(self.n_obs, -1)
        return self._with_law_of(steps, self.index)

    def _with_law_of(self, steps: FloatArray, index: pd.DataFrame) -> Self:
        fit = self.dynamics._fit_law(steps, start=self.law)
        return self.from_law(fit, label=self.label, dynamics=self.dynamics, index=index)


def errors_of_mean_step(
    fit: DynamicsFit, covariance: FloatArray, horizon: int, n_paths: int, rng: np.random.Generator
) -> FloatArray:
    """How far each path strays because its drift is a mean of steps with this covariance."""
    covariance = np.atleast_2d(covariance) / fit.n_obs
    errors = rng.multivariate_normal(np.zeros(len(covariance)), covariance, n_paths)
    years = fit.years_stale + 1 + np.arange(horizon)
    return errors[:, np.newaxis] * years[:, np.newaxis]


def yearly_steps(index: pd.DataFrame, remedy: str = "Select more years.") -> FloatArray:
    """The changes between consecutive known years, or an error if they are too few."""
    steps = np.diff(index.to_numpy(dtype=float), axis=0)
    steps = steps[~np.isnan(steps).any(axis=1)]
    if len(steps) < FEWEST_STEPS:
        raise DataError(
            f"A random walk needs at least {FEWEST_STEPS} steps between consecutive years, and "
            f"these data give {len(steps)}. {remedy}"
        )
    return steps


def _span(years: object) -> tuple[int | None, int | None]:
    if isinstance(years, range) and years.step == 1 and years:
        years = years[0], years[-1]
    if isinstance(years, list | tuple) and len(years) == 2:
        first, last = (end if end is None else check_whole("A year", end) for end in years)
        if first is None or last is None or first < last:
            return first, last
    raise MortlibError(f"years is (first, last), such as (1990, None), not {years!r}.")
