"""A table at every single age to the oldest, as it stands or rated by years of age."""

from dataclasses import replace
from numbers import Real

import numpy as np

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine.lifelines import Lifeline, survivors
from mortlib.data import MortalityData
from mortlib.data.surfaces import labelled
from mortlib.forecast.closing import OLDEST_AGE

_MOST_YEARS = 30
_AGE_JUDGED = 65


def rated(table: MortalityData, years: float) -> MortalityData:
    r"""The table rated up by ``years`` of age, :math:`q'_x = q_{x+n}`; down, if they are negative.

    A rating up, or set-forward, suits lives in poor health; a rating down is a setback. Between
    whole years, :math:`\log q` is interpolated. Rate a table before giving it to
    :func:`generational`, so that each life improves at its true age.

    >>> import mortlib as ml
    >>> table = ml.load("denmark", sex="male", years=(2012, 2012))
    >>> round(ml.annuity_due(rated(table, 3), 65, 0.02) - ml.annuity_due(table, 68, 0.02), 9)
    0.0
    """
    if not isinstance(table, MortalityData):
        raise MortlibError(
            f"rated takes a table, as ml.load returns it, not {type(table).__name__}. Rate the "
            "table first, as in ml.generational(ml.rated(table, 3), scale)."
        )
    if isinstance(years, bool) or not isinstance(years, Real) or not abs(years) <= _MOST_YEARS:
        raise MortlibError(
            f"A rating is a number of years from {-_MOST_YEARS} to {_MOST_YEARS}, not {years!r}."
        )
    own, select = all_ages(table), table.select_q
    # The rated table holds the closure's rates as its own, so it could not warn of them later.
    line = Lifeline.of(table, max(own[0], _AGE_JUDGED), int(table.years[-1]), "period")
    line.warn_of_closure(lambda _, q: survivors(q).sum(axis=1), in_years=True)
    ages = np.arange(max(np.ceil(own[0] - years), 0), OLDEST_AGE + 1).astype(np.int64)
    if select is not None:
        selected = ages[(ages + years >= select.index[0]) & (ages + years <= select.index[-1])]
        values = _between(select.to_numpy(), select.index.to_numpy(), selected + years)
        select = labelled(values, selected, select.columns).rename_axis(columns="duration")
    q = _between(single_age_q(table, table.years), own, ages + years)
    moved = MortalityData.from_q(labelled(q, ages, table.years), sex=table.sex)
    way = f"rated {'down' if years < 0 else 'up'} by {abs(years):g} year{'s' * (abs(years) != 1)}"
    return replace(
        table,
        rates=moved.rates,
        q=moved.q,
        widths=moved.widths,
        deaths=None,
        name=f"{table.name} {way}",
        graduated=True,
        given_as_q=True,
        select_q=select,
        _lookup=None,
    )


def all_ages(table: MortalityData) -> IntArray:
    return np.arange(table.ages[0], OLDEST_AGE + 1)


def single_age_q(table: MortalityData, years: IntArray) -> FloatArray:
    """All its ages by ``years``, ungrouped and closed. What the table lacks is missing."""
    q = np.empty((len(all_ages(table)), len(years)))
    for column, year in enumerate(years):
        try:
            q[:, column] = Lifeline.of(table, None, int(year), "period").median_path[1][0]
        except DataError:
            # A table by year of birth lacks the old in its first years, and the young in its last.
            if not table.single_ages or len(table.years) == 1:
                raise
            known = table.q[year].reindex(all_ages(table))
            q[:, column] = known.mask(known.eq(1).cummax(), 1)
    return q


def _between(q: FloatArray, ages: IntArray, wanted: FloatArray) -> FloatArray:
    """The rows of ``q`` at ages that need not be whole."""
    rows = np.interp(wanted, ages, np.arange(len(ages)))
    share = (rows % 1)[:, np.newaxis]
    return q[np.floor(rows).astype(int)] ** (1 - share) * q[np.ceil(rows).astype(int)] ** share
