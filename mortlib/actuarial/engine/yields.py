"""Discounting, at a flat rate or along a curve of zero-coupon yields."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.curve_files import read_curve

_FEWEST_TO_SMOOTH = 5
_MOST_OVERSHOOT = 0.001
# Outside these, a rate is more likely to be in percent than to be meant.
_USUAL_RATES = (-0.03, 0.2)
_STEEPEST_USUAL = 0.1
_LONGEST_MATURITY = 200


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
        if times.max() > _LONGEST_MATURITY:
            raise MortlibError(
                f"Maturities count the years from the valuation date, so {times.max():g} cannot be "
                "one. From calendar years subtract that of the valuation; divide months by 12."
            )
        if smoothing is not None and not (isinstance(smoothing, Real) and 0 <= smoothing < np.inf):
            raise MortlibError(f"smoothing must be 0 or more, not {smoothing!r}.")
        _check_rates(rates)
        order = np.argsort(times)
        self.maturities, self.yields = times[order], rates[order]
        self.smoothing = smoothing
        self._curve = _curve_through(self.maturities, self.yields, smoothing)
        if not _warn_of_odd_rates("A yield", rates) and np.ptp(rates) > _STEEPEST_USUAL:
            warn(
                f"The yields are read as running from {rates.min():.1%} to {rates.max():.1%} a "
                "year, which is a very steep curve. If yours are in percent, divide by 100."
            )

    @classmethod
    def read(
        cls, source: str | Path, *, column: str | None = None, sheet: str | None = None
    ) -> "YieldCurve":
        """The curve through the points of a file with the columns ``maturity`` and ``yield``.

        Maturities are in years, and yields are zero-coupon and compounded yearly. They are
        fractions unless the header or the cells have a % sign. ``column`` names the yields among
        several.
        """
        return cls(*read_curve(source, column, sheet), smoothing=0)

    def __call__(self, times: ArrayLike) -> FloatArray:
        """The yield at each of ``times``, in years."""
        return self._curve(np.clip(np.asarray(times, dtype=float), *self.maturities[[0, -1]]))

    def discount_factors(self, times: ArrayLike) -> FloatArray:
        """Today's price of 1 paid at each of ``times``."""
        return (1 + self(times)) ** -np.asarray(times, dtype=float)

    def __repr__(self) -> str:
        (first, last), (short, long) = self.maturities[[0, -1]], self(self.maturities[[0, -1]])
        return f"<YieldCurve: {short:.2%} at {first:g} years to {long:.2%} at {last:g}>"


#: A flat yearly rate or a curve, of interest or of inflation.
Discount = float | YieldCurve


def shifted(rates: Discount, by: float, *, force: bool = False) -> Discount:
    """The same rates, or their ``force`` of interest, higher ``by`` so much at every maturity."""

    def moved(rate: Any) -> Any:
        return (1 + rate) * np.exp(by) - 1 if force else rate + by

    if not isinstance(rates, YieldCurve):
        return float(moved(rates))
    return _Derived(lambda times: moved(rates(times)))


def forward(rates: Discount, years: int) -> Discount:
    """The rates that these imply for a valuation so many ``years`` later."""
    if not isinstance(rates, YieldCurve) or not years:
        return rates

    def implied(times: FloatArray) -> FloatArray:
        times = times.clip(1e-6)
        prices = rates.discount_factors(years + times) / rates.discount_factors(years)
        return prices ** (-1 / times) - 1

    return _Derived(implied)


class _Derived(YieldCurve):
    """A curve that is a function of another, and has no points of its own."""

    def __init__(self, curve: Callable[[FloatArray], FloatArray]) -> None:
        self.maturities, self._curve = np.array([0.0, _LONGEST_MATURITY]), curve


def check_rate(name: str, rates: Discount) -> None:
    """Refuse what is neither a rate nor a curve, and warn of what looks like a percentage."""
    if not isinstance(rates, YieldCurve):
        _warn_of_odd_rates(f"The {name} rate", np.array([_flat(name, rates)]))


def _flat(name: str, rate: float) -> float:
    if isinstance(rate, bool) or not isinstance(rate, Real):
        raise MortlibError(f"{name} is a rate such as 0.02, or a YieldCurve, not {rate!r}.")
    _check_rates(np.array([rate], dtype=float))
    return float(rate)


def _warn_of_odd_rates(name: str, rates: FloatArray) -> bool:
    """Whether there was reason to."""
    odd = rates[(rates < _USUAL_RATES[0]) | (rates > _USUAL_RATES[1])]
    if odd.size:
        worst = odd[np.abs(odd).argmax()]
        warn(
            f"{name} of {worst:g} is read as {worst:.0%} a year. If your rates are in percent, "
            "divide by 100."
        )
    return bool(odd.size)


def discount_factors(discount: float | YieldCurve, times: ArrayLike) -> FloatArray:
    """Today's price of 1 paid at each of ``times``, at a flat yearly rate or along a curve."""
    if isinstance(discount, YieldCurve):
        return discount.discount_factors(times)
    return (1 + _flat("discount", discount)) ** -np.asarray(times, dtype=float)


def _check_rates(rates: FloatArray) -> None:
    if (wrong := rates[~((rates > -0.5) & (rates < 1))]).size:
        raise MortlibError(
            "Rates of interest and of inflation are fractions between -0.5 and 1 (0.02 for 2%), "
            f"not {wrong[0]:g}."
        )


def _curve_through(
    times: FloatArray, rates: FloatArray, smoothing: float | None
) -> Callable[[FloatArray], FloatArray]:
    if len(times) < _FEWEST_TO_SMOOTH:
        return partial(np.interp, xp=times, fp=rates)  # type: ignore[return-value]
    from scipy.interpolate import PchipInterpolator, make_smoothing_spline

    spline = make_smoothing_spline(times, rates, lam=smoothing)
    between = spline(np.linspace(times[:-1], times[1:], 20))
    ends = between[[0, -1]]
    overshoot = np.abs(between - between.clip(ends.min(axis=0), ends.max(axis=0))).max()
    return spline if overshoot <= _MOST_OVERSHOOT else PchipInterpolator(times, spline(times))
