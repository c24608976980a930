"""A random walk with drift whose steps follow any law."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.types import FloatArray
from mortlib.laws import Law, fit_law

_FEWEST_STEPS = 8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RandomWalkFit(LikelihoodFit):
    r""":math:`k_{t+1} = k_t + X_{t+1}`, with independent steps :math:`X_t` drawn from ``law``."""

    law: Law
    #: The law's short name, such as ``"nig"``.
    name: str
    symmetric: bool = False
    #: A row for every calendar year, missing in years without data.
    index: pd.DataFrame

    @property
    def steps(self) -> pd.DataFrame:
        """The observed steps, by the year in which each ends. None spans a missing year."""
        return self.index.diff().dropna()

    @property
    def years_stale(self) -> int:
        """How many years before the data's end the index was last known."""
        return int(np.isnan(self.index.to_numpy()[::-1]).any(axis=1).argmin())

    @property
    def start(self) -> FloatArray:
        """The last known value of the index."""
        return self.index.to_numpy()[-1 - self.years_stale]

    def paths(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """Future values of the index, of shape (paths, horizon, indices)."""
        n_steps = self.years_stale + horizon
        steps = self.law.sample((n_steps, n_paths), rng).reshape(n_steps, n_paths, -1)
        return (self.start + steps.cumsum(axis=0)[-horizon:]).transpose(1, 0, 2)

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """What to add to :meth:`paths` because the drift is only an average of a few steps."""
        covariance = self._step_covariance() / self.n_obs
        errors = rng.multivariate_normal(np.zeros(len(covariance)), covariance, n_paths)
        years = self.years_stale + 1 + np.arange(horizon)
        return errors[:, np.newaxis] * years[:, np.newaxis]

    def refit(self, index: pd.DataFrame) -> Self:
        """The same law fitted to another index, starting from this fit."""
        fitted = _fit_steps(yearly_steps(index), self.name, self.symmetric, self.law)
        return replace(self, index=index, **fitted)

    def resampled(self, rng: np.random.Generator) -> Self:
        """This index with the law that another history, drawn from this fit, would have given."""
        steps = self.law.sample(self.n_obs, rng).reshape(self.n_obs, -1)
        return replace(self, **_fit_steps(steps, self.name, self.symmetric, self.law))

    def _step_covariance(self) -> FloatArray:
        # The sample's, because a law with a power tail may have none.
        return np.atleast_2d(np.cov(yearly_steps(self.index), rowvar=False))


def fit_random_walk(
    index: pd.DataFrame,
    law: str | Sequence[str],
    *,
    symmetric: bool = False,
    choose_by: str = "aic",
) -> RandomWalkFit:
    """Fit ``law`` to the yearly steps of ``index``, which has a row for every calendar year.

    Of several laws, the sound fit with the lowest ``choose_by`` is returned.
    """
    steps = yearly_steps(index)
    fits = [
        RandomWalkFit(
            name=name, symmetric=symmetric, index=index, **_fit_steps(steps, name, symmetric)
        )
        for name in ([law] if isinstance(law, str) else law)
    ]
    sound = [fit for fit in fits if fit.sound]
    return min(sound, key=lambda fit: getattr(fit, choose_by)) if sound else fits[0]


def yearly_steps(index: pd.DataFrame) -> FloatArray:
    """The changes between consecutive known years, or an error if they are too few."""
    steps = np.diff(index.to_numpy(dtype=float), axis=0)
    steps = steps[~np.isnan(steps).any(axis=1)]
    if len(steps) < _FEWEST_STEPS:
        raise DataError(
            f"A random walk needs at least {_FEWEST_STEPS} steps between consecutive years, and "
            f"these data give {len(steps)}. Select more years."
        )
    return steps


def _fit_steps(
    steps: FloatArray, name: str, symmetric: bool, start: Law | None = None
) -> dict[str, Any]:
    sample = steps[:, 0] if steps.shape[1] == 1 else steps
    fit = fit_law(sample, name, symmetric=symmetric, start=start)
    shared = ("label", "loglik", "n_params", "n_obs", "converged", "degenerate", "message", "law")
    return {field: getattr(fit, field) for field in shared}
