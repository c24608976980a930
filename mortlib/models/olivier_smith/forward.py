"""Today's forward death probabilities: the best estimate around which the model moves."""

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib.data.conversions import q_from_rates
from mortlib.forecast import Forecast
from mortlib.models.olivier_smith.observed import ObservedShocks

_AGES_SMOOTHED = 11
_YEARS_FOR_THE_LEVEL = 5


def forward_table(
    shocks: ObservedShocks, horizon: int, trend: bool, jump_off: str = "fitted"
) -> pd.DataFrame:
    """Death probabilities by age and future year.

    Without ``trend`` they are the latest year's, for ever. With it, each age starts from its mean
    over the latest five years, or from the latest alone if ``jump_off`` is ``"observed"``, and
    improves at the past rate of the eleven ages around it.
    """
    data = shocks.data
    ahead = 1 + np.arange(horizon)
    rates = np.outer(shocks.rates.ffill(axis=1).iloc[:, -1], np.ones(horizon))
    if trend:
        logs = np.log(shocks.rates)
        time = logs.notna().mul(data.years - data.years[-1]).where(logs.notna())
        centred = time.sub(time.mean(axis=1), axis=0)
        slopes = (centred * logs).sum(axis=1) / np.square(centred).sum(axis=1)
        slopes = slopes.rolling(_AGES_SMOOTHED, center=True, min_periods=1).mean()
        brought_forward = shocks.rates * np.exp(-time.mul(slopes, axis=0))
        latest = 1 if jump_off == "observed" else _YEARS_FOR_THE_LEVEL
        level = brought_forward.apply(lambda row: row.dropna().iloc[-latest:].mean(), axis=1)
        rates = level.to_numpy()[:, np.newaxis] * np.exp(np.outer(slopes, ahead))
    return pd.DataFrame(
        q_from_rates(rates, data.ages, data.widths, data.sex),
        index=data.rates.index,
        columns=pd.Index(data.years[-1] + ahead, name="year"),
    )


def given_table(table: object, shocks: ObservedShocks, horizon: int) -> pd.DataFrame:
    """The part of a user's table of death probabilities that a simulation needs."""
    data = shocks.data
    years = data.years[-1] + 1 + np.arange(horizon)
    if isinstance(table, Forecast):
        table = table.mean(quantity="q")
    if isinstance(table, pd.DataFrame) and table.index.is_unique and table.columns.is_unique:
        q = table.reindex(index=data.ages, columns=years).apply(pd.to_numeric, errors="coerce")
        if ((q >= 0) & (q <= 1)).all(axis=None):
            return q
    raise MortlibError(
        "forward must be a Forecast, or a DataFrame of death probabilities from 0 to 1, with the "
        f"ages {data.ages[0]} to {data.ages[-1]} as rows and the years {years[0]} to {years[-1]} "
        "as columns."
    )
