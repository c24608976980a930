"""A table whose rates improve from year to year, held as a forecast."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine import cells
from mortlib.data import MortalityData
from mortlib.forecast import Forecast
from mortlib.forecast.closed import LAST_AGE, closure_of
from mortlib.forecast.improvements import single_age_q


@dataclass(frozen=True, eq=False)
class Link:
    """How the paths of a population's forecast become those of a table."""

    year: int
    #: The table's q in that year, at each single age from ``youngest``.
    q: FloatArray
    youngest: int
    sex: str
    #: The population's q in that year, up to age 120. None if the year is in the forecast.
    population: FloatArray | None

    def improved(self, forecast: Forecast, population: FloatArray) -> FloatArray:
        """The table's q, (paths, ages, years), from the population's from the table's year on."""
        base = population[..., :1] if self.population is None else self.population
        rows = self.youngest - forecast.ages[0] + np.arange(len(self.q))
        return reduced(self.q, (population / base)[:, rows.clip(0, base.shape[-2] - 1)])


@dataclass(frozen=True, eq=False)
class Following:
    """Draws the paths of a table from those of a forecast."""

    link: Link
    forecast: Forecast

    def __call__(self, paths: range, rng: np.random.Generator) -> FloatArray:
        forecast = self.forecast
        drawn = forecast._draw(paths, rng)[..., max(self.link.year - forecast.years[0], 0) :]
        return self.link.improved(forecast, single_age_q(forecast, drawn))

    def rates(self, block: FloatArray, ages: IntArray, years: IntArray) -> FloatArray:
        """Only some cells, (paths, cells), from a block of the forecast: far less work."""
        link, forecast = self.link, self.forecast
        nearest, start = ages.clip(forecast.ages[0], LAST_AGE), closure_of(forecast).top + 1

        def population(ages: IntArray, years: IntArray) -> FloatArray:
            rates = cells.drawn_rates(block, forecast, ages, years, start)
            return np.where(ages < LAST_AGE, cells.to_q(rates, ages, forecast.sex), 1).clip(1e-300)

        if link.population is None:
            distinct, places = np.unique(nearest, return_inverse=True)
            base = population(distinct, np.full(len(distinct), link.year))[:, places]
        else:
            base = link.population[nearest - forecast.ages[0], 0]
        factors = (population(nearest, years) / base)[..., np.newaxis]
        q = reduced(link.q[ages - link.youngest], factors)[..., 0]
        return cells.to_rates(q, ages, link.sex)


def reduced(q: FloatArray, factors: FloatArray) -> FloatArray:
    """``q`` times ``factors`` of shape (..., ages, years), in place. Certain death stays so."""
    factors[..., q >= 1, :] = 1
    factors *= q[:, np.newaxis]
    return np.minimum(factors, 1, out=factors)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Generational(Forecast):
    """What :func:`~mortlib.generational` returns. Its ``notes`` say what was assumed."""

    table: MortalityData
    #: The last age at which the table has a rate of its own. Older ones come from the closure.
    top_age: int
    _inherited: tuple[str, ...] = ()
    _link: Link | None = None

    @cached_property
    def flags(self) -> tuple[str, ...]:
        """Those of the forecast whose improvements these are."""
        return self._inherited

    def following(self, forecast: Forecast) -> Self:
        """The same table under a revision of the same forecast, with no checks or warnings.

        The population's rates in the table's year stay as they were first estimated, so any change
        in the forecast's level reaches the table.
        """
        if self._link is None:
            raise MortlibError(f"{self.label} does not follow a forecast, so it cannot be revised.")
        return replace(
            self,
            years=forecast.years[forecast.years >= self._link.year],
            n_paths=forecast.n_paths,
            family=forecast.family,
            _draw=Following(self._link, forecast),
            _entropy=forecast._entropy,
            _warns=False,
        )

    def __repr__(self) -> str:
        paths = f"{self.n_paths:,} paths, " * (self.n_paths > 1)
        heading = (
            f"<Generational table of {self.label}: {paths}ages {self.ages[0]} to {self.top_age}, "
            f"{self.years[0]} to {self.years[-1]}>"
        )
        return "\n- ".join([heading, *self.notes, *self.flags])
