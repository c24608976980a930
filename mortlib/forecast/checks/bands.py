"""Checks on how wide a forecast's bands are."""

import numpy as np

from mortlib.forecast.checks.sample import YEARS_JUDGED, Sample

# After one year, and growing as a random walk's: 1.1% after 30. Real rates move 40 times as much.
_NARROWEST = 0.002
_WIDEST_RATIO = 20


def bands_vanish(sample: Sample) -> str:
    """At some age the paths hardly differ, as where a Lee-Carter loading is near zero."""
    if sample.band is None:
        return ""
    widest = sample.band[:, :YEARS_JUDGED].max(axis=1)
    row, years = widest.argmin(), sample.years[:YEARS_JUDGED]
    if widest[row] >= _NARROWEST * np.sqrt(len(years)):
        return ""
    return (
        f"The bands vanish: up to {years[-1]} the 95% band at age {sample.ages[row]} is at most "
        f"{np.expm1(widest[row]):.2%} wide, since the model's randomness hardly reaches that age. "
        'Leave it out, fit more years, or simulate with uncertainty="residual" if the model has it.'
    )


def bands_explode(sample: Sample) -> str:
    """At some age the paths differ by more than mortality could."""
    if sample.band is None:
        return ""
    band = sample.band[:, :YEARS_JUDGED]
    row, column = np.unravel_index(band.argmax(), band.shape)
    if band[row, column] <= np.log(_WIDEST_RATIO):
        return ""
    return (
        f"The bands explode: in {sample.years[column]} the 95% band at age {sample.ages[row]} "
        f"spans a factor of {np.exp(band[row, column]):.3g}. Noise or a passing shock has been "
        "taken for lasting change. Fit ages with more deaths or a model with fewer terms, or use "
        "group_ages() or skip_years= if the model takes them."
    )
