"""What the chapter ``backtest`` needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlib._core.checks import check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib.data import MortalityData
from mortlib.forecast.backtesting import standardized_log_rate
from mortlib.forecast.contract import sound_fit
from mortlib.studies._shared.parameters import check_discount, from_parameters
from mortlib.studies._shared.window import Bounds, Window, choose_window
from mortlib.studies.backtest.design import (
    AGES,
    FIRST_ORIGIN,
    FIRST_YEAR,
    GAUSSIAN,
    PANDEMIC,
    rival_models,
)
from mortlib.studies.backtest.solvency import COVER_TERM, Contracts

#: There is no paper. This is the default population, with the counts that HMD adds.
PAPER = {"population": "USA"}

_YEARS_TO_FIT, _YEARS_TO_TEST = 20, 10
_LONGEST_HORIZON = 5
_LAST_PANDEMIC_YEAR = 2022


@dataclass(frozen=True)
class Study(Window):
    """The window, the origins of the backtest, and the shock that the chapter looks into."""

    #: The log of the standardized rate, by year.
    level: pd.Series
    origins: range
    #: The years of the pandemic or, in data without it, the tested year with the steepest rise.
    shock_years: tuple[int, ...]
    contracts: Contracts

    @property
    def first_origin(self) -> int:
        """The first year from which a forecast is made."""
        return self.origins[0]

    @property
    def has_pandemic(self) -> bool:
        """Whether the shock is that of 2020."""
        return self.shock_years[0] == PANDEMIC


def choose(
    data: MortalityData,
    ages: Bounds,
    years: Bounds,
    first_origin: int | None,
    annuity_age: int,
    cover_age: int,
    discount: float,
) -> Study:
    """Choose the data, with twenty years to fit before the first origin and ten after it."""
    check_discount(discount)
    end = int(data.years[-1]) if years[1] is None else years[1]
    window = choose_window(
        data,
        chapter="backtest",
        ages=ages,
        years=years,
        usual_ages=AGES,
        usual_span=max(end - FIRST_YEAR + 1, _YEARS_TO_FIT + _YEARS_TO_TEST),
        fewest_years=_YEARS_TO_FIT + _YEARS_TO_TEST,
        annuity_ages=(None, 70),
    )
    data = window.data
    for name, age in (("annuity_age", annuity_age), ("cover_age", cover_age)):
        if not data.ages[0] <= check_count(name, age, 0) <= data.ages[-1] + 1 - COVER_TERM:
            raise DataError(
                f"The chapter backtest follows a policyholder for {COVER_TERM} years or more "
                f"within ages {data.ages[0]} to {data.ages[-1]}, and {name} is {age}. Change it, "
                "or min_age and max_age."
            )
    level = pd.Series(standardized_log_rate(data)(data.rates.to_numpy()), index=data.rates.columns)
    first = _first_origin(level, first_origin, data.label)
    rises = level.diff().loc[first + 1 :].dropna()
    if PANDEMIC in rises:
        shock_years = tuple(range(PANDEMIC, min(data.years[-1], _LAST_PANDEMIC_YEAR) + 1))
    else:
        shock_years = (int(rises.idxmax()),)
    _check_baseline(data, (first, shock_years[0] - 1, shock_years[-1], int(data.years[-1])))
    return Study(
        data,
        window.missing_years,
        level=level,
        origins=range(first, data.years[-1]),
        shock_years=shock_years,
        contracts=Contracts(annuity_age=annuity_age, cover_age=cover_age, discount=discount),
    )


def _check_baseline(data: MortalityData, ends: tuple[int, ...]) -> None:
    """A rival may fail, but the model that all are measured against may not."""
    for end in sorted(set(ends)):
        try:
            sound_fit(rival_models(data)[GAUSSIAN], data.select(years=(None, end)))
        except MortlibError as error:
            raise DataError(
                f"The chapter backtest needs a sound Lee-Carter fit to {data.label} up to {end}. "
                f"{error}"
            ) from None


def _first_origin(level: pd.Series, given: int | None, label: str) -> int:
    years = level.dropna().index.to_numpy()
    if len(years) < _YEARS_TO_FIT + _YEARS_TO_TEST:
        raise DataError(
            f"The chapter backtest needs {_YEARS_TO_FIT + _YEARS_TO_TEST} years with a rate at "
            f"every age, and {label} has {len(years)}. Lower max_age, or choose a longer series."
        )
    # Each horizon needs an outcome before the pandemic.
    scored = np.isin(years + 1, years) & np.isin(years + _LONGEST_HORIZON, years[years < PANDEMIC])
    earliest = int(years[_YEARS_TO_FIT - 1])
    latest = int(min(years[-_YEARS_TO_TEST - 1], years[scored].max(initial=0)))
    if latest < earliest:
        raise DataError(
            f"The chapter backtest needs {_YEARS_TO_FIT} years to fit, then {_LONGEST_HORIZON} in "
            f"a row before {PANDEMIC}, and {label} starts in {years[0]}. Choose a longer series."
        )
    if given is not None and not earliest <= given <= latest:
        raise MortlibError(f"first_origin must lie from {earliest} to {latest}, not at {given}.")
    return int(np.clip(FIRST_ORIGIN if given is None else given, earliest, latest))


prepare = from_parameters(choose, n_paths=1000)
