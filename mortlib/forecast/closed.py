"""A forecast's rates at every single age up to 120."""

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.data.ungrouping import single_age_rates
from mortlib.forecast.blocks import Blocks
from mortlib.forecast.closing import Closure, closure_warning

LAST_AGE = 120
_AGE_JUDGED = 65


def closed_ages(forecast: Blocks) -> tuple[IntArray, FloatArray]:
    """The single ages from the forecast's first, and their widths. The last is open."""
    ages = np.arange(forecast.ages[0], LAST_AGE + 1)
    return ages, np.where(ages < LAST_AGE, 1.0, np.inf)


def closed_rates(forecast: Blocks, drawn: FloatArray) -> FloatArray:
    """From what the model draws, (paths, ages, years), to rates at the closed ages.

    Age groups are split along a smooth curve. An open group gives way to the closure.
    """
    ages, closure = closed_ages(forecast)[0], closure_of(forecast)
    rates = forecast._convert(drawn, np.arange(len(forecast.ages)), "rate")
    single, firsts, _ = single_age_rates(rates, forecast.ages, forecast.widths)
    closed, above = single[:, np.searchsorted(firsts, ages, side="right") - 1], ages > closure.top
    for column in range(drawn.shape[-1] if above.any() else 0):
        closed[:, above, column] = closure.extend(rates[:, closure.rows, [column]], ages[above])
    return closed


def warn_of_closure(forecast: Blocks) -> None:
    """Warn if the first year's life expectancy at 65 rests too much on the closure."""
    ages, closure = closed_ages(forecast)[0], closure_of(forecast)
    rates = closed_rates(forecast, forecast._median[np.newaxis])[0, :, 0]
    # A generational table was closed before it became a forecast.
    top = getattr(forecast, "top_age", closure.top)

    def expectancy(factor: float) -> FloatArray:
        hazard = np.where(ages > top, factor * rates, rates)[ages >= _AGE_JUDGED]
        return np.exp(-hazard.cumsum()).sum(keepdims=True)

    words = closure_warning(expectancy, top, closure.year, forecast.label, in_years=True)
    if words:
        warn(words.replace("This value", "Life expectancy", 1))


def closure_of(forecast: Blocks) -> Closure:
    return Closure.of(forecast.ages, forecast.widths, forecast.years[0] - 1, forecast.label)
