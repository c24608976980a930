"""A forecast's improvement rates, and the observed ones that lead up to them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data.conversions import q_from_rates
from mortlib.data.ungrouping import ungroup
from mortlib.forecast.blocks import Blocks
from mortlib.forecast.checks import History
from mortlib.forecast.closed import closed_ages, closed_rates

# Ages are pooled over each of these distances in turn, and a narrower pool is believed half as
# much as it could be once it holds so many deaths. Chance then moves a rate by 3% at most.
_DISTANCES, _DEATHS_FOR_HALF = (32, 16, 8, 4, 2), 300
_DEATHS_WITHOUT_COUNTS = 1000
_YEARS_FOR_A_TREND = 10


def improvement_scale(forecast: Blocks, drawn: FloatArray) -> pd.DataFrame:
    """:math:`1 - q_{x,t} / q_{x,t-1}` of one table of what is drawn, after that of the data."""
    ages, known = closed_ages(forecast)[0], observed_years(forecast)
    years = np.arange(known[0] if known.size else forecast.years[0], forecast.years[-1] + 1)
    if len(years) < 2:
        raise MortlibError("An improvement rate needs two years. Use a horizon of 2 or more.")
    own = single_age_q(forecast, drawn.reshape(1, len(forecast.ages), -1))[0]
    q = np.hstack([earlier_q(forecast, years[years < forecast.years[0]]), own])
    table = pd.DataFrame(
        1 - q[:, 1:] / q[:, :-1], pd.Index(ages, name="age"), pd.Index(years[1:], name="year")
    )
    table.attrs = {"sex": forecast.sex}
    return table


def single_age_q(forecast: Blocks, drawn: FloatArray) -> FloatArray:
    """From what the model draws, (paths, ages, years), to q at each single age up to 120."""
    q = q_from_rates(closed_rates(forecast, drawn), *closed_ages(forecast), forecast.sex)
    return np.maximum(q, 1e-300, out=q)


def observed_years(forecast: Blocks) -> IntArray:
    """The years before the forecast in which most of its ages have a rate."""
    if (past := _history(forecast)) is None:
        return np.empty(0, dtype=np.int64)
    known = np.isfinite(past.rates).sum(axis=0)
    return past.years[(known > known.max() / 2) & (past.years < forecast.years[0])]


def earlier_q(forecast: Blocks, years: IntArray) -> FloatArray:
    """The population's q in years before the forecast: single ages up to 120, by years.

    Each year is the forecast's first, times the ratio of that year's deaths to those expected at
    the first year's rates, smoothed over ages. Years without data are interpolated, and years
    before any data take the improvement rate of the forecast's first ten years.
    """
    if not years.size:
        return np.empty((len(closed_ages(forecast)[0]), 0))
    median = forecast._convert(forecast._median, np.arange(len(forecast.ages)), "rate")
    logs = np.log(np.nan_to_num(median, nan=1.0).clip(1e-100))
    known, levels = np.append(observed_years(forecast), forecast.years[0]), logs[:, :1]
    if (past := _history(forecast)) is not None:
        ratios = _smooth_ratios(past, known[:-1], forecast.ages, np.exp(levels))
        levels = np.hstack([levels + np.log(ratios), levels])
    span = min(_YEARS_FOR_A_TREND, len(forecast.years) - 1)
    trend = (logs[:, [span]] - logs[:, :1]) / max(span, 1)
    rates = np.exp(
        np.array([np.interp(years, known, row) for row in levels])
        + trend * (years - known[0]).clip(max=0)
    )
    if forecast.drawn == "q":
        rates = q_from_rates(rates, forecast.ages, forecast.widths, forecast.sex)
    return single_age_q(forecast, rates[np.newaxis])[0]


def _history(forecast: Blocks) -> History | None:
    """The observed rates at the forecast's ages, which in a closed one are not the data's."""
    if forecast._history is not None or (data := getattr(forecast, "observed", None)) is None:
        return forecast._history
    if not np.array_equal(data.ages, forecast.ages):
        data = ungroup(data, open_age=0)
        data = data.select(ages=(None, data.open_age and data.open_age - 1))
    past = History.of(data)
    rates, exposures = (
        pd.DataFrame(values, data.ages).reindex(forecast.ages).to_numpy()
        for values in (past.rates, past.exposures)
    )
    return replace(past, rates=rates, exposures=exposures)


def _smooth_ratios(past: History, years: IntArray, ages: IntArray, rates: FloatArray) -> FloatArray:
    """Of the deaths in each of ``years`` to those that ``rates`` would give: ages by years."""
    columns = years - past.years[0]
    observed, exposures = past.rates[:, columns], past.exposures[:, columns]
    expected = np.where(np.isnan(exposures), _DEATHS_WITHOUT_COUNTS, exposures * rates)
    expected = np.where(np.isnan(observed), 0, expected)
    actual = np.nan_to_num(observed / rates) * expected
    ratios = (actual.sum(axis=0) + 0.5) / (expected.sum(axis=0) + 0.5)
    infant = ages == 0
    for distance in _DISTANCES:
        near = np.exp(-0.5 * (np.subtract.outer(ages, ages) / distance) ** 2)
        near *= np.equal.outer(infant, infant)
        ratios = (near @ actual + _DEATHS_FOR_HALF * ratios) / (near @ expected + _DEATHS_FOR_HALF)
    return ratios
