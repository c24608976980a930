"""Survival curves of many cohorts, of one population or several, in one pass over the paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, cycle
from typing import Self

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.lifelines import Lifeline, Mortality
from mortlib.actuarial.engine.shocks import Shock, shocked
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE
from mortlib.forecast.together import simulated_together

#: The chance of being alive, of shape (years from now, cohorts, paths).
Curves = FloatArray

# Paths are valued in slices of so many, whose curves stay in the processor's cache.
_PATHS_AT_ONCE = 125


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Lives of whole ages, each followed along its own line. A last cohort never dies."""

    #: For each source of mortality, its lines from the youngest.
    lines: Sequence[Sequence[Lifeline]]
    shock: Shock | None = None
    #: For each source, what multiplies its force of mortality on each path.
    factors: Sequence[FloatArray] = ()
    least_paths: int = 1
    #: For each source, what multiplies those factors at each age.
    shapes: Sequence[Callable[[IntArray], FloatArray]] = ()
    #: For each line, its cohort and the year from now in which it starts, if some cohorts change
    #: their table and so have a line in each. Otherwise every line is a cohort.
    places: Sequence[Sequence[tuple[int, int]]] = ()

    def __len__(self) -> int:
        return self._count

    @property
    def sources(self) -> list[Mortality]:
        return [lines[0].mortality for lines in self.lines]

    @cached_property
    def n_years(self) -> int:
        return 1 + max(int(years.max()) for years, _ in self._places)

    @cached_property
    def n_paths(self) -> int:
        counts = {source.n_paths for source in self.sources if isinstance(source, Forecast)}
        counts |= {self.least_paths, *map(len, self.factors)}
        if len(counts - {1}) > 1:
            raise MortlibError(
                f"The forecasts have {' and '.join(f'{n:,}' for n in sorted(counts))} paths. "
                "Simulate the same number of each, and better together, with Joint or LiLee."
            )
        return max(counts)

    def on(self, sources: Sequence[Mortality]) -> Self:
        """The same cohorts under other mortality, of the same ages and years."""
        pairs = zip(self.lines, sources, strict=True)
        return replace(
            self, lines=[[replace(one, mortality=new) for one in own] for own, new in pairs]
        )

    def curves(self) -> Iterator[Curves]:
        """Those of a few paths at a time. A source of one path is the same on all."""
        streams = [self._slices(number) for number in range(len(self.lines))]
        for first in range(0, self.n_paths, _PATHS_AT_ONCE):
            last = min(first + _PATHS_AT_ONCE, self.n_paths)
            factors = [one if len(one) == 1 else one[first:last] for one in self.factors]
            yield self._survival([next(stream) for stream in streams], factors, last - first)

    def warn(self, valuation: Callable[[Curves], FloatArray], *, in_years: bool = False) -> None:
        """Of unrelated forecasts, and of a ``valuation`` that rests on a table's closure."""
        forecasts = [source for source in self.sources if isinstance(source, Forecast)]
        if any(forecast._warns for forecast in forecasts) and not simulated_together(*forecasts):
            warn(
                "These forecasts were not simulated together, so how they move with each other is "
                "an accident of their seeds. The mean is sound, but not the spread. Fit both "
                "populations at once, with Joint(model) or LiLee()."
            )
        for number, cells in enumerate(self._cells):

            def alone(rates: FloatArray, q: FloatArray, number: int = number) -> FloatArray:
                usual = [other.median_path[1] for other in self._cells]
                usual[number] = q
                return valuation(self._survival(usual, (), 1))

            cells.warn_of_open_group()
            cells.warn_of_closure(alone, in_years=in_years)

    @cached_property
    def _count(self) -> int:
        return 2 + max(int(cohorts.max()) for _, cohorts in self._places)

    @cached_property
    def _cells(self) -> list[Lifeline]:
        """For each source, the ages and years of all its cohorts, end to end."""
        return [Lifeline.joined(lines) for lines in self.lines]

    @cached_property
    def _places(self) -> list[tuple[IntArray, IntArray]]:
        """For each source, the year from now and the cohort of each of its cells."""
        places, numbers = [], count()
        given = self.places or [[(next(numbers), 0) for _ in lines] for lines in self.lines]
        for lines, own in zip(self.lines, given, strict=True):
            lengths = [len(line.ages) for line in lines]
            cohorts, starts = np.repeat(own, lengths, axis=0).T
            places.append((starts + np.concatenate(list(map(np.arange, lengths))), cohorts))
        return places

    def _slices(self, number: int) -> Iterator[FloatArray]:
        for block, (_, q) in enumerate(self._cells[number].blocks(_PATHS_AT_ONCE)):
            if not block:
                self._cells[number].check_horizon(q)
            yield from cycle([q]) if len(q) == 1 else [q]

    def _survival(
        self, q: Sequence[FloatArray], factors: Sequence[FloatArray], n_paths: int
    ) -> Curves:
        curves = np.zeros((self.n_years + 1, len(self), n_paths))
        curves[0] = curves[:, -1] = 1
        for number, dying in enumerate(q):
            years, cohorts = self._places[number]
            ages = self._cells[number].ages
            if factors:
                shape = self.shapes[number](ages) if self.shapes else 1
                dying = 1 - (1 - dying) ** (factors[number][:, np.newaxis] * shape)
            curves[years + 1, cohorts] = 1 - shocked(dying, self.shock, years == 0, ages).T
            oldest = ages == OLDEST_AGE
            curves[years[oldest] + 1, cohorts[oldest]] = 0
        for year in range(1, self.n_years):
            curves[year + 1] *= curves[year]
        return curves
