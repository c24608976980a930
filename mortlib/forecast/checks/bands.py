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
    return sample.flag(
        f"The bands vanish: up to {years[-1]}, the 95% band of the death rate at age "
        f"{sample.ages[row]} is at most {np.expm1(widest[row]):.2%} wide, so the uncertainty at "
        "that age is understated.",
        "leave that age out",
        "fit more years",
        'simulate with uncertainty="residual"',
    )


def bands_explode(sample: Sample) -> str:
    """At some age the paths differ by more than mortality could."""
    if sample.band is None:
        return ""
    band = sample.band[:, :YEARS_JUDGED]
    row, column = np.unravel_index(band.argmax(), band.shape)
    if band[row, column] <= np.log(_WIDEST_RATIO):
        return ""
    return sample.flag(
        f"The bands explode: in {sample.years[column]}, the top of the 95% band of the death rate "
        f"at age {sample.ages[row]} is {np.exp(band[row, column]):.3g} times its bottom. Noise or "
        "a temporary shock has been taken for lasting change, so the uncertainty is overstated.",
        "fit only ages with many deaths",
        "join ages with the data's group_ages()",
        "give the years of any shock as skip_years=",
    )
