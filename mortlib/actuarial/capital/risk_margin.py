"""The cost of holding capital until the last payment."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib.actuarial.engine.yields import Discount, discount_factors

_HIGHEST_COST = 0.5


def cost_of_holding(
    capital_by_year: ArrayLike,
    discount: Discount,
    cost_of_capital: float,
    taper: float = 1.0,
    floor: float = 0.0,
) -> float:
    """The capital held after 0, 1, ... years is paid for at the end of each of those years."""
    if not (isinstance(cost_of_capital, Real) and 0 <= cost_of_capital < _HIGHEST_COST):
        raise MortlibError(
            f"cost_of_capital is a yearly rate, such as 0.06 for 6%, not {cost_of_capital!r}."
        )
    for name, value in (("taper", taper), ("floor", floor)):
        if not (isinstance(value, Real) and 0 <= value <= 1):
            raise MortlibError(f"{name} is a factor from 0 to 1, such as 0.9, not {value!r}.")
    years = np.arange(np.size(capital_by_year))
    weights = np.maximum(float(taper) ** years, floor) * discount_factors(discount, years + 1)
    return float(cost_of_capital * weights @ np.asarray(capital_by_year))
