"""Period and cohort life tables, and life expectancy."""

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.actuarial.lifelines import Lifeline, Mortality, Values, survivors
from mortlib.data.conversions import years_lived_by_those_dying

_RADIX = 100_000
_LAST_ROW = 110


def life_table(
    mortality: Mortality,
    age: int | None = None,
    *,
    year: int | None = None,
    basis: str | None = None,
) -> pd.DataFrame:
    r"""The life table, :math:`l_{x+1} = l_x (1 - q_x)`, of 100,000 people aged ``age`` in ``year``.

    By default it starts at the youngest age.
    The columns are HMD's: ``mx``, ``qx``, ``ax``, ``lx``, ``dx``, ``Lx``, ``Tx`` and ``ex``. Age
    groups stay groups, and the last row is open. A forecast gives the table of its median rates.
    ``year`` and ``basis`` are as in :func:`life_expectancy`.

    A cohort table, the default for a forecast, follows those of its *first* age. Its ``ex`` at 65
    is theirs when they reach 65, years later, and so is not ``life_expectancy(age=65)``. The
    table's heading says which it is, and ``attrs`` holds its ``basis``, ``year`` and ``sex``.

    >>> import mortlib as ml
    >>> table = ml.life_table(ml.load("us-hmd", sex="female"), year=2019)
    >>> table.loc[[0, 65], "ex"].round(1).tolist()
    [81.5, 20.9]
    """
    line = Lifeline.of(mortality, age, year, basis)
    paths = line.evaluate(lambda rates, q: np.stack([rates, q], axis=1))
    line.warn_of_closure(_expectancy, in_years=True)
    rates, q = np.median(paths, axis=0)[:, np.newaxis]
    alive, lived = survivors(q)[0], _years_lived(rates, q)[0]

    on_the_curve = line.ages >= line.curve_start()
    has_row = np.isin(line.ages, mortality.ages) | (on_the_curve & (line.ages <= _LAST_ROW))
    has_row[0] = True
    starts = np.flatnonzero(has_row & (alive[:-1] > 0))
    lx, big_lx = _RADIX * alive[starts], _RADIX * np.add.reduceat(lived, starts)
    dx = -np.diff(lx, append=0)
    tx = big_lx[::-1].cumsum()[::-1]
    ages, mx = line.ages[starts], dx / big_lx
    ax = years_lived_by_those_dying(
        mx[:, np.newaxis], ages, np.diff(ages, append=np.inf), mortality.sex
    )
    columns = {"mx": mx, "qx": dx / lx, "ax": ax[:, 0], "lx": lx, "dx": dx, "Lx": big_lx}
    table = pd.DataFrame(columns | {"Tx": tx, "ex": tx / lx}, index=pd.Index(ages, name="age"))
    year, by_cohort = int(line.years[0]), line.years[-1] > line.years[0]
    table.attrs = {"basis": "cohort" if by_cohort else "period", "year": year, "sex": mortality.sex}
    heading = f"cohort aged {ages[0]} in {year}" if by_cohort else f"period {year}"
    return table.rename_axis(columns=heading)


def life_expectancy(
    mortality: Mortality,
    age: int | None = None,
    *,
    year: int | None = None,
    basis: str | None = None,
) -> Values:
    r"""The mean remaining lifetime, :math:`e_x = \sum_{k \ge 0} L_{x+k} / l_x`.

    The life is aged ``age``, by default the youngest, in ``year``.
    A forecast gives one value for each path, and observed data give a number. ``basis="cohort"``
    follows a life through the calendar years; ``"period"`` keeps one year's rates throughout. By
    default a forecast is read by cohort from its first year, and data by period in their last.

    >>> import mortlib as ml
    >>> round(ml.life_expectancy(ml.load("denmark", sex="male"), 65), 1)
    17.4
    """
    line = Lifeline.of(mortality, age, year, basis)
    return line.value(_expectancy, in_years=True)


def _expectancy(rates: FloatArray, q: FloatArray) -> FloatArray:
    return _years_lived(rates, q).sum(axis=1)


def _years_lived(rates: FloatArray, q: FloatArray) -> FloatArray:
    """Person-years at each age. They are deaths over the rate, however deaths fall in the year."""
    return survivors(q)[:, :-1] * np.divide(q, rates, out=np.ones_like(q), where=rates > 0)
