"""The trials of the pooled model. Each scores some contestants on one population, or one pair."""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast.backtesting import Target, backtest, standardized_log_rate
from mortlib.models.period.naive import Naive
from mortlib.studies.pooled.contestants import FROM_OBSERVED as FROM_OBSERVED
from mortlib.studies.pooled.contestants import NAIVE, Contestants
from mortlib.studies.pooled.contestants import PARTS as PARTS
from mortlib.studies.pooled.contestants import POOLED as POOLED
from mortlib.studies.pooled.contestants import RIVALS as RIVALS
from mortlib.studies.pooled.contestants import WITH_WARS as WITH_WARS
from mortlib.studies.pooled.measures import PAYMENTS, log_annuity, period_life_expectancy

SVD, IN_THE_POOL = "Lee-Carter by SVD", "Pooled, not left out"

#: The model was settled on outcomes up to this year.
LAST_DESIGN_YEAR = 1999
DESIGN, TEST = f"to {LAST_DESIGN_YEAR}", f"from {LAST_DESIGN_YEAR + 1}"
PANDEMIC, FIRST_YEAR, AGES, PENSION_AGES = 2020, 1950, (55, 89), (55, 94)
HORIZONS, SINGLE_AGES = (1, 5, 10, 20), (55, 65, 75, 85)
#: The last outcome of each period of the trial of limits.
PERIODS = {"1901-1949": 1949, "1950-1999": 1999, "2000-2019": 2019, "2020": 2020, "later": 9999}

#: The groups of origins of the lifetime trial. The trial proper is the two in the middle.
EARLY, FIRST_HALF, SECOND_HALF, LATE = "1950-1965", "1970-1985", "1990-2000", "2005 and 2009"
ORIGINS = {
    EARLY: (1950, 1955, 1960, 1965),
    FIRST_HALF: (1970, 1975, 1980, 1985),
    SECOND_HALF: (1990, 1995, 2000),
    LATE: (2005, 2009),
}
ANNUITY = "annuity"
LIFE_EXPECTANCY = {years: f"e65 in {years} years" for years in (10, 20, 30)}

NEIGHBOURS = (
    "AUT-CHE BEL-FRATNP CAN-USA ESP-PRT EST-LVA FRATNP-ITA GBR_NIR-IRL GBR_SCO-GBRTENW HUN-SVK "
    "LVA-LTU NLD-BEL POL-SVK RUS-UKR SWE-DNK SWE-FIN SWE-NOR"
)
BETWEEN_SEXES = "female less male"

_FEWEST_YEARS, _FEWEST_FOR_A_LIMIT, _YEARS_FOR_A_LIMIT = 10, 20, 70
_LAST_POINT_YEAR = 2016
_PATHS, _PATHS_FOR_A_LIMIT = 1000, 4000
_GROUP_OF = {origin: name for name, origins in ORIGINS.items() for origin in origins}


class TooShort(DataError):
    """The data have no origin with ten years behind it and an outcome after it."""


def point_errors(data: MortalityData, models: Mapping[str, Any]) -> dict[str, float]:
    """10,000 times the mean squared error of the central rates at ages 0-99 in 2000-2016.

    Without ten years of data from 1950 to 1999 there is no result. ``chance`` is the error that
    the true rates would have.
    """
    if data.years[0] > LAST_DESIGN_YEAR - _FEWEST_YEARS + 1:
        return {}
    data = between(data, FIRST_YEAR, _LAST_POINT_YEAR, (0, 99))
    past, later = between(data, 0, LAST_DESIGN_YEAR), between(data, LAST_DESIGN_YEAR + 1, 9999)
    squares = {}
    for name, model in models.items():
        central = model.fit(past).project(len(later.years))
        squares[name] = (central.unchecked().rates[0] - later.rates) ** 2
    if later.exposures is not None:
        squares["chance"] = later.rates / later.exposures
    return {name: 1e4 * float(np.nanmean(values)) for name, values in squares.items()}


def band_scores(data: MortalityData, contestants: Contestants) -> pd.DataFrame:
    """By horizon: the standardized rate's and single ages' scores, from origins 1990 to 2018."""
    data = calm_years(data)
    singles = {
        f"inside at {age}": lambda rates, row=age - AGES[0]: rates[..., row, :]
        for age in SINGLE_AGES
    }
    measures = {"rate": None} | singles
    cases = _cases(contestants, data, range(1990, PANDEMIC - 1), HORIZONS, measure=measures)
    keys = ["model", "horizon"]
    inside = cases.groupby([*keys, "measure"]).inside.mean().unstack("measure")
    scores = _averaged(cases[cases.measure == "rate"], keys, ["error", "CRPS", "inside"])
    return scores.join(inside[list(singles)])


def part_scores(data: MortalityData, contestants: Contestants) -> pd.DataFrame:
    """The same from every fifth year since 1969, for outcomes of the design and of the test."""
    cases = _cases(contestants, calm_years(data), range(1969, PANDEMIC - 1, 5), HORIZONS[:-1])
    cases["period"] = np.where(cases.year <= LAST_DESIGN_YEAR, DESIGN, TEST)
    return _averaged(cases, ["model", "period", "horizon"], ["CRPS", "inside"])


