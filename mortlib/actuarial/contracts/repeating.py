"""Repeat a calculation for each sex of a basis, and for each of several years."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.errors import MortlibError
from mortlib.actuarial.engine.bases import Basis, keys_for, mortality_for, sex_of
from mortlib.actuarial.engine.sources import Mortality, check_mortality
from mortlib.data.conversions import SEXES


def by_sex(
    calculate: Callable[[Mortality, str | None, str | None], Any],
    basis: Basis,
    sex: str | None,
    population: str | None,
) -> Any:
    """``calculate(mortality, sex, population)`` for ``sex``, or else for each key of a mapping."""
    if not isinstance(basis, Mapping) and population is not None:
        raise MortlibError("population picks one of a mapping's populations, and this is only one.")
    if sex is not None:
        sex = check_choice("sex", sex, SEXES)
        return calculate(mortality_for(basis, [sex], population)[0], sex, population)
    if not isinstance(basis, Mapping):
        return calculate(check_mortality(basis), None, None)
    if population is not None or not basis:
        keys_for(basis, [], population)
    named = {key: key[0] if isinstance(key, tuple) else None for key in basis}
    return {
        key: calculate(mortality_for(basis, [sex_of(key)], name)[0], sex_of(key), name)
        for key, name in named.items()
        if population is None or name in (None, population)
    }


def many_years(year: Any) -> list[int] | None:
    """The years, if there is a list of them."""
    if np.ndim(year) == 0:
        return None
    if np.ndim(year) > 1 or not len(year):
        raise MortlibError(f"year is one year, or a list such as range(1990, 2020); not {year!r}.")
    return [check_whole("year", one, 0) for one in year]


def by_year(values: Any, years: list[int], paths: bool, ages: Any, name: str) -> Any:
    """Label values of shape (years, [paths,] ...), where two axes or fewer allow it."""
    values, index = np.asarray(values), pd.Index(years, name="year")
    if paths:
        values = values.swapaxes(0, 1)
        return (
            pd.DataFrame(values, columns=index).rename_axis("path") if values.ndim == 2 else values
        )
    if values.ndim == 1:
        return pd.Series(values, index, name=name)
    if values.ndim == 2 and np.shape(ages) == values.shape[1:]:
        return pd.DataFrame(values, index, pd.Index(ages, name="age"))
    return values
