"""Death rates at given single ages and years, from data or from a forecast's paths."""

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data import MortalityData
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.data.ungrouping import single_age_rates, ungroup
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE, Closure, closed_year
from mortlib.forecast.old_age_shape import BORROWING

# From this age on, an open group's one rate is near enough to that of each age in it.
_FLAT_ENOUGH = 95
# The last group is open and lives 1 / m years: centuries, on a path whose rates fall towards zero.
_LEAST_LAST_RATE = 0.5


def wide_open(source: Forecast | MortalityData) -> int | None:
    """The first age of an open group that has a rate, but is too wide for one; if there is one."""
    if np.isfinite(source.widths[-1]) or (age := int(source.ages[-1])) >= _FLAT_ENOUGH:
        return None
    if isinstance(source, Forecast):
        return age if source.drawn == "rate" else None
    return age if not source.given_as_q and (source.rates.iloc[-1] > 0).any() else None


def rated_open(source: Forecast | MortalityData) -> int | None:
    """The same, unless the closure takes the place of that rate."""
    closed = isinstance(source, Forecast) and curve_start(source) <= OLDEST_AGE
    return None if closed else wide_open(source)


def by_single_ages(data: MortalityData, first: int, last: int) -> MortalityData:
    """The years from ``first`` to ``last``, with groups and a wide open group split."""
    if rated_open(data) is not None:
        return ungroup(data.select(years=(first, last)))
    return data if data.single_ages else ungroup(data.select(years=(first, last)), open_age=0)


def observed_rates(data: MortalityData, ages: IntArray, years: IntArray) -> FloatArray:
    """One rate for each age and year, in data by single ages. It is missing where they lack it."""
    rates = np.full(len(ages), np.nan)
    for year in np.unique(years):
        if data.rates[year].notna().any():
            own = ages[met := years == year]
            rates[met] = closed_year(data, year, own.max())[0][own - data.ages[0]]
    return rates


def curve_start(forecast: Forecast) -> int:
    """The age from which the closure gives a forecast's rates; past the oldest, if none."""
    last = int(forecast.ages[-1])
    if np.isfinite(forecast.widths[-1]):
        return last + int(forecast.widths[-1])
    # A probability of dying says nothing about the rate in an open group.
    closable = BORROWING[0] < last < _FLAT_ENOUGH and len(forecast.ages) > 2
    return last if forecast.drawn == "q" or closable else OLDEST_AGE + 1


def drawn_rates(
    block: FloatArray, forecast: Forecast, ages: IntArray, years: IntArray, closed_from: int
) -> FloatArray:
    """From what the model draws, (paths, ages, years), to rates of (paths, cells)."""
    edges, widths, columns = forecast.ages, forecast.widths, years - forecast.years[0]

    def as_rates(cells: FloatArray, rows: IntArray | slice) -> FloatArray:
        if forecast.drawn == "rate":
            return cells
        return rates_from_q(cells, edges[rows], widths[rows], forecast.sex)

    rates, own = np.empty((len(block), len(ages))), ages < closed_from
    if own.any() and (np.isfinite(widths) & (widths > 1)).any():
        used, places = np.unique(columns[own], return_inverse=True)
        single, firsts, _ = single_age_rates(as_rates(block[..., used], slice(None)), edges, widths)
        rates[:, own] = single[:, np.searchsorted(firsts, ages[own], side="right") - 1, places]
    else:
        rows = np.searchsorted(edges, ages[own], side="right") - 1
        rates[:, own] = as_rates(block[:, rows, columns[own], np.newaxis], rows)[..., 0]
    if not own.all():
        closure = Closure.of(edges, widths, forecast.years[0] - 1, forecast.label)
        first, last = columns[~own].min(), columns[~own].max()
        oldest = as_rates(block[:, closure.rows, first : last + 1], closure.rows)
        rates[:, ~own] = closure.extend(oldest, ages[~own], columns[~own] - first)
        at_the_end = ages == OLDEST_AGE
        rates[:, at_the_end] = np.maximum(rates[:, at_the_end], _LEAST_LAST_RATE)
    if not np.all(rates >= 0):
        cell = np.argmin(np.all(rates >= 0, axis=0))
        raise MortlibError(
            f"{forecast.label} has missing or negative rates, as at age {ages[cell]} in "
            f"{years[cell]}. Check its fit or its table, or choose another age or year."
        )
    return rates


def to_q(rates: FloatArray, ages: IntArray, sex: str) -> FloatArray:
    """Of (paths, cells), each cell being one year of age."""
    return q_from_rates(rates[..., np.newaxis], ages, np.ones(len(ages)), sex)[..., 0]


def to_rates(q: FloatArray, ages: IntArray, sex: str) -> FloatArray:
    return rates_from_q(q[..., np.newaxis], ages, np.ones(len(ages)), sex)[..., 0]
