"""How certain an observed life expectancy is, and which ages make the gap between two."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.warn import warn
from mortlib.actuarial.contracts.life_tables import fitted, life_table
from mortlib.actuarial.contracts.repeating import by_sex, many_years
from mortlib.actuarial.engine.lifelines import Lifeline, survivors
from mortlib.actuarial.engine.sources import Mortality, check_mortality
from mortlib.data import MortalityData
from mortlib.forecast.intervals import interval_levels
from mortlib.forecast.old_age_shape import AGES_FITTED

# With fewer deaths than this, the estimate is too skewed for a normal interval.
_FEWEST_DEATHS = 30


def life_expectancy_interval(
    data: Any,
    age: int | None = None,
    *,
    year: Any = None,
    level: float = 0.95,
    sex: str | None = None,
    population: str | None = None,
) -> Any:
    r"""Observed period life expectancy, with a confidence interval for the chance in its deaths.

    The result has ``estimate``, ``standard_error``, ``lower`` and ``upper``, with a row for each
    year if there are several. Deaths :math:`D_y` are Poisson counts, so by the delta method, as in
    Chiang's formula, the variance is :math:`\sum_y (\partial e_x / \partial \log m_y)^2 / D_y`. For
    the uncertainty of a future life expectancy, use :meth:`Forecast.interval`. The other options
    are those of :func:`life_expectancy`.

    >>> import mortlib as ml
    >>> life_expectancy_interval(ml.load("denmark", sex="male"), 65).round(2).to_dict()
    {'estimate': 17.44, 'standard_error': 0.05, 'lower': 17.33, 'upper': 17.54}
    """
    reach = ndtri(interval_levels(level)[-1])

    def of(source: Mortality, *_: Any) -> pd.DataFrame | pd.Series:
        if not isinstance(source, MortalityData):
            raise MortlibError(
                "A forecast has no deaths to count. Its prediction interval is "
                "forecast.interval(ml.life_expectancy, age=65)."
            )
        years = many_years(year)
        rows = [_with_error(source, age, one) for one in ([year] if years is None else years)]
        table = pd.DataFrame(rows, columns=["year", "estimate", "standard_error"]).set_index("year")
        table["lower"] = table["estimate"] - reach * table["standard_error"]
        table["upper"] = table["estimate"] + reach * table["standard_error"]
        return table if years else table.iloc[0]

    return by_sex(of, data, sex, population)


def _with_error(data: MortalityData, age: int | None, year: Any) -> tuple[int, float, float]:
    line = Lifeline.of(data, age, year, "period")
    year, first = int(line.years[0]), np.searchsorted(data.ages, line.ages[0], side="right") - 1
    if data.deaths is None or data.deaths[year].isna().all():
        raise DataError(
            f"{data.label} has no counts of deaths for {year}, and a confidence interval needs "
            "them. Load the deaths and exposures, not the rates alone."
        )
    estimate = float(life_table(data, age, year=year, basis="period")["ex"].iloc[0])
    rates, q = (values[0] for values in line.median_path)
    alive = survivors(q[np.newaxis])[0]
    lived = alive[:-1] * np.divide(q, rates, out=np.ones_like(q), where=rates > 0)
    # Those who die at an age lose half of that year, and all that its survivors go on to live.
    losses = rates * (lived[::-1].cumsum()[::-1] - lived + (1 - q) * alive[:-1] / 2)
    deaths = np.nan_to_num(data.deaths[year].to_numpy())
    own = line.ages < line.curve_start
    rows = np.searchsorted(data.ages, line.ages[own], side="right") - 1
    slopes = np.bincount(rows, losses[own], len(deaths)).astype(float)
    # The closure's level rests on the deaths of the last ages.
    closing = deaths * (data.ages + data.widths > line.curve_start - AGES_FITTED)
    slopes += losses[~own].sum() * closing / max(closing.sum(), 1)
    if (total := deaths[first:].sum()) < _FEWEST_DEATHS:
        warn(
            f"{data.label} has only {total:.0f} deaths from age {line.ages[0]} in {year}, so the "
            "interval is rough. Add several years together."
        )
    return year, estimate, float(np.sqrt(np.sum(slopes[deaths > 0] ** 2 / deaths[deaths > 0])))


def decompose_life_expectancy(
    first: Any,
    second: Any = None,
    age: int | None = None,
    *,
    year: Any = None,
    basis: str | None = None,
) -> pd.DataFrame:
    r"""Arriaga's decomposition by age of ``second``'s life expectancy less ``first``'s.

    Each age's ``contribution``, in years, is the sum of a ``direct`` effect on the years lived at
    that age, and an ``indirect`` one, the years that the extra survivors live later. The
    contributions add up to the gap at ``age``, which is by default the youngest that both have.

    Each of the two is anything that :func:`life_table` takes, or a table that it returned. ``year``
    is one year for both, or a pair; with a pair and no ``second``, two years of one population are
    compared. The rows are the age intervals that the two have in common.

    >>> import mortlib as ml
    >>> men, women = (ml.load("denmark", sex=sex) for sex in ("male", "female"))
    >>> parts = decompose_life_expectancy(men, women)
    >>> round(float(parts["contribution"].sum()), 2)
    3.96
    """
    years = many_years(year) or [year, year]
    if len(years) != 2 or (second is None and years[0] == years[1]):
        raise MortlibError(
            "Give two populations, or one with two years, as in year=(1990, 2019); "
            f"not one with year={year!r}."
            if second is None
            else f"year is one year for both populations, or one for each; not {year!r}."
        )
    sources = [
        one if isinstance(one, pd.DataFrame) else check_mortality(fitted(one))
        for one in (first, first if second is None else second)
    ]
    if any(isinstance(one, pd.DataFrame) for one in sources) and (year, basis) != (None, None):
        raise MortlibError("A life table has its own year and basis, so leave those out.")
    if age is None:
        age = max(
            int((one.index if isinstance(one, pd.DataFrame) else one.ages)[0]) for one in sources
        )
    one, other = (
        source
        if isinstance(source, pd.DataFrame)
        else life_table(source, age, year=its_year, basis=basis)
        for source, its_year in zip(sources, years, strict=True)
    )
    if not all(
        {"lx", "Tx"} <= set(table) and age in table.index and table.index.nlevels == 1
        for table in (one, other)
    ):
        raise MortlibError(
            f"Give two tables as ml.life_table returns them, each of one year and with age {age}."
        )
    kinds = [(table.attrs.get("basis"), table.attrs.get("year")) for table in (one, other)]
    if year is None and kinds[0] != kinds[1] and not isinstance(first, pd.DataFrame):
        warn(
            "The first life expectancy is by {} in {}, and the second by {} in {}. ".format(
                *kinds[0], *kinds[1]
            )
            + "Give year= and basis= to say which you want."
        )
    return _arriaga(one, other, age)


def _arriaga(one: pd.DataFrame, other: pd.DataFrame, age: int) -> pd.DataFrame:
    ages = one.index.intersection(other.index)
    ages = ages[ages >= age]
    (l1, t1), (l2, t2) = (
        (table.loc[ages, ["lx", "Tx"]].to_numpy() / table.loc[age, "lx"]).T
        for table in (one, other)
    )
    lived1, lived2 = -np.diff(t1, append=0), -np.diff(t2, append=0)
    direct = l1 * lived2 / l2 - lived1
    indirect = np.append(-t2[1:] * np.diff(l1 / l2), 0)
    return pd.DataFrame(
        {"contribution": direct + indirect, "direct": direct, "indirect": indirect}, ages
    )
