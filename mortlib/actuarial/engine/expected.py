"""The death rates that a basis expects in given calendar years."""

import numpy as np
import pandas as pd

from mortlib._core.checks import check_whole
from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.bases import Basis, mortality_for
from mortlib.actuarial.engine.lifelines import Lifeline
from mortlib.actuarial.engine.sources import Mortality, default_year, years_served
from mortlib.data.axes import spans


def expected_rates(
    cells: pd.DataFrame, basis: Basis, year: int | None, population: str | None
) -> FloatArray:
    """The basis's central rate for each row of ``sex``, ``age`` and perhaps ``year``."""
    sexes = list(cells["sex"].unique())
    sources = dict(zip(sexes, mortality_for(basis, sexes, population), strict=True))
    if year is None and "year" not in cells:
        year = default_year(sources[sexes[0]])
        if len(sources[sexes[0]].years) > 1:
            warn(f"The experience has no years, so it meets the rates of {year}. Give year=.")
    if year is not None:
        cells = cells.assign(year=check_whole("year", year, 0))
    rates = np.empty(len(cells))
    for (sex, its_year), ages in cells.groupby(["sex", "year"])["age"]:
        rates[ages.index] = period_rates(sources[sex], its_year, ages.to_numpy())
    return rates


def period_rates(source: Mortality, year: int, ages: np.ndarray) -> FloatArray:
    if ages.min() < source.ages[0]:
        raise DataError(
            f"{source.label} starts at age {source.ages[0]}, and the experience at {ages.min()}. "
            f"Give younger ages, or take experience.select(ages=({source.ages[0]}, 120))."
        )
    first, last = years_served(source)
    if not first <= year <= last:
        raise DataError(
            f"{source.label} has the years {spans(range(first, last + 1))}, and {year} is needed. "
            f"Give {'a forecast that reaches it' if year > last else 'earlier data'}, or compare "
            f"all years with one, as in year={np.clip(year, first, last)}."
        )
    line = Lifeline.of(source, ages.min(), year, "period", ages.max() + 1 - ages.min())
    median = np.median(np.concatenate([rates for rates, _ in line.blocks()]), axis=0)
    return median[ages - ages.min()]
