"""The death rates that one life meets year by year, in observed data or on each simulated path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine import cells
from mortlib.actuarial.engine.age_groups import open_group_warning, wide_group_warning
from mortlib.actuarial.engine.improved import Following, Generational
from mortlib.actuarial.engine.sources import (
    Mortality,
    check_mortality,
    default_year,
    is_projected,
    last_age,
    years_served,
)
from mortlib.data import MortalityData
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE, closed_year, closure_warning

__all__ = ["OLD_ENOUGH", "Lifeline", "Mortality", "Valuation", "Values", "survivors"]

#: An array with a value for each path of a forecast, or a float for observed data.
Values = Any
#: From central rates and death probabilities, each (paths, years of life), to a row for each path.
Valuation = Callable[[FloatArray, FloatArray], FloatArray]

# A cohort may outlive the horizon, at the last year's rates, if it is this old or this few by then.
OLD_ENOUGH = 110
_FEW_ENOUGH = 0.01


def survivors(q: FloatArray) -> FloatArray:
    """The probabilities of living 0, 1, ... years: one more column than ``q``."""
    alive = np.ones((len(q), q.shape[1] + 1))
    np.cumprod(1 - q, axis=1, out=alive[:, 1:])
    return alive


@dataclass(frozen=True, kw_only=True, eq=False)
class Lifeline:
    """The ages that a life passes through, each with the calendar year whose rate it meets.

    Several lives may be ``joined`` end to end, to be read in one pass over the paths.
    """

    mortality: Mortality
    ages: IntArray
    years: IntArray
    #: What multiplies each death probability, as selection does.
    multiples: FloatArray | None = None
    #: The lives that were joined.
    parts: Sequence["Lifeline"] = ()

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
        youngest = check_mortality(mortality).ages[0]
        age = int(youngest) if age is None else check_whole("age", age, 0)
        if not youngest <= age < OLDEST_AGE:
            raise MortlibError(
                f"{mortality.label} serves ages {youngest} to {OLDEST_AGE - 1}, not {age}."
            )
        year = default_year(mortality) if year is None else check_whole("year", year, 0)
        first, last = years_served(mortality)
        if not first <= year <= last:
            raise MortlibError(f"{mortality.label} has the years {first} to {last}, not {year}.")
        if basis is None:
            basis = "cohort" if is_projected(mortality, year) else "period"
        ages = np.arange(age, OLDEST_AGE + 1)[: None if length is None else max(length, 1)]
        ageing = check_choice("basis", basis, ("cohort", "period")) == "cohort"
        return cls(mortality=mortality, ages=ages, years=year + (ages - age) * ageing)

    @classmethod
    def joined(cls, lines: Sequence["Lifeline"]) -> Self:
        """Lives under the same mortality, end to end."""
        multiples = None
        if any(line.multiples is not None for line in lines):
            multiples = np.concatenate(
                [
                    np.ones(len(one.ages)) if one.multiples is None else one.multiples
                    for one in lines
                ]
            )
        return cls(
            mortality=lines[0].mortality,
            ages=np.concatenate([line.ages for line in lines]),
            years=np.concatenate([line.years for line in lines]),
            multiples=multiples,
            parts=lines,
        )

    def split(self, values: FloatArray) -> list[FloatArray]:
        """The columns of each life that was joined."""
        ends = np.cumsum([len(line.ages) for line in self.parts[:-1]], dtype=int)
        return np.split(values, ends, axis=1)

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
        drawing, read = source, self._drawn_rates
        if isinstance(draw := source._draw, Following):
            source._warn()
            drawing, read = draw.forecast.unchecked(), draw.rates
        for block in drawing._blocks():
            for first in range(0, len(block), most_paths):
                yield self._met(read, block[first : first + most_paths])

    @cached_property
    def median_path(self) -> tuple[FloatArray, FloatArray]:
        """As a block of one path: a forecast's median rates, or the observed ones."""
        source = self.mortality
        if isinstance(source, MortalityData):
            return self._selected(self._observed_rates[np.newaxis])
        if isinstance(draw := source._draw, Following):
            return self._met(draw.rates, draw.forecast._median[np.newaxis])
        return self._met(self._drawn_rates, source._median[np.newaxis])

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
        """Warn if the life starts inside an open group, whose one rate was spread over its ages."""
        source = self.mortality
        table = source.table if isinstance(source, Generational) else source
        age, open_age = max(line.ages[0] for line in self.parts or [self]), cells.rated_open(table)
        if self.warns and open_age is not None and open_age < age:
            warn(
                f"{table.label} has one rate for all ages from {open_age}, so the rates for a life "
                f"aged {age} are a rough estimate. Use data whose open group starts later."
            )

    def warn_of_closure(self, valuation: Valuation, *, in_years: bool = False) -> None:
        """Warn if closing or ungrouping may move the median path's value by half a year, or 2%."""
        source = table = self.mortality
        if not self.warns:
            return

        def value_at(rates: FloatArray) -> FloatArray:
            return valuation(rates, self._probabilities(rates))

        top, year = self.curve_start - 1, source.years[0] - 1
        if isinstance(source, Generational):
            table, top, year = source.table, source.top_age, source.table.years[-1]
        elif isinstance(source, MortalityData):
            year = self._held_years.max()
        if isinstance(table, MortalityData):
            # A curve that smooths thin ages still rests on them.
            top = table.ages[table.rates[year].to_numpy() > 0].max(initial=top)
        open_group, closed = cells.rated_open(table) is not None, self.ages > top
        if not (open_group or closed.any() or (table.widths > 1).any()):
            return
        rates = self.median_path[0]
        found = [wide_group_warning(value_at, rates, self.ages, table, in_years)]
        if open_group:
            found += [open_group_warning(value_at, rates, self.ages, table, int(year), in_years)]
        elif closed.any():
            found += [
                closure_warning(
                    lambda factor: value_at(rates * np.where(closed, factor, 1)),
                    int(top),
                    int(year),
                    table.label,
                    in_years=in_years,
                )
            ]
        for words in filter(None, found):
            warn(words)

    @cached_property
    def curve_start(self) -> int:
        """The age from which the closure gives the rates; past the oldest, if none."""
        if isinstance(self.mortality, Forecast):
            return cells.curve_start(self.mortality)
        return closed_year(self._by_single_ages, self._held_years.max(), self.ages.max())[1]

    def check_horizon(self, q: FloatArray) -> None:
        """Refuse to go on if too many are alive when the years run out."""
        if self.parts:
            for line, own in zip(self.parts, self.split(q), strict=True):
                line.check_horizon(own)
            return
        source = self.mortality
        covered = int(np.sum(self.years <= source.years[-1]))
        needed = min(len(self.ages), OLD_ENOUGH - self.ages[0])
        if covered >= needed or (alive := np.median(survivors(q)[:, covered])) <= _FEW_ENOUGH:
            return
        remedy, drawing = "Take an earlier year or a forecast", source
        if isinstance(source, Forecast) and isinstance(source._draw, Following):
            drawing = source._draw.forecast
        if isinstance(drawing, Generational) or getattr(drawing, "projected_from", None):
            remedy = "Continue the projection with ml.generational(projection, scale)"
        elif isinstance(drawing, Forecast):
            remedy = f"Simulate with horizon={self.years[0] - drawing.years[0] + needed} or more"
        raise MortlibError(
            f"{source.label} ends in {source.years[-1]}, when {alive:.0%} of those aged "
            f"{self.ages[0]} in {self.years[0]} are still alive. {remedy}, or use a shorter term "
            'or basis="period".'
        )

    @property
    def _held_years(self) -> IntArray:
        return np.minimum(self.years, self.mortality.years[-1])

    @cached_property
    def _by_single_ages(self) -> MortalityData:
        assert isinstance(self.mortality, MortalityData)
        years = self._held_years
        return cells.by_single_ages(self.mortality, int(years.min()), int(years.max()))

    @cached_property
    def _observed_rates(self) -> FloatArray:
        """Those of data, or of the cells that lie before a forecast starts."""
        source = self.mortality
        if isinstance(source, Forecast):
            before = self.years < source.years[0]
            assert source.observed is not None
            line = Lifeline(
                mortality=source.observed, ages=self.ages[before], years=self.years[before]
            )
            return line._observed_rates
        rates = cells.observed_rates(self._by_single_ages, self.ages, self._held_years)
        if (lacking := np.isnan(rates)).any():
            raise DataError(
                f"{source.label} lacks the rate at age {self.ages[lacking][0]} in "
                f"{self._held_years[lacking][0]}, which a life aged {self.ages[0]} in "
                f"{self.years[0]} would meet. Choose another year or age."
            )
        return rates

    def _drawn_rates(self, block: FloatArray, ages: IntArray, years: IntArray) -> FloatArray:
        assert isinstance(self.mortality, Forecast)
        return cells.drawn_rates(block, self.mortality, ages, years, self.curve_start)

    def _met(
        self, read: Callable[[FloatArray, IntArray, IntArray], FloatArray], block: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The observed rates until the forecast starts, and then those that ``read`` finds."""
        if (ahead := self.years >= self.mortality.years[0]).all():
            return self._selected(read(block, self.ages, self._held_years))
        rates = np.empty((len(block), len(self.ages)))
        rates[:, ~ahead] = self._observed_rates
        if ahead.any():
            rates[:, ahead] = read(block, self.ages[ahead], self._held_years[ahead])
        return self._selected(rates)

    def _selected(self, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.multiples is not None:
            q = (self._probabilities(rates) * self.multiples).clip(max=1)
            selected = cells.to_rates(q, self.ages, self.mortality.sex)
            rates = np.where(self.multiples == 1, rates, selected)
        return rates, self._probabilities(rates)

    def _probabilities(self, rates: FloatArray) -> FloatArray:
        q = cells.to_q(rates, self.ages, self.mortality.sex)
        source = self.mortality if isinstance(self.mortality, Forecast) else self._by_single_ages
        if np.isinf(source.widths[-1]):
            # The force of mortality is constant in an open group.
            within = (self.ages >= source.ages[-1]) & (self.ages < self.curve_start)
            q[:, within] = -np.expm1(-rates[:, within])
        q[:, self.ages >= last_age(source)] = 1
        return q
