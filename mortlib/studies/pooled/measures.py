"""What a pension depends on, as measures for a backtest of single ages that include 65 to 89."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.forecast.backtesting.measures import Measure
from mortlib.forecast.closing import kannisto
from mortlib.forecast.old_age_shape import AGES_FITTED

AGE, PAYMENTS, DISCOUNT = 65, 25, 0.02
_LAST_AGE = 112


def period_life_expectancy(data: MortalityData) -> Measure:
    """The life expectancy at 65 on each year's rates, with Kannisto's curve above the data."""
    first, oldest = int(np.searchsorted(data.ages, AGE)), data.ages[-AGES_FITTED:]
    above = np.arange(oldest[-1] + 1, _LAST_AGE)

    def measure(rates: FloatArray) -> FloatArray:
        own = np.moveaxis(rates[..., first:, :], -2, -1)
        closure = kannisto(np.nan_to_num(own[..., -AGES_FITTED:]), oldest, above)
        hazard = np.concatenate([own, closure], axis=-1).cumsum(axis=-1)
        return np.exp(-hazard).sum(axis=-1) + 0.5

    return measure


def log_annuity(data: MortalityData) -> Measure:
    """The log of the 25-year annuity-due at 2%, on the cohort that is 65 in each year."""
    first, years = int(np.searchsorted(data.ages, AGE)), PAYMENTS - 1
    discounts = (1 + DISCOUNT) ** -np.arange(1.0, PAYMENTS)

    def measure(rates: FloatArray) -> FloatArray:
        values = np.full(rates[..., 0, :].shape, np.nan)
        if rates.shape[-1] >= years:
            squares = sliding_window_view(rates[..., first : first + years, :], years, axis=-1)
            hazard = np.diagonal(squares, axis1=-3, axis2=-1).cumsum(axis=-1)
            values[..., : 1 - years] = np.log1p(np.exp(-hazard) @ discounts)
        return values

    return measure
