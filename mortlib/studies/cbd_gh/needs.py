"""What the chapter ``cbd-gh`` needs."""

from dataclasses import dataclass

from mortlib._core.checks import check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib.data import MortalityData
from mortlib.studies._shared.parameters import from_parameters
from mortlib.studies._shared.window import Bounds, Window, choose_window, observed_years

PAPER = {"population": "ITA", "sex": "male", "first_year": 1969, "last_year": 1999}

_FEWEST_YEARS_TO_FIT = 16


@dataclass(frozen=True)
class Study(Window):
    """The window. The backtest fits ``training``, and finds its outcomes in ``held_back``."""

    training: MortalityData
    held_back: MortalityData


def choose(
    data: MortalityData, ages: Bounds, years: Bounds, cohort_age: int, test_years: int
) -> Study:
    """Choose the data. The backtest takes the years after them if it can, else their last ones."""
    check_count("test_years", test_years, 2)
    data = observed_years(data, "cbd-gh", years[1])
    window = choose_window(
        data,
        chapter="cbd-gh",
        ages=ages,
        years=years,
        usual_ages=(60, 90),
        usual_span=70,
        fewest_years=_FEWEST_YEARS_TO_FIT,
        annuity_ages=(None, 80),
    )
    everything, data = data, window.data
    ages = int(data.ages[0]), int(data.ages[-1])
    if not data.ages[0] <= cohort_age <= data.ages[-1] - test_years:
        raise MortlibError(
            f"The backtest follows a cohort for {test_years} years within ages {ages[0]} to "
            f"{ages[1]}, and cohort_age is {cohort_age}. Change it, or lower test_years."
        )
    end = int(data.years[-1])
    origin = end if end + test_years <= everything.years[-1] else end - test_years
    usable = data.rates.dropna(axis=1, how="all").columns
    usable = usable[usable <= origin]
    if len(usable) < _FEWEST_YEARS_TO_FIT:
        raise DataError(
            f"The chapter cbd-gh needs {_FEWEST_YEARS_TO_FIT} years to fit and {test_years} to "
            f"test, and {data.label} leaves {len(usable)} to fit. Choose a longer series, or "
            "lower test_years."
        )
    origin = int(usable[-1])
    return Study(
        data,
        window.missing_years,
        training=data.select(years=(None, origin)),
        held_back=everything.select(ages=ages, years=(int(data.years[0]), origin + test_years)),
    )


prepare = from_parameters(choose, n_paths=1000)
