"""A valuation's assumptions as plain tables, which can be saved, stressed and rolled forward."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.benefits import Placed
from mortlib.actuarial.engine.lifelines import Lifeline
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.sources import is_projected
from mortlib.actuarial.engine.yields import Discount, forward
from mortlib.actuarial.funds.owed import OTHER, Assigned, TableKey
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE

#: A table has so many ages from 0, and as many years. Ages that it lacks are NaN.
SIZE = OLDEST_AGE + 1
# However old the members are, a table has the ages of retirement.
_LATEST_START = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class Central:
    """One table of death probabilities for each key, from ``year``, and the rates of interest."""

    year: int
    #: Those for which the basis has a table, whether or not any life needed it.
    statuses: tuple[str, ...]
    q: Mapping[TableKey, FloatArray]
    #: What multiplies the force of mortality at each age.
    multiples: Mapping[TableKey, FloatArray]
    discount: Discount
    inflation: Discount | None
    shock: Shock | None = None

    def adjusted(self, key: TableKey) -> FloatArray:
        return 1 - (1 - self.q[key]) ** self.multiples[key][:, np.newaxis]

    def place(self, assigned: Assigned) -> Placed:
        tables = [as_forecast(self.adjusted(key), self.year, key[1]) for key in assigned.keys]
        return assigned.on(tables, [self.year] * len(tables), self.inflation, self.shock)

    def value(self, assigned: Assigned) -> float:
        placed = self.place(assigned)
        return float(placed.total(self.discount)(next(placed.cohorts.curves()))[0])

    def key_for(self, status: str, sex: str) -> TableKey:
        return status if status in self.statuses else OTHER, sex

    def later(self, years: int, year: int) -> Self:
        """What these assumptions expect for a valuation so many ``years`` on, in ``year``."""
        return replace(
            self,
            year=year,
            q={key: padded(q[:, year - self.year :]) for key, q in self.q.items()},
            discount=forward(self.discount, years),
            inflation=None if self.inflation is None else forward(self.inflation, years),
        )


def table_of(line: Lifeline, year: int) -> FloatArray:
    """The median q of the line's source, from about the line's age and from ``year``."""
    source = line.mortality
    first_age = max(int(source.ages[0]), min(int(line.ages[0]) // 10 * 10, _LATEST_START))
    years = [int(line.years[0])]
    if is_projected(source, years[0]):
        years = list(range(year, min(int(source.years[-1]), year + OLDEST_AGE - first_age) + 1))
    lines = [Lifeline.of(source, first_age, one, "period") for one in years]
    q = Lifeline.joined(lines).median_path[1].reshape(len(years), -1).T
    return padded(np.pad(q, ((first_age, 0), (0, 0)), constant_values=np.nan))


def padded(q: FloatArray) -> FloatArray:
    """With the last year's rates going on."""
    return np.pad(q[:, :SIZE], ((0, 0), (0, max(SIZE - q.shape[1], 0))), mode="edge")


def youngest_in(q: FloatArray) -> int:
    return int(np.isnan(q[:, 0]).argmin())


def as_forecast(q: FloatArray, year: int, sex: str) -> Forecast:
    """A forecast of one path, which gives no warning."""
    ages = np.arange(youngest_in(q), SIZE)
    path = q[np.newaxis, ages].clip(0, 1)
    return Forecast(
        label="The table",
        ages=ages,
        widths=np.ones(len(ages)),
        sex=sex,
        years=year + np.arange(q.shape[1]),
        n_paths=1,
        drawn="q",
        _draw=lambda paths, rng: path,
        _entropy=0,
        _warns=False,
    )
