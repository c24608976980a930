"""Blend a central forecast's improvements into a long-term rate."""

from dataclasses import replace
from numbers import Real

import numpy as np

from mortlib._core.checks import check_whole
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.forecast.paths import Forecast

#: The years over which a model's improvements give way, unless the user says otherwise.
CONVERGENCE = 20
# The long-term rate holds in full up to the first age, and falls in a line to nothing at the last.
_FADING_AGES = (85, 110)
_LARGEST_RATE = 0.1


def check_long_term_rate(rate: float | None) -> float | None:
    """Return ``rate`` if it is None, or could be a yearly improvement rate."""
    if rate is None:
        return None
    if isinstance(rate, bool) or not isinstance(rate, Real) or not abs(float(rate)) < _LARGEST_RATE:
        raise MortlibError(
            f"long_term_rate is a yearly improvement rate between -{_LARGEST_RATE} and "
            f"{_LARGEST_RATE}, such as 0.015 for 1.5% a year, not {rate!r}."
        )
    return float(rate)


def long_term_change(rate: float, ages: FloatArray) -> FloatArray:
    """The yearly change in the log death rate at each age, once ``rate`` has been reached."""
    return np.log1p(-rate * np.interp(ages, _FADING_AGES, (1, 0)))


def own_share(n_years: int, convergence: int) -> FloatArray:
    """The weight left to the model's own improvement rate, from the first year (1) onwards."""
    elapsed = np.minimum(np.arange(n_years) / convergence, 1)
    return 1 - 3 * elapsed**2 + 2 * elapsed**3


def towards_long_term_rate(
    central: Forecast,
    rate: float | None,
    convergence: int = CONVERGENCE,
    paths: Forecast | None = None,
) -> Forecast:
    r"""A forecast of one path whose yearly improvements converge to ``rate``; None changes nothing.

    The first year keeps the model's rates. :math:`h` years later, the fall in :math:`\log m` is
    :math:`w` times the model's own and :math:`1 - w` times the long-term one, where
    :math:`w = 1 - 3s^2 + 2s^3` and :math:`s = \min(h / \text{convergence}, 1)`. In the long term
    :math:`m` falls by the share ``rate`` a year up to age 85, and by less above: nothing from 110.

    This is in the manner of the CMI's projections model, but it is not the CMI's own: one period
    of convergence serves every age, and cohort effects fade with the rest.

    Given ``paths`` that were simulated around ``central``, it returns those, each multiplied by
    the ratio of the new central rates to the old.
    """
    convergence = check_whole("convergence", convergence)
    paths = central if paths is None else paths
    if (rate := check_long_term_rate(rate)) is None:
        return paths
    # Everyone who reaches an age where q is 1 dies there, whatever the improvement.
    before = central.unchecked().rates[0].clip(1e-300, 1e300)
    logs = np.log(before)
    middle = central.ages + np.where(np.isfinite(central.widths), central.widths - 1, 0) / 2
    long_term, own = long_term_change(rate, middle), own_share(len(central.years), convergence)[1:]
    logs[:, 1:] = own * np.diff(logs) + np.outer(long_term, 1 - own)
    after, every_age = np.exp(logs.cumsum(axis=1))[np.newaxis], np.arange(len(central.ages))

    def draw(rows: range, rng: np.random.Generator) -> FloatArray:
        if paths is central:
            return after
        return paths._convert(paths._draw(rows, rng), every_age, "rate") * (after / before)

    note = (
        f"Improvements converge over {convergence} years to {rate:.2%} a year, fading "
        f"from age {_FADING_AGES[0]} to nothing at {_FADING_AGES[1]}. This is not the CMI's model."
    )
    return replace(paths, _draw=draw, drawn="rate", notes=(*paths.notes, note))
