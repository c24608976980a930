"""Period and cohort life tables, and life expectancy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.contracts.repeating import by_sex, by_year, many_years
from mortlib.actuarial.engine.arguments import check_ages
from mortlib.actuarial.engine.cells import wide_open
from mortlib.actuarial.engine.improved import Generational
from mortlib.actuarial.engine.lifelines import Lifeline, Values, survivors
from mortlib.actuarial.engine.selection import selected
from mortlib.actuarial.engine.shocks import Shock, shocked
from mortlib.actuarial.engine.sources import Mortality
from mortlib.data.conversions import years_lived_by_those_dying
from mortlib.forecast import Forecast
from mortlib.forecast.contract import Fit

_RADIX = 100_000
_LAST_ROW = 110
# Each block of paths holds a rate for so many years of life at most.
_MOST_LIVES = 100


def life_table(
    mortality: Any,
    age: int | None = None,
    *,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
) -> Any:
    r"""The life table, :math:`l_{x+1} = l_x (1 - q_x)`, of 100,000 people aged ``age`` in ``year``.

    By default it starts at the youngest age.
    The columns are HMD's: ``mx``, ``qx``, ``ax``, ``lx``, ``dx``, ``Lx``, ``Tx`` and ``ex``. Age
    groups stay groups, and the last row is open. A forecast gives the table of its median rates.
    Several years give their tables one below another. The options are those of
    :func:`life_expectancy`.

    A cohort table, the default for a forecast, follows those of its *first* age. Its ``ex`` at 65
    is theirs when they reach 65, years later, and so is not ``life_expectancy(age=65)``. The
    table's heading says which it is, and ``attrs`` holds its ``basis``, ``year`` and ``sex``.

    >>> import mortlib as ml
    >>> table = ml.life_table(ml.load("us-hmd", sex="female"), year=2019)
    >>> table.loc[[0, 65], "ex"].round(1).tolist()
    [81.5, 20.9]
    """

    def of(source: Mortality, *_: Any) -> pd.DataFrame:
        def table(year: Any) -> pd.DataFrame:
            return _table(selected(Lifeline.of(source, age, year, basis), duration), shock)

        if (years := many_years(year)) is None:
            return table(year)
        tables = [table(one) for one in years]
        joined = pd.concat(tables, keys=years, names=["year"])
        joined.attrs = tables[0].attrs | {"year": years}
        return joined.rename_axis(columns=tables[0].attrs["basis"])

    return by_sex(of, fitted(mortality), sex, population)


def life_expectancy(
    mortality: Any,
    age: ArrayLike | None = None,
    *,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
) -> Values:
    r"""The mean remaining lifetime, :math:`e_x = \sum_{k \ge 0} L_{x+k} / l_x`.

    The life is aged ``age``, by default the youngest, in ``year``. A forecast gives one value for
    each path; observed data, and the fitted rates of a fit, give a number. An array of ages adds
    its axes after that of the paths, and between whole ages the result is interpolated linearly.

    ``basis="cohort"`` follows a life through the calendar years; ``"period"`` keeps one year's
    rates throughout. By default a forecast is read by cohort from its first year, and data by
    period in their last. In a year before a forecast starts, the life meets the observed rates
    first. A list of years gives a Series by year, or for a forecast a table of paths by years.

    From a mapping by sex or by ``(name, sex)``, ``sex`` and ``population`` choose; without ``sex``
    the result is a mapping too. ``duration``, the whole years since selection, uses a select
    table's select rates. A :class:`Shock` stresses the death probabilities.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> round(ml.life_expectancy(data, 65), 1)
    17.4
    >>> ml.life_expectancy(data, 65, year=[1990, 2000, 2010]).round(1).to_dict()
    {1990: 14.0, 2000: 15.2, 2010: 16.9}
    """

    def of(source: Mortality, *_: Any) -> Values:
        ages = check_ages("age", source.ages[0] if age is None else age, source)
        years, wholes = many_years(year), np.unique([np.floor(ages), np.ceil(ages)])
        each: list[Any] = [year] if years is None else [*years]
        lines = [
            selected(Lifeline.of(source, int(whole), one, basis), duration)
            for one in each
            for whole in wholes
        ]
        batches = [
            lines[first : first + _MOST_LIVES] for first in range(0, len(lines), _MOST_LIVES)
        ]
        values = np.hstack([_expectancies(Lifeline.joined(some), shock) for some in batches])
        shares = (1 - np.abs(np.subtract.outer(wholes, ages))).clip(0)
        values = np.tensordot(values.reshape(len(values), -1, len(wholes)), shares, 1)
        paths = isinstance(source, Forecast)
        values = values.swapaxes(0, 1) if paths else values[0]
        if years is not None:
            return by_year(values, years, paths, age, "life expectancy")
        return values[0] if values[0].ndim else float(values[0])

    return by_sex(of, fitted(mortality), sex, population)


def fitted(given: Any) -> Any:
    """The fitted rates of a fit, or of each in a mapping. Anything else stays as it is."""
    if isinstance(given, Fit):
        return given.fitted_data
    return {key: fitted(one) for key, one in given.items()} if isinstance(given, Mapping) else given


def _expectancies(lives: Lifeline, shock: Shock | None) -> FloatArray:
    """Paths by lives."""

    def valuation(rates: FloatArray, q: FloatArray) -> FloatArray:
        each = zip(lives.parts, lives.split(rates), lives.split(q), strict=True)
        return np.column_stack(
            [_years_lived(*_stressed(m, q, shock, line.ages)).sum(axis=1) for line, m, q in each]
        )

    values = lives.evaluate(valuation)
    lives.warn_of_open_group()
    lives.warn_of_closure(valuation, in_years=True)
    return values


def _table(line: Lifeline, shock: Shock | None) -> pd.DataFrame:
    def stressed(rates: FloatArray, q: FloatArray) -> tuple[FloatArray, FloatArray]:
        return _stressed(rates, q, shock, line.ages)

    paths = line.evaluate(lambda rates, q: np.stack(stressed(rates, q), axis=1))
    line.warn_of_open_group()
    line.warn_of_closure(lambda *both: _years_lived(*stressed(*both)).sum(axis=1), in_years=True)
    rates, q = np.median(paths, axis=0)[:, np.newaxis]
    alive, lived = survivors(q)[0], _years_lived(rates, q)[0]

    starts = np.flatnonzero(_has_row(line) & (alive[:-1] > 0))
    lx, big_lx = _RADIX * alive[starts], _RADIX * np.add.reduceat(lived, starts)
    dx = -np.diff(lx, append=0)
    tx = big_lx[::-1].cumsum()[::-1]
    ages, mx, sex = line.ages[starts], dx / big_lx, line.mortality.sex
    widths = np.diff(ages, append=np.inf)
    ax = years_lived_by_those_dying(mx[:, np.newaxis], ages, widths, sex)[:, 0]
    group = np.isfinite(widths) & (widths > 1) & (dx > 0)
    ax[group] = (big_lx[group] - widths[group] * (lx - dx)[group]) / dx[group]
    columns = {"mx": mx, "qx": dx / lx, "ax": ax, "lx": lx, "dx": dx, "Lx": big_lx}
    table = pd.DataFrame(columns | {"Tx": tx, "ex": tx / lx}, index=pd.Index(ages, name="age"))
    year, by_cohort = int(line.years[0]), line.years[-1] > line.years[0]
    table.attrs = {"basis": "cohort" if by_cohort else "period", "year": year, "sex": sex}
    heading = f"cohort aged {ages[0]} in {year}" if by_cohort else f"period {year}"
    return table.rename_axis(columns=heading)


def _has_row(line: Lifeline) -> np.ndarray:
    """The source's own age intervals have one, and so have the ages that the closure adds."""
    source = line.mortality
    added = (line.ages >= max(line.curve_start, source.ages[-1])) & (line.ages <= _LAST_ROW)
    if np.isfinite(source.widths[-1]):
        added &= line.ages >= source.ages[-1] + source.widths[-1]
    has_row = np.isin(line.ages, source.ages) | (added & (wide_open(source) is None))
    if isinstance(source, Generational):
        has_row &= line.ages <= max(source.top_age, source.table.ages[-1], _LAST_ROW)
    has_row[0] = True
    return has_row


def _stressed(
    rates: FloatArray, q: FloatArray, shock: Shock | None, ages: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Both under a shock. Those who die live the same part of their last year."""
    if shock is None:
        return rates, q
    stressed = shocked(q, shock, ages=ages)
    stressed[:, -1] = 1
    with np.errstate(divide="ignore", invalid="ignore"):
        part = np.where(q > 1e-8, 1 / rates - (1 - q) / q, 0.5)
    return stressed / (1 - stressed + part * stressed), stressed


def _years_lived(rates: FloatArray, q: FloatArray) -> FloatArray:
    """Person-years at each age. They are deaths over the rate, however deaths fall in the year."""
    return survivors(q)[:, :-1] * np.divide(q, rates, out=np.ones_like(q), where=rates > 0)