def limit_scores(data: MortalityData, contestants: Contestants) -> pd.DataFrame:
    """By period: next year's 99.5% limit of the standardized rate, from every origin since 1900.

    A fit reads the last 70 years. Where it fails, the naive forecast stands in. ``passed`` is the
    share of limits that were breached; ``limit`` and ``rise`` are shares of the median.
    """
    data = data.select(ages=AGES)
    cases = _cases(
        {NAIVE: Naive()} | contestants,
        data,
        [year for year in data.complete_years()[_FEWEST_FOR_A_LIMIT - 1 :] if year >= 1900],
        measure=Target(standardized_log_rate),
        window=_YEARS_FOR_A_LIMIT,
        n_paths=_PATHS_FOR_A_LIMIT,
    )
    cases = cases[cases.model.isin(contestants)].assign(
        period=lambda cases: pd.cut(cases.year, [0, *PERIODS.values()], labels=list(PERIODS)),
        score=lambda cases: cases["quantile score 99.5%"],
        passed=lambda cases: cases.above,
        limit=lambda cases: np.expm1(cases["quantile 99.5%"] - cases["median"]),
        rise=lambda cases: np.expm1(cases.error),
    )
    columns = ["score", "passed", "limit", "failed", "rise"]
    return _averaged(cases.astype({"period": str}), ["model", "period"], columns)


def lifetime_scores(data: MortalityData, contestants: Contestants) -> pd.DataFrame:
    """By origins: the period life expectancy at 65 up to 30 years on, and the cohort's annuity.

    Forecasts from 1970 on read the years from 1950; earlier ones read those from 1900.
    """
    measures = {
        "life": Target(period_life_expectancy),
        ANNUITY: Target(log_annuity, [1], PAYMENTS - 1),
    }
    parts = []
    for first, early in ((FIRST_YEAR, False), (1900, True)):
        origins = [origin for origin, group in _GROUP_OF.items() if (group == EARLY) == early]
        read = between(data, first, PANDEMIC - 1, PENSION_AGES)
        if not early or read.years[0] <= max(origins) - _FEWEST_YEARS + 1:
            parts.append(_cases(contestants, read, origins, LIFE_EXPECTANCY, measure=measures))
    cases = pd.concat(parts)
    cases["origins"] = cases.origin.map(_GROUP_OF)
    cases["target"] = cases.horizon.map(LIFE_EXPECTANCY).fillna(ANNUITY)
    return _averaged(cases, ["model", "origins", "target"], ["error", "CRPS", "inside", "above"])


def recovery_scores(data: MortalityData, contestants: Contestants) -> pd.DataFrame:
    """By year: the period life expectancy at 65 a year on, from data that end in the pandemic."""
    data = between(data, FIRST_YEAR, 9999, PENSION_AGES)
    origins = range(PANDEMIC, PANDEMIC + 3)
    cases = _cases(contestants, data, origins, measure=Target(period_life_expectancy))
    return _averaged(cases, ["model", "year"], ["error", "CRPS", "inside"])


def gap_scores(pair: Populations, contestants: Contestants) -> pd.DataFrame:
    """The gap between two period life expectancies at 65, ten years on, from 1970 to 2009."""
    first = max(FIRST_YEAR, *(int(one.years[0]) for one in pair.values()))
    pair = pair.select(ages=PENSION_AGES, years=(first, PANDEMIC - 1))
    origins = [origin for origin, group in _GROUP_OF.items() if group != EARLY]
    measure = Target(period_life_expectancy)
    cases = _cases(contestants, pair, origins, [10], measure=measure, gaps=[tuple(pair)])
    cases["period"] = np.where(cases.year <= LAST_DESIGN_YEAR, DESIGN, TEST)
    return _averaged(cases, ["model", "period"], ["CRPS", "inside"])


def calm_years(data: MortalityData) -> MortalityData:
    """Ages 55 to 89, from 1950 to 2019."""
    return between(data, FIRST_YEAR, PANDEMIC - 1, AGES)


def between(
    data: MortalityData, first: int, last: int, ages: tuple[int, int] | None = None
) -> MortalityData:
    """Those of the years from ``first`` to ``last`` that the data have."""
    years = max(first, int(data.years[0])), min(last, int(data.years[-1]))
    return data.select(ages=ages, years=years)


def _cases(
    contestants: Contestants,
    data: MortalityData | Populations,
    origins: Iterable[int],
    horizons: Iterable[int] = (1,),
    n_paths: int = _PATHS,
    **design: Any,
) -> pd.DataFrame:
    """The cases of a backtest, from the origins that have ten years behind them and an outcome."""
    members = list(Populations(data).values())
    earliest = members[0].years[0] + _FEWEST_YEARS - 1
    latest = min(one.years[-1] for one in members) - min(horizons)
    origins = [year for year in origins if earliest <= year <= latest]
    if not origins:
        raise TooShort
    seed = zlib.crc32(members[0].label.encode())
    test = backtest(
        contestants, data, origins=origins, horizons=horizons, n_paths=n_paths, seed=seed, **design
    )
    cases = test.filled(NAIVE).cases if NAIVE in contestants else test.cases
    return cases.assign(
        error=cases.observed - cases["median"],
        inside=cases["inside 90%"],
        above=cases.observed > cases["quantile 99.5%"],
    )


def _averaged(cases: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    groups = cases.groupby(keys, sort=False)
    return pd.concat([groups.size().rename("forecasts"), groups[columns].mean()], axis=1)
