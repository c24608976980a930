"""The pooled model, fitted to several populations."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray, Seed
from mortlib.data.keyed import ByPopulation
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations
from mortlib.forecast.contract import Fit, Options
from mortlib.forecast.together import Forecasts
from mortlib.models.pooled.fit import PooledContract, PooledFit
from mortlib.models.pooled.paths import together
from mortlib.models.pooled.ties import correlations


class PooledFits(PooledContract, Fit[Forecasts], ByPopulation[PooledFit]):
    """A mapping from ``(name, sex)`` to :class:`PooledFit`, whose paths are drawn together.

    Each has the forecast that it would have alone, for the years after the latest data of any. All
    share the error in the pool's trend and the year of each shock. Their other surprises are tied
    by :meth:`correlations`. The time to simulate grows with the square of their number.
    """

    def __init__(self, fits: Mapping[Key, PooledFit], *, model: Any, data: Populations) -> None:
        ByPopulation.__init__(self, fits)
        self.model, self.data = model, data

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of every population."""
        return tuple(caution for fit in self.values() for caution in fit.cautions)

    def summary(self) -> pd.DataFrame:
        """A column for each population."""
        return pd.concat({key: fit.summary() for key, fit in self.items()}, axis=1)

    def residuals(self, *, scaled: bool = False) -> ByPopulation[pd.DataFrame]:
        """Each population's residuals, ages by years."""
        return ByPopulation({key: fit.residuals(scaled=scaled) for key, fit in self.items()})

    def correlations(self) -> pd.DataFrame:
        """The correlations of the populations' own surprises, beyond the pool's trend.

        Two populations have a high one if the gap between their death rates has hardly moved.
        """
        courses = [fit._course(name) for (name, _), fit in self.items()]
        values = correlations(courses, self._typical.sexes, self._typical.neighbours)
        keys = pd.MultiIndex.from_tuples(list(self), names=["name", "sex"])
        return pd.DataFrame(values, keys, keys)

    def __repr__(self) -> str:
        return f"<Pooled fits: {self._listed()}>"

    @property
    def _by_population(self) -> Mapping[Key, PooledFit]:
        return self

    @property
    def _typical(self) -> pd.Series:
        return next(iter(self.values()))._pool.latest

    def _central(self, options: Options) -> Forecasts:
        last = int(self.data.years[-1]) + options.horizon
        futures = [fit._future(options) for fit in self.values()]
        paths = [future.central(last - future.year)[np.newaxis] for future in futures]
        return self._forecasts(lambda number, *_: paths[number], options, 0)

    def _draws(self, options: Options, rng: np.random.Generator) -> Forecasts:
        futures = [fit._future(options) for fit in self.values()]
        ends = [future.year for future in futures]
        years = range(min(ends) + 1, max(ends) + 1 + options.horizon)
        names = [name for name, _ in self]
        ties = together(futures, names, self.correlations().to_numpy(), self._typical.sexes)

        def draw(number: int, entropy: int, n_paths: int) -> FloatArray:
            chance = ties.chance(number, entropy)
            return futures[number].paths(years, n_paths, ties, chance, options.uncertainty)

        return self._forecasts(draw, options, rng)

    def _forecasts(
        self, draw: Callable[[int, int, int], FloatArray], options: Options, seed: Seed
    ) -> Forecasts:
        """``draw`` takes a population's number, a block's entropy and its number of paths."""

        def own(number: int, entropy: int, paths: range, _: object) -> FloatArray:
            return draw(number, entropy, len(paths))[..., -options.horizon :]

        return Forecasts.from_draws(
            lambda paths, rng: int(rng.integers(2**63)),
            {key: partial(own, number) for number, key in enumerate(self)},
            self.data,
            seed=seed,
            about={key: fit._about(options) for key, fit in self.items()},
        )
