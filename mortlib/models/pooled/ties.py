"""How closely populations move together, beyond the trend of the pool that they all share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.models.pooled import settings

_LEAST_EIGENVALUE = 1e-3


class Course(NamedTuple):
    """One population's log level less the pool's, by year, and its yearly number of deaths."""

    name: str
    gap: pd.Series
    deaths: float


def correlations(courses: Sequence[Course], sexes: float, countries: float) -> FloatArray:
    """The correlation of each two populations' own surprises.

    It is high if the gap between the two has hardly moved. With few years to show that, it is near
    the pool's typical correlation: between the ``sexes`` of one country, or between ``countries``.
    """
    gaps = pd.concat([course.gap for course in courses], axis=1).sort_index()
    # A gap in the calendar would otherwise count as one year.
    gaps = gaps.reindex(range(gaps.index[0], gaps.index[-1] + 1))
    moves = gaps.diff(settings.TIE_YEARS).to_numpy()
    apart = moves[:, :, np.newaxis] - moves[:, np.newaxis]
    n_years = np.isfinite(apart).sum(axis=0)
    # The levels of small populations follow the pool for want of evidence, which shows no tie.
    unseen = 1 / np.array([course.deaths for course in courses])
    squares = np.nansum(apart**2, axis=0) / np.maximum(n_years, 1) + unseen + unseen[:, np.newaxis]
    shown = np.exp(-squares / (2 * settings.TIE_MOVE**2))

    names = np.array([course.name for course in courses])
    typical = np.where(names == names[:, np.newaxis], sexes, countries)
    weight = n_years / (n_years + settings.TIE_PRIOR_YEARS)
    tied = weight * shown + (1 - weight) * typical
    np.fill_diagonal(tied, 1)
    # Pairs are measured on different years, so the matrix may need mending.
    sizes, directions = np.linalg.eigh(tied)
    tied = directions * sizes.clip(_LEAST_EIGENVALUE) @ directions.T
    return tied / np.sqrt(np.outer(tied.diagonal(), tied.diagonal()))
