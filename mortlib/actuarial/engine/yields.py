"""Discounting, at a flat rate or along a curve of zero-coupon yields."""

from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn

_FEWEST_TO_SMOOTH = 5
_MOST_OVERSHOOT = 0.001
_HIGHEST_USUAL_YIELD = 0.3


class YieldCurve:
    r"""Zero-coupon yields :math:`y(t)`, with discount factors :math:`(1 + y(t))^{-t}`.

    The curve is a cubic smoothing spline through the yields, which are yearly fractions and may
    be negative. It is flat before the first maturity and after the last. ``smoothing`` is the
    penalty on curvature: by default cross-validation picks it, and 0 interpolates. If the spline
    swings more than 0.1 points beyond its values at two neighbouring maturities, as it can across a
    wide gap, a monotone cubic joins those values instead. Fewer than five points are joined by
    straight lines.

    >>> curve = YieldCurve([1, 2, 5, 10, 30], [-0.002, 0.0, 0.005, 0.01, 0.02], smoothing=0)
    >>> curve([1, 10, 50]).round(4).tolist()
    [-0.002, 0.01, 0.02]
    >>> round(float(curve.discount_factors(10)), 4)
    0.9053
    """

    def __init__(
        self, maturities: ArrayLike, yields: ArrayLike, *, smoothing: float | None = None
    ) -> None:
        try:
            times, rates = np.array(maturities, dtype=float), np.array(yields, dtype=float)
        except (TypeError, ValueError) as error:
            raise MortlibError(f"Maturities and yields must be numbers: {error}.") from error
        if times.ndim != 1 or not times.size or times.shape != rates.shape:
            raise MortlibError(
                f"Give a list of maturities and one yield for each, not {times.size} maturities "
                f"and {rates.size} yields."
            )
        if not np.all(np.isfinite(times) & (times >= 0)) or np.unique(times).size < times.size:
            raise MortlibError(f"Maturities are distinct numbers of years, not {times.tolist()}.")
        if smoothing is not None and not (isinstance(smoothing, Real) and 0 <= smoothing < np.inf):
            raise MortlibError(f"smoothing must be 0 or more, not {smoothing!r}.")
        _check_rates(rates)
        if rates.max() > _HIGHEST_USUAL_YIELD:
            complaint = f"A yield of {rates.max():g} is read as {rates.max():.0%} a year."
            warn(f"{complaint} If yours are in percent, divide by 100.")
        order = np.argsort(times)
        self.maturities, self.yields = times[order], rates[order]
        self._curve = _curve_through(self.maturities, self.yields, smoothing)

    def __call__(self, times: ArrayLike) -> FloatArray:
        """The yield at each of ``times``, in years."""
        return self._curve(np.clip(np.asarray(times, dtype=float), *self.maturities[[0, -1]]))

    def discount_factors(self, times: ArrayLike) -> FloatArray:
        """Today's price of 1 paid at each of ``times``."""
        return (1 + self(times)) ** -np.asarray(times, dtype=float)

    def __repr__(self) -> str:
        (first, last), (short, long) = self.maturities[[0, -1]], self(self.maturities[[0, -1]])
        return f"<YieldCurve: {short:.2%} at {first:g} years to {long:.2%} at {last:g}>"


def discount_factors(discount: float | YieldCurve, times: ArrayLike) -> FloatArray:
    """Today's price of 1 paid at each of ``times``, at a flat yearly rate or along a curve."""
    if isinstance(discount, YieldCurve):
        return discount.discount_factors(times)
    if isinstance(discount, bool) or not isinstance(discount, Real):
        raise MortlibError(f"discount is a rate such as 0.02, or a YieldCurve, not {discount!r}.")
    _check_rates(np.array([discount], dtype=float))
    return (1 + float(discount)) ** -np.asarray(times, dtype=float)


def _check_rates(rates: FloatArray) -> None:
    if (wrong := rates[~((rates > -0.5) & (rates < 1))]).size:
        raise MortlibError(
            f"Interest rates are fractions between -0.5 and 1 (0.02 for 2%), not {wrong[0]:g}."
        )


def _curve_through(
    times: FloatArray, rates: FloatArray, smoothing: float | None
) -> Callable[[FloatArray], FloatArray]:
    if len(times) < _FEWEST_TO_SMOOTH:
        return lambda at: np.interp(at, times, rates)
    from scipy.interpolate import PchipInterpolator, make_smoothing_spline

    spline = make_smoothing_spline(times, rates, lam=smoothing)
    between = spline(np.linspace(times[:-1], times[1:], 20))
    ends = between[[0, -1]]
    overshoot = np.abs(between - between.clip(ends.min(axis=0), ends.max(axis=0))).max()
    return spline if overshoot <= _MOST_OVERSHOOT else PchipInterpolator(times, spline(times))
