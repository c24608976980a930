"""From an improvement scale to the factors that reduce a base table."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.by_age import all_values, at_ages, read_varying
from mortlib.data.axes import spans
from mortlib.data.scales import Scale, read_scale

_FASTEST = 0.1
PENSION_AGES = (60, 90)


def as_scale(given: Any, ages: IntArray, sex: str, **options: Any) -> Scale:
    """A scale from one number, from numbers at some ages, or from whatever ``read_scale`` takes."""
    if isinstance(given, list | tuple | np.ndarray) and np.asarray(given).dtype.kind in "iuf":
        raise MortlibError(
            "A list of improvement rates does not say which ages they are for. Give a Series by "
            "age, or a DataFrame of ages by years."
        )
    if not isinstance(given, Real | Mapping):
        return read_scale(given, None if sex == "total" else sex, **options)
    if options:
        raise MortlibError(f"{', '.join(options)} would describe a file, and {given!r} is none.")
    rates = read_varying("An improvement rate", given)
    if isinstance(given, bool) or not np.all(np.abs(all_values(rates)) <= _FASTEST):
        raise MortlibError(
            f"An improvement rate is a fraction between {-_FASTEST} and {_FASTEST}, such as 0.015 "
            f"for 1.5% a year; not {given!r}."
        )
    name = f"{given:.2%} a year" if isinstance(given, Real) else f"{rates} by age"
    return Scale(pd.DataFrame({0: at_ages(rates, ages)}, ages), False, f"improvements of {name}")


def reduction_factors(scale: Scale, ages: IntArray, years: IntArray) -> FloatArray:
    """What multiplies the table of the first of ``years`` in each of them: ages by years."""
    rates = scale.rates
    if scale.by_year and rates.columns[0] > years[1]:
        raise MortlibError(
            f"The table is for {years[0]}, and {scale.name} has no improvement rates for "
            f"{spans(range(years[1], rates.columns[0]))}. Give a scale that starts by {years[1]}, "
            "or a later table."
        )
    rows = (ages - rates.index[0]).clip(0, len(rates) - 1)
    columns = (years[1:] - rates.columns[0]).clip(0, rates.shape[1] - 1)
    yearly = rates.to_numpy()[np.ix_(rows, columns)]
    judged = (ages >= PENSION_AGES[0]) & (ages <= PENSION_AGES[1])
    if judged.any() and (last := np.median(yearly[judged, -1])) < 0:
        warn(
            f"With {scale.name}, mortality at pension ages rises by {-last:.1%} a year for ever. "
            "An improvement rate is positive when mortality falls: check the signs."
        )
    return np.hstack([np.ones((len(ages), 1)), np.cumprod(1 - yearly, axis=1)])


def beyond_the_scale(scale: Scale, youngest: int, oldest: int) -> list[str]:
    """Sentences on the ages of a table, and on the years, that the scale does not reach."""
    (first, last), notes = scale.rates.index[[0, -1]], []
    if scale.by_year:
        notes.append(f"The improvement rates of {scale.rates.columns[-1]} apply in later years.")
    if youngest < first:
        notes.append(f"Ages under {first}, where the scale starts, improve as that age does.")
    if oldest > last and scale.rates.loc[last].any():
        notes.append(f"Ages over {last}, where the scale ends, improve as that age does.")
    return notes
