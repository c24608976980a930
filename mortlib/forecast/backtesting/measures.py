"""The number by which a year's death rates are judged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.data import MortalityData

#: From central rates of shape (..., ages, years) to one number for each year, (..., years).
Measure = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class Target:
    """A measure that depends on the population, has its own horizons, or spans several years.

    ``measure_for(data)`` returns the measure, given the data up to an origin. If its value for a
    year needs ``span`` years of rates from that year on, as a cohort's annuity does, it gives NaN
    for the last ``span - 1`` years. ``horizons`` replaces those of the backtest.
    """

    measure_for: Callable[[MortalityData], Measure]
    horizons: Sequence[int] | None = None
    span: int = 1


def standardized_log_rate(data: MortalityData) -> Measure:
    r"""The measure :math:`\log \sum_x w_x m_{x,t}`, with weights that add up to one.

    The weights are the stationary population of the first complete year of ``data``, so they hold
    nothing of later years. Averaging over ages removes most of the noise of single cells.

    >>> import mortlib as ml
    >>> data = ml.load("us-hmd", ages=(55, 94), years=(1950, 2022))
    >>> by_year = standardized_log_rate(data)(data.rates.to_numpy())
    >>> f"{np.expm1(by_year[-3] - by_year[-4]):.0%} more in 2020"
    '17% more in 2020'
    """
    complete = data.complete_years()
    if not complete.size:
        raise DataError(f"{data.label} has no year with a rate at every age. Select fewer ages.")
    rates, q = data.rates[complete[0]].to_numpy(), data.q[complete[0]].to_numpy()
    closed_widths = np.where(np.isinf(data.widths), 1, data.widths)
    lived = np.cumprod(np.append(1, 1 - q[:-1])) * np.divide(
        q, rates, out=closed_widths.astype(float), where=rates > 0
    )
    weights = lived / lived.sum()

    def measure(cells: FloatArray) -> FloatArray:
        average = weights @ cells
        return np.log(np.where(average > 0, average, np.nan))

    return measure
