"""Bonds whose payments follow the survival of a cohort."""

import numpy as np

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.contracts.present_values import survival
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.yields import YieldCurve, discount_factors
from mortlib.forecast import Forecast


def longevity_bond(
    forecast: Forecast,
    age: int,
    discount: float | YieldCurve,
    *,
    term: int,
    coupons: bool = False,
    year: int | None = None,
    shock: Shock | None = None,
) -> FloatArray:
    r"""The present value :math:`v(T)\,S(T)` on each path; their mean is the bond's price.

    :math:`S(T)` is the share of those aged ``age`` at the start of ``year``, by default the
    forecast's first, who are alive after ``term`` years. With ``coupons`` the bond pays
    :math:`S(t)` at the end of every year up to then, as a large book of annuities does. The table
    is closed as in :func:`annuity_due`. The price carries no premium for longevity risk:
    :class:`LongevityBond` adds one, and gives the cash flows.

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
    return survival(forecast, age, times, year=year, shock=shock) @ prices
