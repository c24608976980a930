"""The death rates that one life meets year by year, in observed data or on each simulated path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE, Closure, closed_year, closure_warning

Mortality = Forecast | MortalityData
#: An array with a value for each path of a forecast, or a float for observed data.
Values = Any
#: From central rates and death probabilities, each (paths, years of life), to a row for each path.
Valuation = Callable[[FloatArray, FloatArray], FloatArray]

# A cohort may outlive the horizon, at the last year's rates, if it is this old or this few by then.
OLD_ENOUGH = 110
_FEW_ENOUGH = 0.01
# The last group is open and lives 1 / m years: centuries, on a path whose rates fall towards zero.
_LEAST_LAST_RATE = 0.5
# From this age on, an open group's one rate is near enough to that of each age in it.
_FLAT_ENOUGH = 95


def survivors(q: FloatArray) -> FloatArray:
    """The probabilities of living 0, 1, ... years: one more column than ``q``."""
    alive = np.ones((len(q), q.shape[1] + 1))
    np.cumprod(1 - q, axis=1, out=alive[:, 1:])
    return alive


@dataclass(frozen=True, kw_only=True, eq=False)
class Lifeline:
    """The ages that a life passes through, each with the calendar year whose rate it meets.

    Several lives may stand end to end, from the youngest, to be read in one pass over the paths.
    """

    mortality: Mortality
    ages: IntArray
    years: IntArray

    @classmethod
    def of(
        cls,
        mortality: Mortality,
        age: int | None,
        year: int | None,
        basis: str | None,
        length: int | None = None,
    ) -> Self:
        """A life aged ``age`` at the start of ``year``, for ``length`` years or to its end."""
        if not isinstance(mortality, Forecast | MortalityData):
            raise MortlibError(
                f"Give a Forecast or a MortalityData, not {type(mortality).__name__}. "
                "A fitted model gives a Forecast through simulate() or project()."
            )
        projected = isinstance(mortality, Forecast)
        youngest, (first, last) = mortality.ages[0], mortality.years[[0, -1]]
        age = int(youngest) if age is None else check_whole("age", age, 0)
        if not youngest <= age < OLDEST_AGE:
            raise MortlibError(
                f"{mortality.label} serves ages {youngest} to {OLDEST_AGE - 1}, not {age}."
            )
        year = int(first if projected else last) if year is None else check_whole("year", year, 0)
        if not first <= year <= last:
            raise MortlibError(f"{mortality.label} has the years {first} to {last}, not {year}.")
        if basis is None:
            basis = "cohort" if projected else "period"
        ages = np.arange(age, OLDEST_AGE + 1)[: None if length is None else max(length, 1)]
        ageing = check_choice("basis", basis, ("cohort", "period")) == "cohort"
        return cls(mortality=mortality, ages=ages, years=year + (ages - age) * ageing)

    @property
    def warns(self) -> bool:
        return not isinstance(self.mortality, Forecast) or self.mortality._warns

    def blocks(self, most_paths: int = 1000) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Central rates and death probabilities, each (paths, cells). Data are one path."""
        source = self.mortality
        if isinstance(source, MortalityData):
            yield self.median_path
            return
        # Taking what the model draws spares converting the cells that no life meets.
        for block in source._blocks():
            for first in range(0, len(block), most_paths):
                rates = self._rates_in(block[first : first + most_paths], source)
                yield rates, self._probabilities(rates)

    @cached_property
    def median_path(self) -> tuple[FloatArray, FloatArray]:
        """As a block of one path: a forecast's median rates, or the observed ones."""
        source = self.mortality
        if isinstance(source, Forecast):
            rates = self._rates_in(source._median[np.newaxis], source)
        else:
            rates = self._observed_rates(source)[np.newaxis]
        return rates, self._probabilities(rates)

    def evaluate(self, valuation: Valuation) -> FloatArray:
        """Apply ``valuation`` along every path."""
        values: list[FloatArray] = []
        for rates, q in self.blocks():
            if not values:
                self.check_horizon(q)
            values.append(valuation(rates, q))
        return np.concatenate(values)

    def value(self, valuation: Valuation, *, in_years: bool = False) -> Values:
        """One value for each path of a forecast, or a number for observed data."""
        values = self.evaluate(valuation)
        self.warn_of_open_group()
        self.warn_of_closure(valuation, in_years=in_years)
        return values if isinstance(self.mortality, Forecast) else float(values[0])

    def warn_of_open_group(self) -> None:
        """Warn if the life starts inside an open group that is too wide for one rate."""
        source = self.mortality
        within = source.ages[-1] < min(self.ages[0], _FLAT_ENOUGH)
        is_open = np.isinf(source.widths[-1])
        if self.warns and is_open and within and source.ages[-1] < self.curve_start:
            warn(
                f"{source.label} has one rate for all ages from {source.ages[-1]}, which is no "
                f"guide to a life aged {self.ages[0]}. Leave out that group, with "
                f"ages=(None, {source.ages[-1] - 1}), and the table is closed by a rising curve."
            )

    def warn_of_closure(self, valuation: Valuation, *, in_years: bool = False) -> None:
        """Warn if the closure may move the median path's value by half a year, or else by 2%."""
        source, top = self.mortality, self.curve_start - 1
        if not self.warns or self.ages.max() <= top:
            return
        year = source.years[0] - 1
        if isinstance(source, MortalityData):
            # A curve that smooths thin ages still rests on them.
            year = self._held_years.max()
            top = source.ages[source.rates[year].to_numpy() > 0].max(initial=top)

        def value_of(factor: float) -> FloatArray:
            scaled = self.median_path[0] * np.where(self.ages > top, factor, 1)
            return valuation(scaled, self._probabilities(scaled))

        if words := closure_warning(value_of, int(top), int(year), source.label, in_years=in_years):
            warn(words)

    @cached_property
    def curve_start(self) -> int:
        """The age from which the closure gives the rates; past the oldest, if none."""
        source = self.mortality
        if isinstance(source, MortalityData):
            return closed_year(source, self._held_years.max(), self.ages.max())[1]
        if np.isfinite(source.widths[-1]):
            return int(source.ages[-1] + source.widths[-1])
        # A probability of dying says nothing about the rate in an open group.
        return int(source.ages[-1]) if source.drawn == "q" else OLDEST_AGE + 1

    @property
    def _held_years(self) -> IntArray:
        return np.minimum(self.years, self.mortality.years[-1])

    @property
    def _rows(self) -> IntArray:
        return np.searchsorted(self.mortality.ages, self.ages, side="right") - 1

    def _observed_rates(self, data: MortalityData) -> FloatArray:
        rates = np.empty(len(self.ages))
        for year in np.unique(self._held_years):
            ages = self.ages[met := self._held_years == year]
            if data.rates[year].notna().any():
                rates[met] = closed_year(data, year, ages.max())[0][ages - data.ages[0]]
            if data.rates[year].isna().all() or np.isnan(rates[met]).any():
                raise DataError(
                    f"{data.label} lacks rates in {year} that a life aged {self.ages[0]} in "
                    f"{self.years[0]} would meet. Choose another year or age."
                )
        return rates

    def _rates_in(self, block: FloatArray, forecast: Forecast) -> FloatArray:
        """From what the model draws, (paths, ages, years), to the rates that this life meets."""
        ages, widths = forecast.ages, forecast.widths
        own: BoolArray = self.ages < self.curve_start
        rows, columns = self._rows[own], self._held_years - forecast.years[0]

        def as_rates(cells: FloatArray, rows: IntArray | slice) -> FloatArray:
            if forecast.drawn == "rate":
                return cells
            return rates_from_q(cells, ages[rows], widths[rows], forecast.sex)

        rates = np.empty((len(block), len(self.ages)))
        rates[:, own] = as_rates(block[:, rows, columns[own], np.newaxis], rows)[..., 0]
        if not own.all():
            closure = Closure.of(ages, widths, forecast.years[0] - 1, forecast.label)
            first, last = columns[~own].min(), columns[~own].max()
            oldest = as_rates(block[:, closure.rows, first : last + 1], closure.rows)
            rates[:, ~own] = closure.extend(oldest, self.ages[~own], columns[~own] - first)
            oldest_age = self.ages == OLDEST_AGE
            rates[:, oldest_age] = np.maximum(rates[:, oldest_age], _LEAST_LAST_RATE)
        if not np.all(rates >= 0):
            raise MortlibError(f"{forecast.label} has missing or negative rates: check its fit.")
        return rates

    def _probabilities(self, rates: FloatArray) -> FloatArray:
        source = self.mortality
        q = q_from_rates(rates[..., np.newaxis], self.ages, np.ones(len(self.ages)), source.sex)
        in_a_group = (source.widths[self._rows] > 1) & (self.ages < self.curve_start)
        q[:, in_a_group, 0] = -np.expm1(-rates[:, in_a_group])
        q[:, self.ages == OLDEST_AGE] = 1
        return q[..., 0]

    def check_horizon(self, q: FloatArray) -> None:
        """Refuse to go on if too many are alive when the years run out."""
        source = self.mortality
        covered = int(np.sum(self.years <= source.years[-1]))
        needed = min(len(self.ages), OLD_ENOUGH - self.ages[0])
        if covered >= needed:
            return
        alive = np.median(survivors(q)[:, covered])
        if alive > _FEW_ENOUGH:
            remedy = (
                f"Simulate with horizon={self.years[0] - source.years[0] + needed} or more"
                if isinstance(source, Forecast)
                else "Take an earlier year or a forecast"
            )
            raise MortlibError(
                f"{source.label} ends in {source.years[-1]}, when {alive:.0%} of those aged "
                f"{self.ages[0]} in {self.years[0]} are still alive. {remedy}, a shorter term, or "
                'basis="period".'
            )
