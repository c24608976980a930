"""Bonds whose payments follow the survival of a cohort."""

import numpy as np

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.lifelines import survivors
from mortlib.actuarial.engine.shocks import Shock, shocked
from mortlib.actuarial.engine.yields import YieldCurve, discount_factors
from mortlib.forecast import Forecast


def longevity_bond(
    forecast: Forecast,
    age: int,
    discount: float | YieldCurve,
    *,
    term: int,
    coupons: bool = False,
    shock: Shock | None = None,
) -> FloatArray:
    r"""The present value :math:`v(T)\,S(T)` on each path; their mean is the bond's price.

    :math:`S(T)` is the share of those aged ``age`` in the forecast's first year who are alive
    after ``term`` years. With ``coupons`` the bond pays :math:`S(t)` at the end of every year up to
    then, as a large book of annuities does. The price carries no premium for longevity risk.

    >>> import mortlib as ml
    >>> fit = ml.OlivierSmith().fit(ml.load("denmark", sex="female", ages=(60, 95)))
    >>> simulated = ml.longevity_bond(fit.simulate(25, 2000, seed=1), 65, 0.02, term=25)
    >>> exact = ml.longevity_bond(fit.best_estimate(25), 65, 0.02, term=25)
    >>> bool(abs(simulated.mean() - exact[0]) < 0.002)
    True
    """
    if not isinstance(forecast, Forecast):
        raise MortlibError(
            f"A longevity bond needs a Forecast, not {type(forecast).__name__}. "
            "A fitted model gives one through simulate()."
        )
    times = np.arange(1 if coupons else check_count("term", term), check_count("term", term) + 1)
    prices = discount_factors(discount, times)
    q = forecast.cohort(age).to_numpy()
    if term > q.shape[1]:
        raise MortlibError(
            f"A term of {term} years from age {age} needs a horizon of {term} and ages up to "
            f"{age + term - 1}; the forecast has {len(forecast.years)} years and ends at age "
            f"{forecast.ages[-1]}."
        )
    return survivors(shocked(q, shock))[:, times] @ prices
