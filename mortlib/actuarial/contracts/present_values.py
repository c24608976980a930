"""Expected present values of annuities and term insurance, and the survival curves under them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib.actuarial.contracts.valuing import Contract, Life
from mortlib.actuarial.engine.arguments import check_numbers, check_schedule, check_term
from mortlib.actuarial.engine.bases import Basis
from mortlib.actuarial.engine.lifelines import Values
from mortlib.actuarial.engine.schedules import COVER
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.sources import last_age
from mortlib.actuarial.engine.yields import YieldCurve


def annuity_due(
    mortality: Basis,
    age: ArrayLike,
    discount: float | YieldCurve,
    *,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    revaluation: ArrayLike = 0,
    guarantee: ArrayLike = 0,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
    inflation: float | YieldCurve | None = None,
    **increases: ArrayLike,
) -> Values:
    r"""The value of 1 a year for life, paid in advance: :math:`\ddot a_x = \sum_k v(k)\,{}_kp_x`.

    A forecast or a generational table gives one value for each path, and observed data give a
    number. An array of ages (or of terms, deferrals and so on) adds its axes after that of the
    paths. ``discount`` is a yearly rate or a :class:`YieldCurve`. ``year``, ``basis``, ``sex``,
    ``population`` and ``duration`` are as in :func:`life_expectancy`.

    Payments start after ``deferral`` years and last at most ``term`` years. Each year's 1 comes in
    ``frequency`` equal parts, with deaths spread evenly over the year. Between whole ages the value
    is interpolated linearly. If the life sees the deferral out, the first ``guarantee`` years are
    paid whether or not it survives them.

    The amount grows by ``revaluation`` a year during the deferral, and then by ``escalation`` on
    each anniversary of the first payment. Either may be ``"inflation"``, to follow ``inflation``: a
    yearly rate or a curve. Then ``escalation_floor`` and ``escalation_cap`` limit each year's rise,
    and ``escalation_inflation`` gives a share of inflation other than 1; likewise for revaluation.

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
    increases |= {"escalation": escalation, "revaluation": revaluation}
    schedule = check_schedule(
        deferral, term, frequency, guarantee, inflation=inflation, **increases
    )
    lives = [Life(mortality, age, sex, duration)]
    return Contract(lives, schedule, basis, shock).value(discount, year, population)


def annuity_immediate(
    mortality: Basis,
    age: ArrayLike,
    discount: float | YieldCurve,
    *,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    revaluation: ArrayLike = 0,
    guarantee: ArrayLike = 0,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
    inflation: float | YieldCurve | None = None,
    **increases: ArrayLike,
) -> Values:
    r"""The value of 1 a year for life, paid in arrears: :math:`a_x = \sum_{k>0} v(k)\,{}_kp_x`.

    Each payment comes at the end of its year or part of a year. Otherwise like :func:`annuity_due`.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> round(ml.annuity_due(data, 65, 0.02) - ml.annuity_immediate(data, 65, 0.02), 6)
    1.0
    """
    increases |= {"escalation": escalation, "revaluation": revaluation}
    schedule = check_schedule(
        deferral, term, frequency, guarantee, inflation=inflation, **increases
    )
    schedule |= {"start": schedule["start"] + 1 / frequency, "lead": 1 / frequency}
    lives = [Life(mortality, age, sex, duration)]
    return Contract(lives, schedule, basis, shock).value(discount, year, population)


def joint_life_annuity(
    mortality: Basis,
    age: ArrayLike,
    spouse_age: ArrayLike,
    discount: float | YieldCurve,
    *,
    spouse_mortality: Basis | None = None,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    revaluation: ArrayLike = 0,
    guarantee: ArrayLike = 0,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
    spouse_sex: str | None = None,
    spouse_duration: int | None = None,
    inflation: float | YieldCurve | None = None,
    **increases: ArrayLike,
) -> Values:
    r"""The value of 1 a year while both live, :math:`\sum_k v(k)\,{}_kp_x\,{}_kp_y`.

    On each path the lives are independent, and the first death is spread evenly over its year. The
    spouse follows ``spouse_mortality``, by default the same. From a mapping by sex, the spouse has
    the other sex, unless ``spouse_sex`` is given. Otherwise like :func:`annuity_due`.

    >>> import mortlib as ml
    >>> men, women = (ml.load("denmark", sex=sex) for sex in ("male", "female"))
    >>> round(ml.joint_life_annuity(men, 65, 62, 0.02, spouse_mortality=women), 1)
    12.8
    """
    increases |= {"escalation": escalation, "revaluation": revaluation}
    schedule = check_schedule(
        deferral, term, frequency, guarantee, inflation=inflation, **increases
    )
    lives = [
        Life(mortality, age, sex, duration),
        Life(spouse_mortality, spouse_age, spouse_sex, spouse_duration),
    ]
    return Contract(lives, schedule, basis, shock).value(discount, year, population)


