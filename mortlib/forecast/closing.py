"""Death rates at the oldest ages, where data are thin or a model stops."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data import MortalityData

#: Every table ends here, with an open group.
OLDEST_AGE = 130

# Human populations have slopes of about 0.08 to 0.15. The bounds only catch noise and failed fits.
_SLOPES = (0.05, 0.25)
_RATES_WITH_A_LOGIT = (1e-6, 0.95)
_YEARS_FITTED = 10
_YOUNGEST_END = 70
# HMD's rule: fit from 80, and replace from the first age with at most 100 deaths, by 95 at latest.
_FITTED_FROM, _REPLACED_BY, _FEW_DEATHS = 80, 95, 100


def kannisto(rates: ArrayLike, ages: ArrayLike, to_ages: ArrayLike) -> FloatArray:
    r"""Extend death rates along Kannisto's curve, :math:`\operatorname{logit} m_x = a + b x`.

    The line is fitted by least squares to ``rates``, whose last axis goes with ``ages``, and is
    evaluated at ``to_ages``. The slope is held between 0.05 and 0.25 and no result lies below the
    average of ``rates``, so the extension rises even where the given rates fall with age.

    >>> kannisto([0.10, 0.11, 0.121], ages=[85, 86, 87], to_ages=[90, 100, 120]).round(2).tolist()
    [0.16, 0.36, 0.83]
    """
    m, x = np.asarray(rates, dtype=float), np.asarray(ages, dtype=float)
    if x.ndim != 1 or np.unique(x).size < 2 or m.shape[-1:] != x.shape or not np.all(m >= 0):
        raise MortlibError(
            "Kannisto's curve needs a rate of 0 or more at each of two ages or more."
        )
    return extend(m[..., np.newaxis], x, np.asarray(to_ages, dtype=float))


def extend(
    rates: FloatArray,
    ages: FloatArray,
    to_ages: FloatArray | IntArray,
    columns: IntArray | slice = slice(1),
) -> FloatArray:
    """:func:`kannisto` on (..., ages, years), taking each of ``to_ages`` from its own column."""
    bounded = rates.clip(*_RATES_WITH_A_LOGIT)
    logits = np.log(bounded / (1 - bounded))  # several times faster than SciPy's logit
    centred, even = ages - ages.mean(), np.full(len(ages), 1 / len(ages))
    slope = (centred / (centred @ centred) @ logits).clip(*_SLOPES)[..., columns]
    curve = expit((even @ logits)[..., columns] + slope * (to_ages - ages.mean()))
    return np.maximum(curve, (even @ rates)[..., columns])


def middle_ages(ages: IntArray, widths: FloatArray) -> FloatArray:
    """The middle single age of each interval; the lower edge of an open one."""
    return ages + np.where(np.isinf(widths), 0, widths - 1) / 2


def rows_to_extend(ages: IntArray, widths: FloatArray, label: str) -> slice:
    """The last ten years of closed age intervals, from which a table is extended."""
    end = int(np.isfinite(widths).sum())
    if end < 2 or (top := ages[end - 1] + widths[end - 1] - 1) < _YOUNGEST_END:
        raise DataError(
            f"{label} has too few old ages to follow a life to its end: that needs two ages or "
            f"more, reaching {_YOUNGEST_END} at least. Use older ages, or a term that ends sooner."
        )
    return slice(min(int(np.searchsorted(ages, top - _YEARS_FITTED, side="right")), end - 2), end)


def closed_year(data: MortalityData, year: int, oldest: int) -> tuple[FloatArray, int]:
    """One year's rate at each single age up to ``oldest``, and the age where the curve takes over.

    Ages in a group share its rate, an open group included, unless that rate cannot be trusted.
    """
    rates, ages, widths = data.rates[year].to_numpy(), data.ages, data.widths
    single = np.arange(ages[0], oldest + 1)
    closed = rates[np.searchsorted(ages, single, side="right") - 1]
    old = ages >= _FITTED_FROM
    if data.deaths is not None and data.exposures is not None:
        deaths, exposures = data.deaths[year].to_numpy(), data.exposures[year].to_numpy()
        fitted = old & np.isfinite(widths) & (exposures > 0) & (deaths >= 0)
        thin = ages[old & ~(deaths > _FEW_DEATHS)]
        if thin.size and fitted.sum() >= 3 and deaths[fitted].sum() > 0:
            start = int(min(thin[0], ages[ages <= max(_REPLACED_BY, ages[0])][-1]))
            level, slope = _poisson_line(
                deaths[fitted], exposures[fitted], middle_ages(ages, widths)[fitted] - _FITTED_FROM
            )
            closed[single >= start] = expit(
                level + slope * (single[single >= start] - _FITTED_FROM)
            )
            return closed, start
    kept = _before_first(old & ~(rates > 0)) & ~(np.isinf(widths) & ~(rates > 0))
    start = int(min((ages + widths)[kept].max(initial=ages[0]), OLDEST_AGE + 1))
    if start <= oldest:
        rows = rows_to_extend(ages[kept], widths[kept], f"{data.label} in {year}")
        closed[single >= start] = extend(
            rates[rows, np.newaxis], middle_ages(ages, widths)[rows], single[single >= start]
        )
    return closed, start


def _before_first(mask: BoolArray) -> BoolArray:
    return ~np.logical_or.accumulate(mask)


def _poisson_line(deaths: FloatArray, exposures: FloatArray, ages: FloatArray) -> FloatArray:
    """Level and slope of Kannisto's curve by maximum likelihood, so that thin ages count little."""
    from scipy.optimize import minimize

    design = np.column_stack([np.ones(len(ages)), ages / 10])

    def loss(line: FloatArray) -> tuple[float, FloatArray]:
        m = expit(design @ line)
        gradient = design.T @ ((exposures * m - deaths) * (1 - m))
        return (exposures @ m - deaths @ np.log(m)) / deaths.sum(), gradient / deaths.sum()

    bounds = [(-15, 5), (10 * _SLOPES[0], 10 * _SLOPES[1])]
    best = minimize(loss, [-2.7, 1.2], jac=True, bounds=bounds, tol=1e-13)
    return best.x / [1, 10]
