"""Expected present values of annuities and term insurance."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.lifelines import Lifeline, Mortality, Values, survivors
from mortlib.actuarial.yields import YieldCurve, discount_factors
from mortlib.forecast.closing import OLDEST_AGE


@dataclass(frozen=True, kw_only=True)
class Shock:
    r"""A stress, :math:`q \to \text{factor} \cdot q`, plus ``first_year`` in the first year.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> longevity = Shock(factor=0.8)
    >>> round(ml.annuity_due(data, 65, 0.02, shock=longevity) / ml.annuity_due(data, 65, 0.02), 2)
    1.08
    """

    factor: float = 1.0
    first_year: float = 0.0

    def __post_init__(self) -> None:
        numbers = isinstance(self.factor, Real) and isinstance(self.first_year, Real)
        if not (numbers and 0 <= self.factor < np.inf and -1 <= self.first_year <= 1):
            raise MortlibError(
                "A shock has a factor of 0 or more (0.8 for 20% lower) and a first_year between "
                f"-1 and 1 (0.0015 for 1.5 per thousand), not {self.factor} and {self.first_year}."
            )

    def _applied_to(self, q: FloatArray) -> FloatArray:
        shocked = q * self.factor
        shocked[:, :1] += self.first_year
        return shocked.clip(0, 1)


def annuity_due(
    mortality: Mortality,
    age: int,
    discount: float | YieldCurve,
    *,
    term: int | None = None,
    deferral: int = 0,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The value of 1 at the start of each year of life, :math:`\ddot a_x = \sum_k v(k)\,{}_kp_x`.

    A forecast gives one value for each path, and observed data give a number. ``discount`` is a
    yearly rate or a :class:`YieldCurve`. Payments start after ``deferral`` years, and there are at
    most ``term`` of them. ``year`` and ``basis`` are as in :func:`life_expectancy`.

    Ages past the last are filled by :func:`kannisto`. A life may outlast the forecast, at its last
    year's rates, only if by then it is 110 or has under a 1% chance to be alive; otherwise the
    error names the horizon that is needed.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 90))
    >>> forecast = ml.CBD().fit(data).simulate(horizon=50, n_paths=1000, seed=1)
    >>> prices = ml.annuity_due(forecast, age=65, discount=0.02)
    >>> prices.shape, bool(prices.mean() > ml.annuity_due(data, age=65, discount=0.02))
    ((1000,), True)
    """
    first = check_count("deferral", deferral, 0)
    last = OLDEST_AGE if term is None else first + check_count("term", term) - 1
    line = Lifeline.of(mortality, age, year, basis, length=last)
    times = np.arange(first, min(last, OLDEST_AGE - line.ages[0]) + 1)
    prices = discount_factors(discount, times)
    return line.value(lambda rates, q: _alive(q, shock)[:, times] @ prices)


def annuity_immediate(
    mortality: Mortality,
    age: int,
    discount: float | YieldCurve,
    *,
    term: int | None = None,
    deferral: int = 0,
    year: int | None = None,
    basis: str | None = None,
    shock: Shock | None = None,
) -> Values:
    r"""The value of 1 at the end of each year survived, :math:`a_x = \sum_{k>0} v(k)\,{}_kp_x`.

    Otherwise like :func:`annuity_due`.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> round(ml.annuity_due(data, 65, 0.02) - ml.annuity_immediate(data, 65, 0.02), 6)
    1.0
    """
    first = check_count("deferral", deferral, 0) + 1
    return annuity_due(
        mortality, age, discount, term=term, deferral=first, year=year, basis=basis, shock=shock
    )


def term_insurance(
    mortality: Mortality,
    age: int,
    discount: float | YieldCurve,
    *,
    term: int | None,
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
    length = None if term is None else check_count("term", term)
    line = Lifeline.of(mortality, age, year, basis, length=length)
    prices = discount_factors(discount, 1 + np.arange(len(line.ages)))
    return line.value(lambda rates, q: -np.diff(_alive(q, shock), axis=1) @ prices)


def _alive(q: FloatArray, shock: Shock | None) -> FloatArray:
    if shock is not None and not isinstance(shock, Shock):
        raise MortlibError(f"shock must be a Shock, such as Shock(factor=0.8), not {shock!r}.")
    return survivors(q if shock is None else shock._applied_to(q))
