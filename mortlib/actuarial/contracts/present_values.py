"""Expected present values of annuities and term insurance, and the survival curves under them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.arguments import check_ages, check_numbers, check_schedule, check_term
from mortlib.actuarial.engine.benefits import NOBODY, Benefits, Placed
from mortlib.actuarial.engine.lifelines import Mortality, Values
from mortlib.actuarial.engine.schedules import COVER, Schedules
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.yields import YieldCurve
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE

_MOST_VALUES = 250_000_000


def annuity_due(
    mortality: Mortality,
    age: ArrayLike,
    discount: float | YieldCurve,
    *,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The value of 1 a year for life, paid in advance: :math:`\ddot a_x = \sum_k v(k)\,{}_kp_x`.

    A forecast gives one value for each path, and observed data give a number. An array of ages
    (or of terms, deferrals or escalations) adds its axes after that of the paths. ``discount`` is
    a yearly rate or a :class:`YieldCurve`; ``year`` and ``basis`` are as in
    :func:`life_expectancy`.

    Payments start after ``deferral`` years and last at most ``term`` years. Each year's 1 comes in
    ``frequency`` equal parts, with deaths spread evenly over the year, and rises by ``escalation``
    on each anniversary of the first payment. Between whole ages the value is interpolated linearly.

    The table is closed above its last age. A life may outlast the forecast, at its last year's
    rates, only if by then it is 110 or has under a 1% chance to be alive; otherwise the error
    names the horizon that is needed.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 90))
    >>> forecast = ml.CBD().fit(data).simulate(horizon=50, n_paths=1000, seed=1)
    >>> ml.annuity_due(forecast, age=[65, 70.5], discount=0.02, frequency=12).shape
    (1000, 2)
    >>> ml.annuity_due(data, age=[65, 70.5], discount=0.02, frequency=12).round(1).tolist()
    [14.3, 11.5]
    """
    schedule = check_schedule(deferral, term, frequency, escalation)
    return _value([mortality], [age], schedule, discount, year, basis, shock)


