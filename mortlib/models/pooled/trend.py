"""The long-term improvement rate, and how far the pool's forecasts with it have been out."""

import numpy as np
from scipy.signal import lfilter

from mortlib._core.types import FloatArray
from mortlib.forecast.long_term import CONVERGENCE, own_share
from mortlib.models.pooled import settings
from mortlib.models.pooled.pool import SEXES, Outlook, Pool


def long_term_rates(outlook: Outlook) -> FloatArray:
    """For each year: the pool's usual improvement rate, averaged over the sexes and adult ages.

    Improvement has moved from one age and sex to another. So no age keeps its own past rate.
    """
    return -np.expm1(outlook.usual[:, settings.LONG_TERM_AGES].mean(axis=1))


def past_error(pool: Pool) -> FloatArray:
    """For each year: the root mean square error of the pool's forecasts that had run out by then.

    They are forecasts of its own log rate at pension ages, for each sex, twenty years ahead.
    """
    years, ahead = pool.by_year.index.to_numpy(), settings.TRACKED_YEARS
    recent_years = own_share(ahead, CONVERGENCE).sum()
    sums = np.zeros((2, len(years)))
    for sex in SEXES:
        outlook = pool.outlook(sex, years)
        level, recent = (
            part[:, settings.TRACKED_AGES].mean(axis=1) for part in (outlook.level, outlook.recent)
        )
        long_term = np.log1p(-long_term_rates(outlook))
        forecast = level + recent_years * recent + (ahead - recent_years) * long_term
        sums[0, ahead:] += np.square(level[ahead:] - forecast[:-ahead])
        sums[1, ahead:] += 1
    squares, count = lfilter([1], [1, -(0.5 ** (1 / settings.USUAL_HALF_LIFE))], sums)
    weight = settings.UNTRACKED_WEIGHT
    return np.sqrt((squares + weight * settings.UNTRACKED_ERROR**2) / (count + weight))


def yearly_error(error: float) -> float:
    """The spread of an error in the improvement rate that decays, and adds up to ``error``."""
    years = np.arange(settings.TRACKED_YEARS)
    return error / float(np.sqrt((settings.OWN_PACE_KEPT ** abs(years - years[:, None])).sum()))
