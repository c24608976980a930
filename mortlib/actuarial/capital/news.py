"""Carry a simulated year, and the revision that it brings, to a later year and to another table.

A model can simulate and refit only the year after its data. What that changes is a ratio to the
central forecast, at each age and each number of years ahead. The same ratios serve a valuation in
a later year, and a table other than the population's.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.actuarial.funds.central import SIZE, as_forecast, youngest_in
from mortlib.forecast import Forecast
from mortlib.forecast.improvements import single_age_q
from mortlib.models.revision import as_drawn


@dataclass(frozen=True, eq=False)
class News:
    """For a valuation at the start of ``year``."""

    year: int
    #: The central forecasts over the years that are simulated.
    simulated: Mapping[Any, Forecast]
    #: The same, going on for as many years after the valuation.
    central: Mapping[Any, Forecast]

    def of_population(self, key: Any, paths: Forecast) -> Forecast:
        """``paths`` with their departures from the central forecast put off until the valuation."""
        if not (gap := self.year - int(paths.years[0])):
            return paths
        count = gap + len(paths.years)
        central = as_drawn(self.central[key], paths)[..., :count]
        usual = as_drawn(self.simulated[key], paths)
        trend = np.divide(central[..., gap:], usual, np.ones(usual.shape), where=usual > 0)

        def draw(rows: range, rng: np.random.Generator) -> FloatArray:
            moved = np.repeat(central, len(rows), axis=0)
            np.multiply(paths._draw(rows, rng), trend, out=moved[..., gap:])
            return moved.clip(max=1) if paths.drawn == "q" else moved

        years = self.central[key].years[:count]
        return replace(paths, years=years, _draw=draw, family=_family(paths), _warns=False)

    def of_table(self, key: Any, paths: Forecast, q: FloatArray, sex: str) -> Forecast:
        """A table from the valuation on, with the departures of what :meth:`of_population` gave."""
        gap, youngest = self.year - int(paths.years[0]), youngest_in(q)
        table = as_forecast(q[:, : SIZE - youngest], self.year, sex)
        central = as_drawn(self.central[key], paths)[..., gap : len(paths.years)]
        usual, own = single_age_q(paths, central), as_drawn(table)
        # Ages and years that the forecast lacks move as its nearest do.
        rows = (table.ages - paths.ages[0]).clip(0, usual.shape[1] - 1)[:, np.newaxis]
        columns = np.arange(len(table.years)).clip(max=usual.shape[2] - 1)

        def draw(some: range, rng: np.random.Generator) -> FloatArray:
            ratios = single_age_q(paths, paths._draw(some, rng)[..., gap:]) / usual
            moved = ratios[:, rows, columns]
            moved[:, own[0] >= 1] = 1
            moved *= own
            return moved.clip(max=1, out=moved)

        same = {"n_paths": paths.n_paths, "_entropy": paths._entropy, "family": _family(paths)}
        return replace(table, _draw=draw, **same)  # type: ignore[arg-type]


def _family(paths: Forecast) -> str:
    return paths.family or str(id(paths))
