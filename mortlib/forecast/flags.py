"""Checks that a projection still looks like human mortality."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.forecast.paths import Forecast

# Below these ages mortality may really fall with age; above them the data are mostly noise.
_AGES_CHECKED = (40, 95)
_AGES_POOLED = 5
_PATHS_FOR_THE_MEDIAN = 200
_MOST_FALL_WITH_AGE = 0.15
_MOST_CHANGE_IN_A_DECADE = 2.5
_MOST_RISE = 3.0
_MOST_RISE_WHEN_YOUNG, _HIGH_WHEN_YOUNG = 10.0, 0.02

_central_paths: WeakKeyDictionary[Forecast, FloatArray] = WeakKeyDictionary()


def projection_flags(forecast: Forecast, *, age: int = 40, until: int | None = None) -> list[str]:
    """What is implausible about a forecast's central path, up to the year ``until``, in words.

    The central path is the median over paths at ages 40 to 95, smoothed over five ages, so neither
    a single wild path nor the noise of a small country raises a flag. It *falls with age* if a
    rate is 15% below that of a younger age. It *runs away* if a rate triples, or moves by a factor
    of 2.5 within ten years. For a life whose ``age`` is under 40, so does a younger rate that grows
    tenfold and passes 2%. Pricing warns of these flags.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 90))
    >>> projection_flags(ml.CBD().fit(data).simulate(horizon=50, n_paths=200, seed=1))
    []
    """
    if not isinstance(forecast, Forecast):
        raise MortlibError(
            f"Give a Forecast, not {type(forecast).__name__}. A fitted model gives one through "
            "simulate()."
        )
    if forecast not in _central_paths:
        few = replace(forecast, n_paths=min(forecast.n_paths, _PATHS_FOR_THE_MEDIAN))
        _central_paths[forecast] = np.log(np.median(few.rates, axis=0).clip(1e-100, 1e100))
    years = forecast.years if until is None else forecast.years[forecast.years <= until]
    central = _central_paths[forecast][:, : len(years)]
    young = (forecast.ages >= age) & (forecast.ages < _AGES_CHECKED[0])
    flags = _adult_flags(*_smoothed(forecast, central), years)
    rise = np.where(central > np.log(_HIGH_WHEN_YOUNG), central - central[:, :1], 0)[young]
    if cell := _first(rise, np.log(_MOST_RISE_WHEN_YOUNG)):
        flags.append(
            f"Mortality runs away: the rate at age {forecast.ages[young][cell[0]]} reaches "
            f"{np.exp(central[young][cell]):.2g} in {years[cell[1]]}."
        )
    return flags


def _adult_flags(ages: IntArray, log_rates: FloatArray, years: IntArray) -> list[str]:
    if not log_rates.size:
        return []
    flags = []
    fall = np.maximum.accumulate(log_rates, axis=0) - log_rates
    if cell := _first(fall, -np.log1p(-_MOST_FALL_WITH_AGE)):
        row, column = cell
        peak = ages[log_rates[:row, column].argmax()]
        flags.append(
            f"Mortality falls with age: in {years[column]} the rate around age {ages[row]} is "
            f"{-np.expm1(-fall[cell]):.0%} below that around {peak}."
        )
    earlier = np.maximum(np.arange(len(years)) - 10, 0)
    in_a_decade, in_all = log_rates - log_rates[:, earlier], log_rates - log_rates[:, :1]
    if cell := _first(np.abs(in_a_decade), np.log(_MOST_CHANGE_IN_A_DECADE)):
        change, since = in_a_decade[cell], years[earlier[cell[1]]]
    elif cell := _first(in_all, np.log(_MOST_RISE)):
        change, since = in_all[cell], years[0]
    if cell:
        flags.append(
            f"Mortality runs away: the rate around age {ages[cell[0]]} "
            f"{'rises' if change > 0 else 'falls'} by a factor of {np.exp(abs(change)):.3g} "
            f"between {since} and {years[cell[1]]}."
        )
    return flags


def _first(values: FloatArray, limit: float) -> tuple[int, int] | None:
    """The worst cell of the first year that passes the limit."""
    columns = np.flatnonzero((values > limit).any(axis=0))
    return (int(values[:, columns[0]].argmax()), int(columns[0])) if columns.size else None


def _smoothed(forecast: Forecast, central: FloatArray) -> tuple[IntArray, FloatArray]:
    low, high = _AGES_CHECKED
    rows = (forecast.ages >= low) & (forecast.ages <= high) & np.isfinite(forecast.widths)
    ages, log_rates = forecast.ages[rows], central[rows]
    if len(ages) < 2 * _AGES_POOLED or np.any(forecast.widths[rows] > 1):
        return ages, log_rates
    pooled = np.median(sliding_window_view(log_rates, _AGES_POOLED, axis=0), axis=-1)
    return ages[_AGES_POOLED // 2 :][: len(pooled)], pooled
