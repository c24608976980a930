"""A longevity swap on a fund's own lives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_whole
from mortlib._core.errors import MortlibError
from mortlib.actuarial.contracts.legs import Leg, check_fixed
from mortlib.actuarial.engine.arguments import check_numbers
from mortlib.actuarial.engine.yields import Discount, discount_factors


@dataclass(frozen=True, kw_only=True)
class IndemnitySwap:
    """A swap on the fund's own lives: the seller pays ``share`` of all its benefits, to the last.

    In return the fund pays that share of ``fixed``, which has an amount for the end of each year
    from ``start``. :meth:`Position.priced` sets both. Without them, the fixed leg is worth the best
    estimate. The swap is valued in a :class:`Position`, which knows the fund.
    """

    share: float = 1.0
    start: int | None = None
    fixed: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if check_numbers("share", self.share, "a share of the fund from 0 to 1", 0, 1).ndim:
            raise MortlibError(f"share must be one number, not {self.share!r}.")
        if self.start is not None:
            object.__setattr__(self, "start", check_whole("start", self.start, 1000))
        if self.fixed is not None:
            fixed = check_fixed(self.fixed, None, "a list of yearly amounts, 0 or more", 1e300)
            object.__setattr__(self, "fixed", fixed)

    def __str__(self) -> str:
        return f"indemnity swap on {self.share:.0%} of the fund"

    def _fixed_value(self, best_estimate: float, discount: Discount, year: int) -> float:
        """What the fixed leg for the whole fund is worth at the start of ``year``."""
        if self.fixed is None:
            return best_estimate
        fixed = self._still_due(year)
        return float(fixed @ discount_factors(discount, 1 + np.arange(len(fixed))))

    def _still_due(self, year: int) -> np.ndarray:
        if (start := self.start or year) > year:
            raise MortlibError(
                f"The {self} starts in {start}, after the valuation in {year}. It covers every "
                f"payment from the valuation date, so price it with year={year}."
            )
        return np.array(self.fixed)[year - start :]

    def _leg(self, flows: pd.DataFrame, discount: Discount) -> Leg:
        """From the fund's discounted ``flows``, each year's carried to its end with interest."""
        year = int(flows.columns[0])
        given = None if self.fixed is None else self._still_due(year)
        ends = 1 + np.arange(max(flows.shape[1], 0 if given is None else len(given)))
        floating = flows.reindex(columns=year + ends - 1, fill_value=0.0).to_numpy()
        floating = floating / discount_factors(discount, ends)
        fixed = (
            floating.mean(axis=0) if given is None else np.pad(given, (0, len(ends) - len(given)))
        )
        return Leg(
            floating=floating,
            fixed=fixed,
            dates=year + ends,
            start=year,
            today=year,
            notional=self.share,
        )

    def _struck(self, leg: Leg) -> Self:
        return replace(self, start=leg.start, fixed=leg.fixed.clip(0).tolist())