def annuity_immediate(
    mortality: Mortality,
    age: ArrayLike,
    discount: float | YieldCurve,
    *,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The value of 1 a year for life, paid in arrears: :math:`a_x = \sum_{k>0} v(k)\,{}_kp_x`.

    Each payment comes at the end of its year or part of a year. Otherwise like :func:`annuity_due`.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> round(ml.annuity_due(data, 65, 0.02) - ml.annuity_immediate(data, 65, 0.02), 6)
    1.0
    """
    start, *rest = check_schedule(deferral, term, frequency, escalation)
    return _value([mortality], [age], [start + 1 / frequency, *rest], discount, year, basis, shock)


def joint_life_annuity(
    mortality: Mortality,
    age: ArrayLike,
    spouse_age: ArrayLike,
    discount: float | YieldCurve,
    *,
    spouse_mortality: Mortality | None = None,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The value of 1 a year while both live, :math:`\sum_k v(k)\,{}_kp_x\,{}_kp_y`.

    On each path the lives are independent, and the first death is spread evenly over its year. The
    spouse follows ``spouse_mortality``, by default the same. Otherwise like :func:`annuity_due`.

    >>> import mortlib as ml
    >>> men, women = (ml.load("denmark", sex=sex) for sex in ("male", "female"))
    >>> round(ml.joint_life_annuity(men, 65, 62, 0.02, spouse_mortality=women), 1)
    12.8
    """
    schedule = check_schedule(deferral, term, frequency, escalation)
    both = [mortality, mortality if spouse_mortality is None else spouse_mortality]
    return _value(both, [age, spouse_age], schedule, discount, year, basis, shock)


def reversionary_annuity(
    mortality: Mortality,
    age: ArrayLike,
    spouse_age: ArrayLike,
    discount: float | YieldCurve,
    *,
    spouse_mortality: Mortality | None = None,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The value of 1 a year to a spouse after a death, :math:`\ddot a_y - \ddot a_{xy}`.

    The life aged ``age`` is the one whose death starts the payments, which fall on the dates of
    that life's own pension. Otherwise like :func:`joint_life_annuity`.

    >>> import mortlib as ml
    >>> men, women = (ml.load("denmark", sex=sex) for sex in ("male", "female"))
    >>> round(ml.reversionary_annuity(men, 65, 62, 0.02, spouse_mortality=women), 1)
    5.4
    """
    schedule = check_schedule(deferral, term, frequency, escalation)
    both = [mortality, mortality if spouse_mortality is None else spouse_mortality]
    return _value(both, [age, spouse_age], schedule, discount, year, basis, shock, reverts=True)


def term_insurance(
    mortality: Mortality,
    age: ArrayLike,
    discount: float | YieldCurve,
    *,
    term: ArrayLike | None,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The value of 1 at the end of the year of death, :math:`\sum_{k<n} v(k+1)\,{}_kp_x\,q_{x+k}`.

    The cover lasts :math:`n` = ``term`` years; ``term=None`` insures the whole life. Otherwise like
    :func:`annuity_due`.

    >>> import mortlib as ml
    >>> round(term_insurance(ml.load("denmark", sex="male"), 50, 0.02, term=10), 3)
    0.054
    """
    return _value([mortality], [age], [0, check_term(term), COVER, 0], discount, year, basis, shock)


def survival(
    mortality: Mortality,
    age: ArrayLike,
    times: ArrayLike | None = None,
    *,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> FloatArray:
    r"""The chance :math:`{}_tp_x` of being alive at each of ``times``, for cash flows of your own.

    The times are the last axis, after those of the paths and of any array of ages. By default they
    are 0, 1, 2, ... years, until nobody is left. Otherwise like :func:`annuity_due`.

    >>> import mortlib as ml
    >>> ml.survival(ml.load("denmark", sex="male"), 65, [0, 10.5, 70]).round(2).tolist()
    [1.0, 0.78, 0.0]
    """
    ages = check_ages("age", age, mortality)
    if times is None:
        times = np.arange(OLDEST_AGE + 2 - int(ages.min()))
    dates = check_numbers("times", times, "years from now, 0 or more", 0, 1000)
    # To be alive at a date is to receive the one payment of an annuity that starts then.
    ages = ages.reshape(ages.shape + (1,) * dates.ndim)
    return _value([mortality], [ages], [dates, 1, 1, 0], 0.0, year, basis, shock, curves_only=True)


def _value(
    mortality: list[Mortality],
    ages: list[Any],
    schedule: list[Any],
    discount: float | YieldCurve,
    year: int | None,
    basis: str | None,
    shock: Shock | None,
    *,
    reverts: bool = False,
    curves_only: bool = False,
) -> Values:
    """Contracts on one life or two, with an axis for the paths if any mortality is a forecast."""
    ages = list(map(check_ages, ("age", "spouse_age"), ages, mortality))
    try:
        arrays = np.broadcast_arrays(*schedule, *ages)
    except ValueError:
        raise MortlibError("Arrays of ages, terms and so on must have the same length.") from None
    placed = _placed(
        mortality, [array.ravel() for array in arrays], reverts, [year] * len(ages), basis, shock
    )
    if arrays[0].size * placed.cohorts.n_paths > _MOST_VALUES:
        raise MortlibError(
            f"{arrays[0].size:,} values on each of {placed.cohorts.n_paths:,} paths are too many "
            "to hold. Ask for fewer; a Portfolio adds up any number of members."
        )
    valuation = placed.by_path(discount)
    values = np.concatenate([valuation(curves) for curves in placed.cohorts.curves()])
    if curves_only:
        # A tiny chance is always far off in proportion, so the years lived are judged.
        placed.cohorts.warn(lambda curves: curves.sum(axis=0), in_years=True)
    else:
        placed.cohorts.warn(valuation)
    values = values.reshape(-1, *arrays[0].shape)
    if any(isinstance(source, Forecast) for source in mortality):
        return values
    return values[0] if arrays[0].ndim else float(values[0])


def _placed(
    mortality: list[Mortality], columns: list[FloatArray], reverts: bool, *options: Any
) -> Placed:
    schedules, schedule = Schedules(*(column.astype(float) for column in columns[:4])).distinct()
    own = np.arange(count := len(schedule))
    nobody, spouse = np.full(count, NOBODY), own + count
    parts = [(1.0, [own, nobody if len(mortality) == 1 else spouse])]
    if reverts:
        parts = [(1.0, [spouse, nobody]), (-1.0, [own, spouse])]
    return Benefits(
        ages=np.concatenate(columns[4:]),
        sources=np.repeat(np.arange(len(mortality)), count),
        n_holders=count,
        schedules=schedules,
        holder=np.tile(own, len(parts)),
        amount=np.repeat([sign for sign, _ in parts], count),
        schedule=np.tile(schedule, len(parts)),
        lives=np.hstack([lives for _, lives in parts]),
    ).on(mortality, *options)
