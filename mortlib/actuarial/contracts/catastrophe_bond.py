"""A bond whose principal is lost when a mortality index rises far enough."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.contracts.wang import wang_transform
from mortlib.models.index.checks import shocks_of
from mortlib.models.index.fits import Index, index_rates

_COUPONS_A_YEAR = 4
_LARGEST_PRICE_OF_RISK = 50
_DIFFERENCE = 1e-5


class NoPriceError(MortlibError):
    """The simulated losses cannot give the figure that was asked for."""


class Estimate(NamedTuple):
    """A simulated figure and its Monte Carlo standard error."""

    value: float
    error: float


@dataclass(frozen=True, kw_only=True)
class CatastropheBond:
    r"""A bond that pays a floating rate plus ``spread`` quarterly, with its principal at risk.

    In each of the ``term`` years from ``first_year``, the index :math:`I_t` costs a share

    .. math:: L_t = \min\Big(1, \max\Big(0, \frac{I_t / I_0 - a}{b - a}\Big)\Big)

    of the principal, where :math:`I_0` is the index in ``reference_year``, :math:`a` the
    ``attachment`` and :math:`b` the ``exhaustion``. The total loss, settled at maturity, is
    :math:`\min(1, \sum_t L_t)` with ``payoff="sum"`` and that of the highest index with ``"max"``.
    The defaults are the Swiss Re bond of 2003, whose cover began two years after the reference
    year.

    >>> import mortlib as ml
    >>> index = ml.mortality_index("us-ssa").rates
    >>> paths = ml.PandemicRegression().fit(index.loc[:2002]).simulate(4, 100_000, seed=1)
    >>> risk = ml.CatastropheBond().risk(paths, index)
    >>> round(risk.attachment_probability.value, 2)
    0.01
    """

    attachment: float = 1.3
    exhaustion: float = 1.5
    term: int = 3
    spread: float = 0.0135
    reference_year: int = 2002
    first_year: int | None = None
    payoff: str = "sum"

    def __post_init__(self) -> None:
        for name in ("attachment", "exhaustion", "spread"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                raise MortlibError(f"{name} must be a number of at least 0, not {value!r}.")
        if self.exhaustion <= self.attachment:
            raise MortlibError(
                f"exhaustion ({self.exhaustion:g}) must be above attachment ({self.attachment:g}). "
                "Both are multiples of the reference index, such as 1.5 and 1.3."
            )
        if self.spread >= 1:
            raise MortlibError(f"spread is a yearly share, such as 0.0135, not {self.spread:g}.")
        check_count("term", self.term)
        check_count("reference_year", self.reference_year)
        if self.first_year is not None:
            check_count("first_year", self.first_year, self.reference_year + 1)
        check_choice("payoff", self.payoff, ("sum", "max"))

    @property
    def years(self) -> range:
        """The years in which the principal is at risk."""
        first = self.reference_year + 2 if self.first_year is None else self.first_year
        return range(first, first + self.term)

    def outcome(self, index: Index) -> pd.DataFrame:
        """What happened, in the covered years that ``index`` holds.

        The columns are the index's ``ratio`` to its reference level, each year's own ``loss``,
        and the ``total loss`` so far.
        """
        rates = index_rates(index)
        ratios = rates[rates.index.isin(self.years)] / self._reference(rates)
        if ratios.empty:
            raise DataError(f"The index holds none of the years {self.years[0]}-{self.years[-1]}.")
        losses = self._yearly_loss(ratios.to_numpy())
        totals = [self._total_loss(losses[: known + 1]) for known in range(len(losses))]
        return pd.DataFrame({"ratio": ratios, "loss": losses, "total loss": totals})

    def risk(self, paths: pd.DataFrame, index: Index | None = None) -> "BondRisk":
        """The bond's losses on simulated ``paths`` by years.

        They come from a model of the index, or from any forecast by age through ``index.paths``.
        The reference level comes from the observed ``index`` or, without one, from each path. A
        reference year that was itself a shock gets a warning.
        """
        needed = [*self.years, *([self.reference_year] if index is None else [])]
        if not isinstance(paths, pd.DataFrame) or paths.empty or paths.index.name == "year":
            raise MortlibError(
                "paths must be a DataFrame of paths by years, as a model of the index simulates. "
                "For a forecast by age, give index.paths(forecast)."
            )
        if absent := [year for year in needed if year not in paths.columns]:
            raise MortlibError(
                f"The bond needs the year {absent[0]}, and the paths run from {paths.columns[0]} "
                f"to {paths.columns[-1]}. Simulate the years {self.years[0]}-{self.years[-1]}, "
                "and give the observed index for the reference year."
            )
        values = paths[needed].to_numpy(dtype=float).T
        if not (np.isfinite(values) & (values > 0)).all():
            raise MortlibError("The paths must hold positive values of the index, and no NaN.")
        reference = values[-1] if index is None else self._reference(index_rates(index))
        return BondRisk(self, self._total_loss(self._yearly_loss(values[: self.term] / reference)))

    def break_even_loss(self, rate: float = 0.01) -> float:
        """The expected loss for which the spread just pays, at a flat nominal interest ``rate``."""
        return self.spread * self._accumulated_annuity(rate)

    def _accumulated_annuity(self, rate: float) -> float:
        """What a coupon of 1 a year has grown to at maturity."""
        if not (isinstance(rate, Real) and -1 < rate < 1):
            raise MortlibError(f"rate is a yearly share, such as 0.01, not {rate!r}.")
        growth = (1 + rate / _COUPONS_A_YEAR) ** np.arange(self.term * _COUPONS_A_YEAR)
        return float(growth.sum() / _COUPONS_A_YEAR)

    def _reference(self, rates: pd.Series) -> float:
        if self.reference_year not in rates.index:
            raise DataError(
                f"The index lacks the reference year {self.reference_year}. "
                "Give the whole observed index, or choose another reference year."
            )
        if shock := shocks_of(rates.loc[: self.reference_year]).get(self.reference_year):
            factor = np.exp(shock.excess)
            warn(
                f"The reference year, {self.reference_year}, was itself a shock: the index stood "
                f"{factor - 1:.0%} above the course of the years before. So the bond attaches at "
                f"{self.attachment * factor:.0%} of a calm year's level, not at "
                f"{self.attachment:.0%}, and its expected loss turns on whether the model lets "
                f"the shock pass. The last calm year is reference_year={shock.last_calm_year}."
            )
        return float(rates[self.reference_year])

    def _yearly_loss(self, ratios: FloatArray) -> FloatArray:
        return np.clip((ratios - self.attachment) / (self.exhaustion - self.attachment), 0, 1)

    def _total_loss(self, yearly: FloatArray) -> FloatArray:
        return np.minimum(yearly.sum(axis=0), 1) if self.payoff == "sum" else yearly.max(axis=0)


@dataclass(frozen=True, eq=False, repr=False)
class BondRisk:
    """The share of a bond's principal lost on each simulated path, and the prices that follow.

    ``df`` selects the two-factor :func:`wang_transform`, and ``rate`` is the flat nominal interest
    rate. If no path has a loss, every figure raises ``NoPriceError`` rather than report zero.

    >>> risk = BondRisk(CatastropheBond(), np.repeat([0, 0.5, 1], [9800, 100, 100]))
    >>> risk.expected_loss.value, round(risk.price_of_risk().value, 2)
    (0.015, 0.44)
    """

    bond: CatastropheBond
    losses: FloatArray

    @property
    def n_losses(self) -> int:
        """The number of paths with a loss. With fewer than about 100, simulate more."""
        return int(np.count_nonzero(self.losses))

    @property
    def attachment_probability(self) -> Estimate:
        """The probability that any principal is lost."""
        return self._mean(self.losses > 0)

    @property
    def expected_loss(self) -> Estimate:
        """The mean share of the principal lost, over the whole term."""
        return self._mean(self.losses)

    def loaded_loss(self, price_of_risk: float, *, df: float | None = None) -> Estimate:
        r"""The expected loss under the Wang transform, :math:`\int_0^1 S^*(x)\,dx`."""
        widths, exceedance, shares = self._layers
        value = widths @ wang_transform(exceedance, price_of_risk, df=df)
        # The delta method: a path moves the estimate through every layer that it reaches.
        step = _DIFFERENCE * np.minimum(exceedance, 1 - exceedance)
        rise = wang_transform(exceedance + step, price_of_risk, df=df)
        rise -= wang_transform(exceedance - step, price_of_risk, df=df)
        slopes = np.divide(rise, 2 * step, out=np.zeros_like(rise), where=step > 0)
        influence = np.cumsum(widths * slopes)
        variance = max(float(shares @ influence**2 - (shares @ influence) ** 2), 0.0)
        return Estimate(float(value), float(np.sqrt(variance / len(self.losses))))

    def spread(
        self, price_of_risk: float, *, rate: float = 0.01, df: float | None = None
    ) -> Estimate:
        """The spread at which the bond sells at par, given the market price of risk."""
        value, error = self.loaded_loss(price_of_risk, df=df)
        annuity = self.bond._accumulated_annuity(rate)
        return Estimate(value / annuity, error / annuity)

    def price_of_risk(self, *, rate: float = 0.01, df: float | None = None) -> Estimate:
        r"""The :math:`\lambda` at which the bond, with its own spread, sells at par."""
        widths, exceedance, _ = self._layers
        target = self.bond.break_even_loss(rate)

        def excess(price: float) -> float:
            return float(widths @ wang_transform(exceedance, price, df=df)) - target

        least, most = excess(-_LARGEST_PRICE_OF_RISK), excess(_LARGEST_PRICE_OF_RISK)
        if not least < 0 < most:
            raise NoPriceError(
                f"No price of risk makes the spread fair. It pays for a loss of {target:.2%}, and "
                f"loading these paths gives only {least + target:.2%} to {most + target:.2%}."
            )
        root = brentq(excess, -_LARGEST_PRICE_OF_RISK, _LARGEST_PRICE_OF_RISK, xtol=1e-10)
        slope = (excess(root + _DIFFERENCE) - excess(root - _DIFFERENCE)) / (2 * _DIFFERENCE)
        return Estimate(float(root), float(self.loaded_loss(root, df=df).error / slope))

    def rate_sensitivity(self, rates: ArrayLike, *, df: float | None = None) -> pd.DataFrame:
        """The market price of risk, and its Monte Carlo error, at each interest rate."""
        index = pd.Index(np.ravel(rates), name="interest rate")
        rows = [self.price_of_risk(rate=rate, df=df) for rate in index]
        return pd.DataFrame(rows, index, ["price of risk", "error"])

    def _mean(self, values: np.ndarray) -> Estimate:
        self._check_any_loss()
        return Estimate(float(values.mean()), float(values.std() / np.sqrt(len(values))))

    def _check_any_loss(self) -> None:
        if not self.n_losses:
            raise NoPriceError(
                f"None of the {len(self.losses):,} paths has a loss, so the risk is too small to "
                "measure or price with them. Simulate more paths, lower the attachment point, or "
                "allow for larger shocks."
            )

    @cached_property
    def _layers(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Between successive losses: the width, and the shares of paths that reach and end it."""
        self._check_any_loss()
        amounts, counts = np.unique(self.losses[self.losses > 0], return_counts=True)
        reaching = np.cumsum(counts[::-1])[::-1]
        return np.diff(amounts, prepend=0), reaching / len(self.losses), counts / len(self.losses)

    def __repr__(self) -> str:
        return f"<BondRisk: a loss on {self.n_losses:,} of {len(self.losses):,} paths>"
