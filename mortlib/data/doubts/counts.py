"""Counts that vary too little to be counts of people."""

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.data.mortality_data import MortalityData

# A fourth difference removes any smooth curve, and leaves the noise.
_WEIGHTS = np.array([1, -4, 6, -4, 1])
_LATEST_YEARS, _FEWEST_DIFFERENCES = 10, 8
# The variance as a share of Poisson's: about 1 or more for people, and 1/1000 of that in thousands.
# From few differences it is less certain, so the limit is lower.
_LEAST_DISPERSION, _LEAST_OF_FEW, _FEW = 0.15, 0.03, 100
# Larger numbers than this may be a model's smooth estimates, but hardly thousands of deaths.
_MANY_DEATHS = 1000


def _deviations(data: MortalityData) -> FloatArray:
    """Squared deviations of the latest adult rates from a smooth curve, over Poisson's variance.

    The root of a rate has the variance 1 / (4 E), whatever the rate.
    """
    at = (data.ages >= 30) & (data.ages < 90) & np.isfinite(data.widths)
    if data.exposures is None or not at.any():
        return np.empty(0)
    exposed = data.exposures.to_numpy()[at]
    years = (exposed > 0).any(axis=0)
    observed = years & (data.years < (data.projected_from or np.inf))
    latest = np.flatnonzero(observed if observed.any() else years)[-_LATEST_YEARS:]
    roots = np.sqrt(data.rates.to_numpy()[at][:, latest])
    variances = 1 / (4 * np.where(exposed > 0, exposed, np.nan)[:, latest])
    for axis in (0, 1):
        if roots.shape[axis] < len(_WEIGHTS):
            continue
        root, variance = (
            np.lib.stride_tricks.sliding_window_view(each, len(_WEIGHTS), axis)
            for each in (roots, variances)
        )
        squares = ((root @ _WEIGHTS) ** 2 / (variance @ _WEIGHTS**2))[root.any(axis=-1)]
        if (squares := squares[~np.isnan(squares)]).size >= _FEWEST_DIFFERENCES:
            return squares
    return np.empty(0)


def too_smooth(data: MortalityData) -> str | None:
    """Deaths that are few, and yet free of the chance that few deaths always show."""
    if data.deaths is None or not (squares := _deviations(data)).size:
        return None
    if (share := squares.mean()) >= (_LEAST_OF_FEW if squares.size < _FEW else _LEAST_DISPERSION):
        return None
    if np.nanmax(data.deaths.to_numpy() / np.minimum(data.widths, 5)[:, None]) > _MANY_DEATHS:
        return None
    return (
        f"The deaths are too smooth to be counts of people: their variance is {share:.1g} times "
        "what chance alone gives. If the counts are in thousands, as the United Nations' are, give "
        "the option counts_in=1000, or else models will far overstate the uncertainty. If they "
        "are smoothed or expected numbers of people, counts_in=1 says so."
    )
