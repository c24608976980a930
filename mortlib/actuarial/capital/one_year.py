"""The capital for one bad year, and what follows from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.capital.risk_margin import cost_of_holding
from mortlib.actuarial.engine.yields import Discount, check_rate
from mortlib.actuarial.funds import saved
from mortlib.actuarial.funds.assumptions import plain
from mortlib.actuarial.funds.valuation import Valuation
from mortlib.actuarial.funds.workbook import write_workbook

_RISKS = {
    "trend": "trend risk",
    "shocks": "shock risk",
    "level": "level risk",
    "chance": "idiosyncratic risk",
}
_ROUGHEST_MEAN = 0.01


def mean_of(values: FloatArray, idiosyncratic: FloatArray) -> float:
    """The mean. Where it would rest on a few claims, or none, their expected cost stands in."""
    expected = float(np.mean(values - idiosyncratic))
    steady = abs(np.mean(idiosyncratic)) < _ROUGHEST_MEAN * expected
    return float(np.mean(values)) if steady else expected


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Capital:
    """What :func:`one_year_var` found. Losses are shares of the mean liability over the paths."""

    label: str
    level: float
    #: The liability on the central forecast.
    best_estimate: float
    #: On each path, what the year cost and what is then still owed, discounted to today.
    values: FloatArray
    #: The ``level`` quantile of ``values`` over their mean, less one.
    capital: float
    #: Its standard error, from the simulation alone.
    error: float
    #: The loss from each risk alone: the refit's new forecast (``trend``), the year's own rates
    #: (``shocks``), the uncertainty in the fund's adjustment (``level``) and who dies (``chance``).
    parts: pd.Series
    #: The standard formula's ``longevity``, ``mortality``, ``catastrophe`` and ``total``.
    standard_formula: pd.Series
    n_refits: int
    failed_refits: int
    #: What is implausible in the model's forecast, and anything else to know.
    notes: tuple[str, ...] = ()
    #: The year that is simulated. The fund is valued at its start.
    year: int | None = None
    #: Those of the valuation, with the model, digests of its data, its options and the seed.
    assumptions: dict[str, Any] = field(default_factory=dict)
    #: The best estimate of the fund without any hedges, with its cash flows and other results.
    valuation: Valuation | None = None
    _mean: float = np.nan
    #: The expected liability after 0, 1, ... years.
    _liabilities: FloatArray
    _discount: Discount
    _run_off: Callable[[], tuple[FloatArray, FloatArray]] | None
    #: Each of ``parts`` on each path.
    _parts: Mapping[str, FloatArray]
    _hedges: tuple = ()
    _by_path: Mapping[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def run_off(self) -> float:
        """The same loss when every future year is simulated. It is worked out when first read."""
        if not self._run_off:
            return np.nan
        totals, idiosyncratic = self._run_off()
        return max(float(np.quantile(totals, self.level) / mean_of(totals, idiosyncratic) - 1), 0.0)

    def __getstate__(self) -> dict[str, Any]:
        # A stored result must not carry the members with it.
        return vars(self) | {"run_off": self.run_off, "_run_off": None, "valuation": None}

    @property
    def amount(self) -> float:
        """The capital in money."""
        return self.capital * float(self.values.mean() if np.isnan(self._mean) else self._mean)

    @property
    def risks(self) -> pd.Series:
        """``parts`` under their standard names: trend, shock, level and idiosyncratic risk."""
        return self.parts.rename(_RISKS)

    def rescaled(self, risk: str, factor: float) -> float:
        """The capital in money if one of ``risks`` were ``factor`` times as large on every path.

        ``rescaled("level risk", 0)`` shows how much rests on the ``sd`` of the adjustment.
        """
        names = {new: old for old, new in _RISKS.items()}
        part = self._parts[names[check_choice("risk", _RISKS.get(risk, risk), tuple(names))]]
        if not (isinstance(factor, Real) and 0 <= factor < np.inf):
            raise MortlibError(f"factor is a number, 0 or more, not {factor!r}.")
        values = self.values + (factor - 1) * (part - part.mean())
        return max(float(np.quantile(values, self.level) - self._mean), 0.0)

    def future_capital(self, capital: float | None = None) -> pd.Series:
        """The capital at the start of each year, in proportion to the liability that is left.

        It starts from ``amount``, or from another sum of ``capital``, such as the standard
        formula's.
        """
        if capital is not None and not (isinstance(capital, Real) and 0 <= capital < np.inf):
            raise MortlibError(f"capital is an amount of money, 0 or more, not {capital!r}.")
        left = self._liabilities / self._liabilities[0]
        years = pd.Index((self.year or 0) + np.arange(len(left)), name="year")
        return pd.Series(
            left * (self.amount if capital is None else capital), years, name="capital"
        )

    def risk_margin(
        self,
        cost_of_capital: float = 0.06,
        *,
        taper: float = 1.0,
        floor: float = 0.0,
        capital: float | None = None,
        discount: Discount | None = None,
    ) -> float:
        r"""The cost of holding :meth:`future_capital` until the last payment, in money.

        .. math:: \mathit{CoC} \sum_{t \ge 0} \max(\lambda^t, f)\,\frac{C(t)}{(1 + r(t+1))^{t+1}}

        Without a ``taper`` :math:`\lambda` and its ``floor`` :math:`f`, this is the formula of
        article 37(1) of Delegated Regulation (EU) 2015/35. That article takes :math:`r` to be the
        basic risk-free rate, so give it as ``discount`` if the fund was valued at another.
        """
        if discount is not None:
            check_rate("discount", discount)
        rates = self._discount if discount is None else discount
        held = self.future_capital(capital).to_numpy()
        return cost_of_holding(held, rates, cost_of_capital, taper, floor)

    def save(self, path: str | Path, *, members: bool = False, **risk_margin: Any) -> None:
        """As :meth:`Valuation.save`, with the capital. Other keywords go to :meth:`risk_margin`."""
        saved.save(self._saved(members, risk_margin), path)

    def to_excel(
        self,
        path: str | Path,
        sheets: Mapping[str, pd.DataFrame | pd.Series] | None = None,
        **risk_margin: Any,
    ) -> None:
        """As :meth:`Valuation.to_excel`, with the capital. Keywords go to :meth:`risk_margin`."""
        future = {"Future capital": self.future_capital(risk_margin.get("capital"))}
        write_workbook(self._saved(False, risk_margin), path, future | dict(sheets or {}))

    def _saved(self, members: bool, options: Mapping[str, Any]) -> saved.SavedValuation:
        if self.valuation is None:
            raise MortlibError("A pickled result has no valuation to save. Run one_year_var again.")
        own = self.valuation.assumptions
        about = {name: one for name, one in self.assumptions.items() if own.get(name, ()) != one}
        about["risk_margin"] = {"cost_of_capital": 0.06, "taper": 1.0, "floor": 0.0, **options}
        results = {
            "best_estimate": self.best_estimate,
            "capital": self.amount,
            "capital_as_share_of_liability": self.capital,
            "monte_carlo_error": self.error * self._mean,
            "risk_margin": self.risk_margin(**options),
            "each_risk_alone": (self.risks * self._mean).to_dict(),
            "standard_formula": (self.standard_formula * self.best_estimate).to_dict(),
            "notes": self.notes,
        }
        capital = plain({"assumptions": about, "results": results})
        return replace(self.valuation._saved(members), capital=capital)

    def summary(self) -> pd.Series:
        """The capital and its parts, beside the run-off loss and the standard formula."""
        figures = {
            **self.parts,
            "diversification": self.capital - self.parts.sum(),
            "one-year capital": self.capital,
            "Monte Carlo error": self.error,
            "run-off": self.run_off,
            "standard formula": self.standard_formula["total"],
        }
        return pd.Series(figures, name=self.label)

    def __repr__(self) -> str:
        return (
            f"<Capital by {self.label}: {self.capital:.2%} ± {self.error:.2%} in one year at "
            f"{self.level:.1%}; run-off {self.run_off:.2%}, standard formula "
            f"{self.standard_formula['total']:.2%}; {self.n_refits:,} refits, "
            f"{self.failed_refits:,} failed>"
        )