def reversionary_annuity(
    mortality: Basis,
    age: ArrayLike,
    spouse_age: ArrayLike,
    discount: float | YieldCurve,
    *,
    spouse_mortality: Basis | None = None,
    term: ArrayLike | None = None,
    deferral: ArrayLike = 0,
    frequency: int = 1,
    escalation: ArrayLike = 0,
    revaluation: ArrayLike = 0,
    proportion_married: ArrayLike = 1,
    spouse_before_retirement: bool = False,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
    spouse_sex: str | None = None,
    spouse_duration: int | None = None,
    inflation: float | YieldCurve | None = None,
    **increases: ArrayLike,
) -> Values:
    r"""The value of 1 a year to a spouse after a death, :math:`\ddot a_y - \ddot a_{xy}`.

    The life aged ``age`` is the one whose death starts the payments, which fall on the dates of
    that life's own pension. After a death during the deferral they start when that pension would
    have, or at once with ``spouse_before_retirement``, at the amount as revalued so far.
    ``proportion_married``, the chance that there is a spouse, multiplies the value. Otherwise like
    :func:`joint_life_annuity`.

    >>> import mortlib as ml
    >>> men, women = (ml.load("denmark", sex=sex) for sex in ("male", "female"))
    >>> round(ml.reversionary_annuity(men, 65, 62, 0.02, spouse_mortality=women), 1)
    5.4
    """
    if "guarantee" in increases:
        raise MortlibError(
            "A guarantee belongs to the member's own pension, and leaves the spouse's as it is. "
            "Give it to annuity_due."
        )
    if not isinstance(spouse_before_retirement, bool | np.bool_):
        raise MortlibError(
            f"spouse_before_retirement is True or False, not {spouse_before_retirement!r}."
        )
    increases |= {"escalation": escalation, "revaluation": revaluation}
    schedule = check_schedule(deferral, term, frequency, inflation=inflation, **increases)
    schedule["early"] = spouse_before_retirement
    share = check_numbers("proportion_married", proportion_married, "from 0 to 1", 0, 1)
    lives = [
        Life(mortality, age, sex, duration),
        Life(spouse_mortality, spouse_age, spouse_sex, spouse_duration),
    ]
    return Contract(lives, schedule, basis, shock, reverting=share).value(
        discount, year, population
    )


def term_insurance(
    mortality: Basis,
    age: ArrayLike,
    discount: float | YieldCurve,
    *,
    term: ArrayLike | None,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
) -> Values:
    r"""The value of 1 at the end of the year of death, :math:`\sum_{k<n} v(k+1)\,{}_kp_x\,q_{x+k}`.

    The cover lasts :math:`n` = ``term`` years; ``term=None`` insures the whole life. Otherwise like
    :func:`annuity_due`.

    >>> import mortlib as ml
    >>> round(term_insurance(ml.load("denmark", sex="male"), 50, 0.02, term=10), 3)
    0.054
    """
    schedule = {"start": 0, "term": check_term(term), "frequency": COVER, "escalation": 0}
    lives = [Life(mortality, age, sex, duration)]
    return Contract(lives, schedule, basis, shock).value(discount, year, population)


def survival(
    mortality: Basis,
    age: ArrayLike,
    times: ArrayLike | None = None,
    *,
    year: ArrayLike | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
    sex: str | None = None,
    population: str | None = None,
    duration: int | None = None,
) -> Values:
    r"""The chance :math:`{}_tp_x` of being alive at each of ``times``, for cash flows of your own.

    The times are the last axis, after those of the paths and of any array of ages. By default they
    are 0, 1, 2, ... years, until nobody is left. Otherwise like :func:`annuity_due`.

    >>> import mortlib as ml
    >>> ml.survival(ml.load("denmark", sex="male"), 65, [0, 10.5, 70]).round(2).tolist()
    [1.0, 0.78, 0.0]
    """
    ages = check_numbers("age", age, "a number of years", -np.inf)
    if times is None:
        tables = mortality.values() if isinstance(mortality, Mapping) else [mortality]
        oldest = max((last_age(table) for table in tables), default=0)
        times = np.arange(max(oldest + 2 - int(ages.min().clip(0)), 2))
    dates = check_numbers("times", times, "years from now, 0 or more", 0, 1000)
    # To be alive at a date is to receive the one payment of an annuity that starts then.
    schedule = {"start": dates, "term": 1, "frequency": 1, "escalation": 0}
    lives = [Life(mortality, ages.reshape(ages.shape + (1,) * dates.ndim), sex, duration)]
    return Contract(lives, schedule, basis, shock, chances=True).value(0.0, year, population)
