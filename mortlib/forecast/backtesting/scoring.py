"""Every score of simulated values against their outcomes."""

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.forecast.backtesting.results import COVERAGES, QUANTILES, percent
from mortlib.stats import scores

_LOWER_ENDS = [(1 - coverage) / 2 for coverage in COVERAGES]
_LEVELS = np.array([0.5, *QUANTILES, *_LOWER_ENDS, *(1 - end for end in _LOWER_ENDS)])


def score_draws(draws: FloatArray, observed: FloatArray) -> dict[str, np.ndarray]:
    """The columns of a backtest's cases, from draws of shape (paths, outcomes)."""
    draws = np.sort(draws, axis=0)
    # These plotting positions give a new draw the stated chance to fall below each quantile.
    median, *quantiles = np.quantile(draws, _LEVELS, axis=0, method="weibull")
    lower, upper = np.split(np.array(quantiles[len(QUANTILES) :]), 2)
    has_density = len(draws) >= scores.FEWEST_DRAWS and np.all(
        draws[len(draws) // 4] < draws[3 * len(draws) // 4]
    )
    columns = {
        "observed": observed,
        "median": median,
        "PIT": scores.pit(draws, observed),
        "CRPS": scores.crps(draws, observed),
        "log score": scores.log_score(draws, observed) if has_density else observed * np.nan,
    }
    for level, quantile in zip(QUANTILES, quantiles, strict=False):
        columns[f"quantile {percent(level)}"] = quantile
        columns[f"quantile score {percent(level)}"] = scores.quantile_score(
            quantile, observed, level
        )
    for coverage, low, high in zip(COVERAGES, lower, upper, strict=True):
        columns[f"inside {percent(coverage)}"] = (low <= observed) & (observed <= high)
    return columns
