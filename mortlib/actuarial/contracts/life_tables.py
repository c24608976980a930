"""Period and cohort life tables, and life expectancy."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.arguments import check_ages
from mortlib.actuarial.engine.lifelines import Lifeline, Mortality, Values, survivors
from mortlib.actuarial.engine.shocks import Shock, shocked
from mortlib.data.conversions import years_lived_by_those_dying

_RADIX = 100_000
_LAST_ROW = 110


def life_table(
    mortality: Mortality,
    age: int | None = None,
    *,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> pd.DataFrame:
    r"""The life table, :math:`l_{x+1} = l_x (1 - q_x)`, of 100,000 people aged ``age`` in ``year``.

    By default it starts at the youngest age.
    The columns are HMD's: ``mx``, ``qx``, ``ax``, ``lx``, ``dx``, ``Lx``, ``Tx`` and ``ex``. Age
    groups stay groups, and the last row is open. A forecast gives the table of its median rates.
    ``year``, ``basis`` and ``shock`` are as in :func:`life_expectancy`.

    A cohort table, the default for a forecast, follows those of its *first* age. Its ``ex`` at 65
    is theirs when they reach 65, years later, and so is not ``life_expectancy(age=65)``. The
    table's heading says which it is, and ``attrs`` holds its ``basis``, ``year`` and ``sex``.

    >>> import mortlib as ml
    >>> table = ml.life_table(ml.load("us-hmd", sex="female"), year=2019)
    >>> table.loc[[0, 65], "ex"].round(1).tolist()
    [81.5, 20.9]
    """
    line = Lifeline.of(mortality, age, year, basis)
    paths = line.evaluate(lambda rates, q: np.stack(_stressed(rates, q, shock), axis=1))
    line.warn_of_open_group()
    line.warn_of_closure(partial(_expectancy, shock), in_years=True)
    rates, q = np.median(paths, axis=0)[:, np.newaxis]
    alive, lived = survivors(q)[0], _years_lived(rates, q)[0]

    on_the_curve = line.ages >= line.curve_start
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
    age: ArrayLike | None = None,
    *,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The mean remaining lifetime, :math:`e_x = \sum_{k \ge 0} L_{x+k} / l_x`.

    The life is aged ``age``, by default the youngest, in ``year``.
    A forecast gives one value for each path, and observed data give a number. ``basis="cohort"``
    follows a life through the calendar years; ``"period"`` keeps one year's rates throughout. By
    default a forecast is read by cohort from its first year, and data by period in their last.
    An array of ages adds its axes after that of the paths, and between whole ages the result is
    interpolated linearly. A :class:`Shock` stresses the death probabilities.

    >>> import mortlib as ml
    >>> round(ml.life_expectancy(ml.load("denmark", sex="male"), 65), 1)
    17.4
    """

    def at(whole: int | None) -> Values:
        line = Lifeline.of(mortality, whole, year, basis)
        return line.value(partial(_expectancy, shock), in_years=True)

    if age is None:
        return at(None)
    ages = check_ages("age", age, mortality)
    wholes = np.unique([np.floor(ages), np.ceil(ages)])
    shares = (1 - np.abs(np.subtract.outer(wholes, ages))).clip(0)
    values = np.tensordot([at(int(whole)) for whole in wholes], shares, (0, 0))
    return values if values.ndim else float(values)


def _expectancy(shock: Shock | None, rates: FloatArray, q: FloatArray) -> FloatArray:
    return _years_lived(*_stressed(rates, q, shock)).sum(axis=1)


def _stressed(
    rates: FloatArray, q: FloatArray, shock: Shock | None
) -> tuple[FloatArray, FloatArray]:
    """Both under a shock. Those who die live the same part of their last year."""
    if shock is None:
        return rates, q
    stressed = shocked(q, shock)
    stressed[:, -1] = 1
    with np.errstate(divide="ignore", invalid="ignore"):
        part = np.where(q > 1e-8, 1 / rates - (1 - q) / q, 0.5)
    return stressed / (1 - stressed + part * stressed), stressed


def _years_lived(rates: FloatArray, q: FloatArray) -> FloatArray:
    """Person-years at each age. They are deaths over the rate, however deaths fall in the year."""
    return survivors(q)[:, :-1] * np.divide(q, rates, out=np.ones_like(q), where=rates > 0)
