"""Death rates at the oldest ages, where data are thin or a model stops."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data import MortalityData
from mortlib.forecast import old_age_shape as shape
from mortlib.forecast.old_age_shape import AGES_FITTED, BORROWING, RATES_WITH_A_LOGIT, SLOPES

#: Every table ends here, with an open group.
OLDEST_AGE = 130

# A value is in doubt if the closure may move it by more: in years of life, or as a share.
_MOST_YEARS, _MOST_SHARE = 0.5, 0.02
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
    return _kannisto(m[..., np.newaxis], x, np.asarray(to_ages, dtype=float), slice(1))


def _kannisto(
    rates: FloatArray,
    ages: FloatArray,
    to_ages: FloatArray | IntArray,
    columns: IntArray | slice,
) -> FloatArray:
    """:func:`kannisto` on (..., ages, years), taking each of ``to_ages`` from its own column."""
    bounded = rates.clip(*RATES_WITH_A_LOGIT)
    logits = np.log(bounded / (1 - bounded))  # several times faster than SciPy's logit
    centred, even = ages - ages.mean(), np.full(len(ages), 1 / len(ages))
    slope = (centred / (centred @ centred) @ logits).clip(*SLOPES)[..., columns]
    curve = expit((even @ logits)[..., columns] + slope * (to_ages - ages.mean()))
    return np.maximum(curve, (even @ rates)[..., columns])


def middle_ages(ages: IntArray, widths: FloatArray) -> FloatArray:
    """The middle single age of each interval; the lower edge of an open one."""
    return ages + np.where(np.isinf(widths), 0, widths - 1) / 2


@dataclass(frozen=True, eq=False)
class Closure:
    """How a table goes on above its ``top`` age, from the rates in its last ten ``rows``."""

    rows: slice
    #: The middle age of each of those rows.
    ages: FloatArray
    top: int
    #: The last year observed. Nothing later is borrowed from other populations.
    year: int

    @classmethod
    def of(cls, ages: IntArray, widths: FloatArray, year: int, label: str) -> Self:
        """The closure above the last age interval that is not open."""
        end = int(np.isfinite(widths).sum())
        if end < 2 or (top := int(ages[end - 1] + widths[end - 1] - 1)) < BORROWING[0]:
            raise DataError(
                f"{label} has too few old ages to follow a life to its end: that needs two ages or "
                f"more, reaching {BORROWING[0]} at least. Use older ages, or a shorter term."
            )
        rows = slice(min(int(np.searchsorted(ages, top - AGES_FITTED, side="right")), end - 2), end)
        return cls(rows, middle_ages(ages, widths)[rows], top, int(year))

    def extend(
        self, rates: FloatArray, to_ages: IntArray, columns: IntArray | slice = slice(1)
    ) -> FloatArray:
        """From rates of (..., rows, years) to (..., to_ages), each age from its own column."""
        if self.top not in BORROWING:
            return _kannisto(rates, self.ages, to_ages, columns)
        line = shape.predictors(rates, self.ages, self.top)[..., columns]
        logits = shape.broken_line(
            shape.coefficients(self.top, self.year) @ line, self.top, to_ages
        )
        return np.maximum(expit(logits), rates.mean(axis=-2)[..., columns])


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
        high_enough = (ages + widths)[-1] > BORROWING.stop
        if thin.size and high_enough and fitted.sum() >= 3 and deaths[fitted].sum() > 0:
            start = int(min(thin[0], ages[ages <= max(_REPLACED_BY, ages[0])][-1]))
            level, slope = _poisson_line(
                deaths[fitted], exposures[fitted], middle_ages(ages, widths)[fitted] - _FITTED_FROM
            )
            closed[single >= start] = expit(
                level + slope * (single[single >= start] - _FITTED_FROM)
            )
            return closed, start
    # A table by year of birth may start at an old age.
    begun = ~_before_first(~np.isnan(rates))
    kept = _before_first(old & begun & ~(rates > 0)) & ~(np.isinf(widths) & ~(rates > 0))
    start = int(min((ages + widths)[kept].max(initial=ages[0]), OLDEST_AGE + 1))
    if start <= oldest:
        closure = Closure.of(ages[kept], widths[kept], year, f"{data.label} in {year}")
        closed[single >= start] = closure.extend(
            rates[closure.rows, np.newaxis], single[single >= start]
        )
    return closed, start


def closure_warning(
    value_of: Callable[[float], FloatArray], top: int, year: int, label: str, *, in_years: bool
) -> str:
    """Words for values that rest too much on the ages above ``top``; empty if none does.

    ``value_of(factor)`` gives the values when the rates at those ages are multiplied by ``factor``.
    """
    moved = [value_of(np.exp(way * shape.doubt(top, year))) for way in (-1, 1)]
    error = error_in_words(value_of(1.0), moved, in_years=in_years)
    return error and (
        f"This value may be {error} off: {label} has no rates of its own above age {top}, and much "
        "rests on how the table is closed, by extrapolation to older ages. Include older ages."
    )


def error_in_words(given: FloatArray, others: list[FloatArray], *, in_years: bool) -> str:
    """The largest gap between ``given`` and ``others``, if it is large enough to warn of."""
    error = np.abs(np.array(others) - given).max(axis=0)
    if not in_years:
        error = np.divide(error, np.abs(given), out=np.zeros_like(error), where=given != 0)
    if not (worst := np.max(error, initial=0)) > (_MOST_YEARS if in_years else _MOST_SHARE):
        return ""
    return f"{worst:.2f} years" if in_years else f"{worst:.1%}"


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

    bounds = [(-15, 5), (10 * SLOPES[0], 10 * SLOPES[1])]
    best = minimize(loss, [-2.7, 1.2], jac=True, bounds=bounds, tol=1e-13)
    return best.x / [1, 10]
