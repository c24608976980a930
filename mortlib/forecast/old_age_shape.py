"""The shape of old-age mortality, borrowed from other populations by a table that ends early.

Mortality steepens after 70, so a line through younger ages falls far short. Instead the logits of
the rates above a table's top age follow a broken line, whose corners are regressed on the level
and slope of its last ten ages. ``mortlib replicate old-ages`` records the coefficients.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import logit

from mortlib._core.results import read_result
from mortlib._core.types import FloatArray, IntArray

# Human populations have slopes of about 0.08 to 0.15. The bounds only catch noise and failed fits.
SLOPES = (0.05, 0.25)
RATES_WITH_A_LOGIT = (1e-6, 0.95)
AGES_FITTED = 10
#: Tables with these top ages borrow the shape. Above them Kannisto's curve does as well.
BORROWING = range(70, 89)
#: Higher top ages share this one's error, since the rates that it is measured on are smoothed.
HIGHEST_TRIED = 94
PREDICTORS = ["constant", "level", "slope"]


def corners(top: int) -> FloatArray:
    """The ages at which the broken line is estimated. Its last piece runs on."""
    return np.linspace(top + 1, 100, 4).round()


def predictors(rates: FloatArray, ages: FloatArray, top: int) -> FloatArray:
    """Of (..., ages, years), the line through the mean rates of the younger and the older half.

    Gives (..., 3, years). Unlike least squares on logits, means bear an age without deaths.
    """
    older = np.arange(len(ages)) >= len(ages) // 2
    halves = np.stack([~older / (~older).sum(), older / older.sum()])
    first, second = halves @ ages
    low, high = np.moveaxis(logit((halves @ rates).clip(*RATES_WITH_A_LOGIT)), -2, 0)
    slope = ((high - low) / (second - first)).clip(*SLOPES)
    level = (low + high) / 2 + slope * (top - (AGES_FITTED - 1) / 2 - (first + second) / 2)
    return np.stack([np.ones_like(level), level, slope], axis=-2)


def broken_line(at_corners: FloatArray, top: int, ages: FloatArray | IntArray) -> FloatArray:
    """Logits at ``ages``, each from its own column of (..., corners, ages). They always rise."""
    lengths = np.diff(corners(top))[:, np.newaxis]
    slopes = (np.diff(at_corners, axis=-2) / lengths).clip(*SLOPES)
    return at_corners[..., 0, :] + (slopes * years_along(top, ages)).sum(axis=-2)


def years_along(top: int, ages: FloatArray | IntArray) -> FloatArray:
    """How far each age lies along each piece of the broken line: pieces by ages."""
    starts = corners(top)[:-1, np.newaxis]
    return (ages - starts).clip(0, np.diff(starts, axis=0, append=np.inf))


@cache
def coefficients(top: int, year: int) -> FloatArray:
    """Corners by predictors, as they could have been estimated in ``year``."""
    return _as_of("old-ages", year).loc[top, PREDICTORS].to_numpy()


@cache
def doubt(top: int, year: int) -> float:
    """By how much the log rates above ``top`` may be off, all together, once in a hundred."""
    return float(_as_of("old-ages-errors", year).doubt[min(max(top, BORROWING[0]), HIGHEST_TRIED)])


def _as_of(name: str, year: int) -> pd.DataFrame:
    """The latest estimate that uses nothing after ``year``; the first, for a year before it."""
    table = _recorded(name)
    ends = table.index.unique("until")
    return table.loc[max(ends[ends <= year], default=ends[0])]


@cache
def _recorded(name: str) -> pd.DataFrame:
    return read_result(name, ["until", "top_age"])
