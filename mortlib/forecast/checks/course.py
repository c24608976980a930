"""Checks on the course of a forecast's median, through time and across ages."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mortlib._core.types import FloatArray, IntArray
from mortlib.forecast.checks.sample import YEARS_JUDGED, Sample

# Below these ages mortality may really fall with age; above them the data are mostly noise.
_ADULT = (40, 95)
_AGES_POOLED = 5
_MOST_FALL_WITH_AGE = 0.15
_MOST_RISE, _MOST_RISE_EVER, _MOST_FALL_IN_A_DECADE = 2.0, 3.0, 2.5


def runs_away(sample: Sample) -> str:
    """A rate doubles in 30 years; or an adult's triples at last, or plunges within a decade."""
    every, adult, years = (sample.ages, sample.median), _adult(sample), sample.years
    for (ages, log_rates), span, way, limit in (
        (every, YEARS_JUDGED, 1, _MOST_RISE),
        (adult, len(years), 1, _MOST_RISE_EVER),
        (adult, 10, -1, _MOST_FALL_IN_A_DECADE),
    ):
        earlier = np.maximum(np.arange(len(years)) - span, 0)
        change = way * (log_rates - log_rates[:, earlier])
        if change.size and change.max() > np.log(limit):
            row, column = np.unravel_index(change.argmax(), change.shape)
            before, after = np.exp(log_rates[row, [earlier[column], column]])
            return sample.flag(
                f"Mortality runs away: the median death rate at age {ages[row]} "
                f"{'rises' if way > 0 else 'falls'} from {before:.2g} in {years[earlier[column]]} "
                f"to {after:.2g} in {years[column]}. A trend or a cohort effect is carried too "
                "far.",
                "fit other years or fewer ages",
                "use a simpler model",
            )
    return ""


def falls_with_age(sample: Sample) -> str:
    """An adult's rate is 15% below that of a younger age."""
    ages, log_rates = _adult(sample)
    fall = np.maximum.accumulate(log_rates, axis=0) - log_rates
    columns = np.flatnonzero((fall > -np.log1p(-_MOST_FALL_WITH_AGE)).any(axis=0))
    if not columns.size:
        return ""
    column = columns[0]
    row = fall[:, column].argmax()
    finding = (
        f"Mortality falls with age: in {sample.years[column]}, the death rate around age "
        f"{ages[row]} is {-np.expm1(-fall[row, column]):.0%} below the rate around age "
        f"{ages[log_rates[:row, column].argmax()]}"
    )
    if sample.from_observed:
        return sample.flag(
            f"{finding}. The forecast carries on any noise in the last observed rates.",
            'start from the fitted rates, with jump_off="fitted"',
            "fit only ages with many deaths",
        )
    return sample.flag(
        f"{finding}, because the trends of those ages have crossed.",
        "use a shorter horizon",
        "use a model that is smooth in age, such as Cairns-Blake-Dowd (CBD)",
    )


def _adult(sample: Sample) -> tuple[IntArray, FloatArray]:
    """Adult ages, smoothed over five so that the noise of a small country raises no flag."""
    rows = (sample.ages >= _ADULT[0]) & (sample.ages <= _ADULT[1])
    ages, log_rates = sample.ages[rows], sample.median[rows]
    if len(ages) < 2 * _AGES_POOLED or np.any(sample.widths[rows] > 1):
        return ages, log_rates
    pooled = np.median(sliding_window_view(log_rates, _AGES_POOLED, axis=0), axis=-1)
    return ages[_AGES_POOLED // 2 :][: len(pooled)], pooled
