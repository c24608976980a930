"""What stands for the dynamics of a model that has no index to move."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.dynamics.base import DynamicsFit
from mortlib.dynamics.random_walk import RandomWalk
from mortlib.laws import Normal


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NoIndex(DynamicsFit):
    """Paths of a table without columns."""

    @classmethod
    def of(cls, index: pd.DataFrame) -> Self:
        """For the years of ``index``."""
        record = {"label": "none", "loglik": 0.0, "n_params": 0, "n_obs": len(index)}
        return cls(dynamics=RandomWalk(), index=index, law=Normal(), **record)  # type: ignore[arg-type]

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        return innovations[..., :0]

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        return np.empty((n_paths, horizon, 0))

    def refit(self, index: pd.DataFrame) -> Self:
        return self.of(index)

    def resampled(self, rng: np.random.Generator) -> Self:
        return self
