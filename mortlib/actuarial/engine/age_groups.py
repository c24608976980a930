"""How far a value may be off because one rate stands for many ages."""

from collections.abc import Callable

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine.cells import by_single_ages
from mortlib.actuarial.engine.sources import Mortality
from mortlib.data import MortalityData
from mortlib.data.axes import age_label
from mortlib.forecast.closing import OLDEST_AGE, closed_year, error_in_words
from mortlib.forecast.old_age_shape import BORROWING

# The errors in the log rates that cover those measured on HMD, where a group with counts was spread
# from under 80 and from 80 or more, and where nothing shows how old its people are.
_EARLY, _LATE, _BLIND = 0.25, 0.08, 0.5
# The same for a closed group, for each year of its width. Narrower groups did no harm.
_PER_YEAR, _NARROW = 0.007, 10


def open_group_warning(
    value_at: Callable[[FloatArray], FloatArray],
    rates: FloatArray,
    ages: IntArray,
    table: Mortality,
    year: int,
    in_years: bool,
) -> str:
    """Words for a value that rests too much on the open group of ``table``; or none."""
    open_age = int(table.ages[-1])
    if not (inside := ages >= open_age).any():
        return ""
    factors: FloatArray | float = np.exp(_BLIND)
    cause = "and much rests on how its deaths are spread. Use data whose open group starts later."
    if isinstance(table, MortalityData) and table.deaths is not None:
        factors = np.exp(_EARLY if open_age < 80 else _LATE)
    elif isinstance(table, MortalityData) and open_age > BORROWING[0] and len(table.ages) > 2:
        spread = by_single_ages(table, year, year)
        without = spread.select(ages=(None, open_age - 1))
        closed, kept = (closed_year(one, year, OLDEST_AGE)[0] for one in (without, spread))
        factors = np.exp(_LATE / 2) * (closed / kept)[ages - table.ages[0]]
        cause = (
            "which is read as a life table's. If it is a population's own rate, it depends on how "
            f"old that population is: give the exposures too, or load ages=(None, {open_age - 1})."
        )
    error = error_in_words(
        value_at(rates), [value_at(rates * np.where(inside, factors, 1))], in_years=in_years
    )
    return error and (
        f"This value may be {error} off: {table.label} has one rate for all ages from {open_age}, "
        f"{cause}"
    )


def wide_group_warning(
    value_at: Callable[[FloatArray], FloatArray],
    rates: FloatArray,
    ages: IntArray,
    table: Mortality,
    in_years: bool,
) -> str:
    """Words for a value that rests too much on how wide age groups were split; or none."""
    rows = np.searchsorted(table.ages, ages, side="right") - 1
    widths = table.widths[rows]
    widths = np.where(
        (widths > _NARROW) & (ages < table.ages[rows] + widths) & np.isfinite(widths), widths, 0
    )
    if not widths.any():
        return ""
    moved = value_at(rates * np.exp(_PER_YEAR * widths))
    error, widest = (
        error_in_words(value_at(rates), [moved], in_years=in_years),
        rows[widths.argmax()],
    )
    return error and (
        f"This value may be {error} off: {table.label} has one rate for all the ages "
        f"{age_label(table.ages[widest], table.widths[widest])}, and the rates at single ages had "
        "to be estimated from it. Use narrower age groups."
    )
