"""What a source of mortality serves: which years, which ages, and how it is read by default."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.forecast import Forecast
from mortlib.forecast.closed import LAST_AGE
from mortlib.forecast.closing import OLDEST_AGE

Mortality = Forecast | MortalityData

# A file that starts within so many years of its projection was projected from its start.
_FEWEST_OBSERVED = 10


def check_mortality(given: Any) -> Mortality:
    if isinstance(given, Forecast | MortalityData):
        return given
    remedy = "A fitted model gives a Forecast through simulate() or project()."
    if isinstance(given, Mapping):
        remedy = "Take one population from the mapping."
    raise MortlibError(f"Give a Forecast or a MortalityData, not {type(given).__name__}. {remedy}")


def years_served(source: Mortality) -> tuple[int, int]:
    """The first and the last. A forecast serves the observed years that lead up to it too."""
    first = source.years[0]
    if isinstance(source, Forecast) and (past := source.observed) is not None:
        first = past.years[0] if past.years[-1] + 1 >= first else first
    return int(first), int(source.years[-1])


def first_projected(data: MortalityData) -> int | None:
    """The year from which a publisher's figures are a projection, if there is one."""
    if data.projected_from is None or len(data.years) == 1:
        return None
    return (
        data.projected_from
        if data.projected_from - data.years[0] >= _FEWEST_OBSERVED
        else int(data.years[0])
    )


def is_projected(source: Mortality, year: int) -> bool:
    if isinstance(source, Forecast):
        return True
    return (first := first_projected(source)) is not None and year >= first


def default_year(source: Mortality) -> int:
    """A forecast's first year, or the last that was observed."""
    if isinstance(source, Forecast):
        return int(source.years[0])
    if (first := first_projected(source)) is None:
        return int(source.years[-1])
    if first == source.years[0]:
        raise MortlibError(
            f"{source.label} is a projection for {first} to {source.years[-1]}, so no year is an "
            "obvious one to value in. Give year=, and the life is followed by cohort from then. "
            "ml.generational(projection) makes a basis of it."
        )
    # Figures for five-year periods leave the years between them empty.
    return int(source.rates.loc[:, : first - 1].dropna(axis=1, how="all").columns[-1])


def last_age(source: Mortality) -> int:
    """The age at which all die. A closed forecast says so itself."""
    closed = isinstance(source, Forecast) and np.isinf(source.widths[-1])
    return LAST_AGE if closed and source.ages[-1] == LAST_AGE else OLDEST_AGE
