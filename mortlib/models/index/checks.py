"""Which years of an index are shocks, and whether simulated paths are plausible beside its past."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib._core.warn import warn

# A shock is at least this far above the course of the calm years before it, in logarithms, and
# this many typical yearly steps.
_LEAST_SHOCK, _STEPS_IN_A_SHOCK = 0.06, 3.5
_CALM_YEARS, _FEWEST_CALM_YEARS = 10, 5
# A rise that has lasted longer than this is a new level.
_LONGEST_SHOCK = 4
_RECENT_YEARS, _FEWEST_CHANGES = 60, 10
# Paths are judged this many years on: about the life of a bond.
_YEARS_JUDGED, _YEARS_TO_PASS = 4, 3
_WIDEST_BAND, _MARGIN = 3.0, 0.05
_PATHS_CHECKED, _FEWEST_FOR_A_BAND = 2000, 100


class Shocked(NamedTuple):
    """A year in which the index stood ``excess`` above its course, in logarithms."""

    excess: float
    last_calm_year: int


def typical_step(steps: FloatArray) -> float:
    """The standard deviation of ``steps``, whatever the outliers."""
    return 1.4826 * float(np.median(np.abs(steps - np.median(steps))))


def shocks_of(rates: pd.Series) -> dict[int, Shocked]:
    """The shocks among the latest years, each judged by the calm years before it."""
    logs = np.log(rates.loc[rates.index[-1] - _RECENT_YEARS :])
    years, values = logs.index.to_numpy(), logs.to_numpy()
    steps = np.diff(values)[np.diff(years) == 1]
    if len(steps) < _FEWEST_CHANGES:
        return {}
    least = max(_LEAST_SHOCK, _STEPS_IN_A_SHOCK * typical_step(steps))
    shocks: dict[int, Shocked] = {}
    calm: list[int] = []
    for row, year in enumerate(years.tolist()):
        if calm and year - years[calm[-1]] > _LONGEST_SHOCK:
            calm = []
        if len(before := calm[-_CALM_YEARS:]) >= _FEWEST_CALM_YEARS:
            excess = values[row] - _course(years[before] - year, values[before])
            if excess > least:
                shocks[year] = Shocked(float(excess), int(years[calm[-1]]))
                continue
        calm.append(row)
    return shocks


def _course(times: FloatArray, values: FloatArray) -> float:
    """The level to expect at time 0: the latest calm ones, carried on at the median slope.

    The very last counts alone if it is higher, so that a gradual rise is not taken for a shock.
    """
    first, second = np.triu_indices(len(times), 1)
    slope = np.median((values[second] - values[first]) / (times[second] - times[first]))
    return max(float(np.median((values - slope * times)[-3:])), values[-1] + min(slope, 0))


def warn_of_implausible(paths: pd.DataFrame, rates: pd.Series, label: str) -> None:
    """Compare ``paths`` with the index observed before them."""
    otherwise = "" if label.startswith("Pooled") else ", or forecast by age with Pooled()"
    if flags := implausible(paths, rates):
        heading = f"Do not rely on the index simulated by {label}."
        warn("\n- ".join([heading, *(f"{flag}{otherwise}." for flag in flags)]))


def implausible(paths: pd.DataFrame, rates: pd.Series) -> list[str]:
    """What is wrong with ``paths`` beside the observed index, which way it errs, and the remedy."""
    rates = rates.loc[: paths.columns[0] - 1].dropna()
    return list(_flags(paths, rates)) if len(rates) > _FEWEST_CHANGES else []


def _flags(paths: pd.DataFrame, rates: pd.Series) -> Iterator[str]:
    last, shocks = int(rates.index[-1]), shocks_of(rates)
    year = int(paths.columns[:_YEARS_JUDGED][-1])
    drawn = np.log(paths[year].to_numpy()[:_PATHS_CHECKED] / rates[last])
    logs = np.log(rates).reindex(range(last - _RECENT_YEARS, last + 1))
    changes = logs.diff(year - last).dropna()
    calm = logs.mask(logs.index.isin(list(shocks))).diff(year - last).dropna()
    if len(calm) < _FEWEST_CHANGES:
        return
    middle = float(np.median(drawn))
    history = f"{year - last}-year changes since {changes.index[0] - year + last}"
    excess, calm_year = shocks.get(last, (0.0, last))
    if excess and year - last >= _YEARS_TO_PASS and middle - calm.median() > -excess / 2:
        yield (
            f"It keeps a shock. In {last} the index was {np.expm1(excess):.0%} above the course of "
            f"the years up to {calm_year}, and in {year} the median path is still at "
            f"{np.exp(middle):.0%} of the level of {last}. Unless the shock lasts, a bond's "
            f"expected loss is too high. Fit to the years up to {calm_year}"
        )
    elif (rises := middle > calm.max() + _MARGIN) or middle + excess < calm.min() - _MARGIN:
        yield (
            f"It departs from its history. From {last} to {year} the median path changes by "
            f"{np.expm1(middle):+.0%}, while outside shocks the {history} ran from "
            f"{np.expm1(calm.min()):+.0%} to {np.expm1(calm.max()):+.0%}. So a bond's expected "
            f"loss is too {'high' if rises else 'low'}. Fit to more recent years"
        )
    band, usual = (np.ptp(np.quantile(one, [0.05, 0.95])) for one in (drawn, changes))
    if len(drawn) >= _FEWEST_FOR_A_BAND and band > _WIDEST_BAND * usual > 0:
        yield (
            f"Its band is too wide. In {year} the middle 90% of the paths span {band / usual:.1f} "
            f"times as much as those of the {history}. Unless earlier upheavals return, a bond's "
            "expected loss is too high. Fit to more recent years"
        )
