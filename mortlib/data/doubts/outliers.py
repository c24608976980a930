"""A year or a cell far from its neighbours, as a slipped decimal mark or unit leaves it."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from mortlib._core.types import FloatArray
from mortlib.data.axes import age_label, spans
from mortlib.data.doubts.levels import beyond_chance
from mortlib.data.mortality_data import MortalityData
from mortlib.data.pooling import ratio

# Wars and epidemics multiply the mortality of the young many times over, but not that of the old.
_OLD, _OLDEST = 55, 90
# Iceland's epidemics of the 1840s multiplied it by nearly 4, and Spain's rounded ages of 1909 by 5.
_YEAR_FACTORS, _CELL_FACTOR = (1 / 3, 6.0), 7.0
# Without counts, a cell must also be this many times further out than is usual around it.
_TIMES_THE_NOISE = 25


def stray_year(data: MortalityData) -> str | None:
    """A year in which the old die several times more, or less, than in the years around it."""
    at = (data.ages >= _OLD) & (data.ages < _OLDEST)
    rates = data.rates.to_numpy()[at]
    if not (present := ~np.isnan(rates).all(axis=0)).any() or present.sum() < 3:
        return None
    rates, years = rates[:, present], data.years[present]
    usual = pd.DataFrame(rates.T).rolling(5, center=True, min_periods=3).median().to_numpy().T
    counted = data.exposures is not None and data.has_counts
    weights = data.exposures.to_numpy()[at][:, present] if data.exposures is not None else 1.0
    weights = np.where(np.isnan(rates + usual), 0, weights if counted else 1.0)
    actual, expected = (np.nansum(each * weights, axis=0) for each in (rates, usual))
    factor = ratio(actual, expected)
    sure = np.full(len(years), not (usual == 0).any() and at.sum() > 2)
    if counted:  # among very few deaths, the median of the years around is zero at most ages
        sure = beyond_chance(actual, expected) & (np.maximum(actual, expected) > 50)
    stray = sure & ((factor < _YEAR_FACTORS[0]) | (factor > _YEAR_FACTORS[1]))
    if not stray.any():
        return None
    return (
        f"In {spans(years[stray])}, the death rates from age {data.ages[at][0]} are "
        f"{factor[stray][0]:.2g} times those of the years around. Check the units of those rows, "
        "and that they cover a whole year."
    )


def stray_cell(data: MortalityData) -> str | None:
    """A rate in later life that is several times above, or below, the ages on both sides."""
    at = (data.ages >= _OLD - 10) & (data.ages <= _OLDEST)
    if at.sum() < 3:
        return None
    rates = data.rates.to_numpy()[at]
    before, own, after = rates[:-2], rates[1:-1], rates[2:]
    usual = np.sqrt(before * after)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(np.log(own / usual))
    peak = (own > 2 * np.maximum(before, after)) | (2 * own < np.minimum(before, after))
    stray = peak & (distance > np.log(_CELL_FACTOR)) & (usual > 0)
    if not stray.any():
        return None
    if data.exposures is not None and data.has_counts:
        exposed = data.exposures.to_numpy()[at]
        # The neighbours are counts too, so the cell must be far from each by any of the exposures.
        least = np.minimum(exposed[1:-1], np.minimum(exposed[:-2], exposed[2:]))
        stray &= beyond_chance(own * least / 2, usual * least / 2)
    else:
        stray &= (own > 0) & (distance > _TIMES_THE_NOISE * _noise(distance))
    if not stray.any():
        return None
    i, j = np.unravel_index(np.argmax(np.where(stray, distance, 0)), stray.shape)
    age = age_label(data.ages[at][i + 1], data.widths[at][i + 1])
    more = f" {stray.sum() - 1} more cells are like it." if stray.sum() > 3 else ""
    return (
        f"At age {age} in {data.years[j]} the death rate is {own[i, j]:.3g}, against about "
        f"{usual[i, j]:.3g} at the ages on both sides.{more} Check the figure in the source."
    )


def _noise(distance: FloatArray) -> FloatArray:
    """The median distance among the nearest ages of the same year."""
    padded = np.pad(np.nan_to_num(distance, nan=1, posinf=1), ((7, 7), (0, 0)), "reflect")
    return np.median(sliding_window_view(padded, 15, axis=0), axis=-1)
