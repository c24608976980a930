"""A fund's liability and its hedges' payments side by side, on every path."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.capital.indemnity import IndemnitySwap
from mortlib.actuarial.capital.one_year import Capital
from mortlib.actuarial.contracts.hedges import IndexHedge

Hedge = IndexHedge | IndemnitySwap

#: Variation below this share of a figure is rounding.
ROUNDING = 1e-11


def index_hedges(hedges: Sequence[Hedge]) -> list[IndexHedge]:
    """Those that follow a population, in order."""
    return [one for one in hedges if isinstance(one, IndexHedge)]


def share_swapped(hedges: Sequence[Hedge]) -> float:
    """The share of the fund that indemnity swaps cover."""
    return float(sum(one.share for one in hedges if isinstance(one, IndemnitySwap)))


def check_hedges(given: Any) -> tuple[Hedge, ...]:
    """One hedge or several, as a tuple."""
    hedges = tuple(given) if isinstance(given, Iterable) else (given,)
    if not hedges or not all(isinstance(one, Hedge) for one in hedges):
        raise MortlibError(
            "hedges is a list of one or more contracts, such as "
            f"[ml.LongevitySwap(age=65, term=25)], not {given!r}."
        )
    if (swapped := share_swapped(hedges)) > 1 + ROUNDING:
        raise MortlibError(
            f"The indemnity swaps cover {swapped:.0%} of the fund. Their shares can add up to 1 at "
            "most."
        )
    return hedges


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcomes:
    """Each array has a row for each path. The first three add up to the unhedged liability."""

    hedges: tuple[Hedge, ...]
    #: The liability if the fund's own level of mortality is as assumed, and its members are many.
    systematic: FloatArray
    level: FloatArray
    idiosyncratic: FloatArray
    #: The index hedges for a notional of 1, and the same contracts on the fund's own population.
    on_index: FloatArray
    on_own: FloatArray
    #: Paths that share a refit have the same number.
    futures: IntArray

    @classmethod
    def of(cls, hedges: tuple[Hedge, ...], futures: Any = None, **parts: Any) -> Self:
        """From parts of which some may be the same on every path."""
        count = max(len(np.atleast_1d(part)) for part in parts.values())
        full = {
            name: np.broadcast_to(part, (count, *np.shape(part)[1:]))
            for name, part in parts.items()
        }
        return cls(hedges=hedges, futures=np.arange(count) if futures is None else futures, **full)

    @classmethod
    def over_one_year(cls, capital: Capital) -> Self:
        """From the paths of a position's one-year value-at-risk."""
        if not (isinstance(capital, Capital) and len(getattr(capital, "_hedges", ()))):
            raise MortlibError(
                "This needs the result of one_year_var for a position, as in "
                "ml.one_year_var(model, data, ml.Position(fund, hedges), discount)."
            )
        paths = capital._by_path
        on_index, on_own = np.split(paths["hedges"][:, 1:], 2, axis=1)
        parts = {name: paths[name] for name in ("systematic", "level", "idiosyncratic")}
        return cls.of(capital._hedges, paths["refit"], on_index=on_index, on_own=on_own, **parts)

    @property
    def liability(self) -> FloatArray:
        return self.systematic + self.level + self.idiosyncratic

    def sellers_capital(self, hedges: Sequence[Hedge], level: float) -> FloatArray:
        """Each hedge's share of the loss at ``level`` of whoever has sold them all."""
        if list(map(_terms, hedges)) != list(map(_terms, self.hedges)):
            raise MortlibError(
                "The capital was found for other hedges than these. Run one_year_var on this "
                "position; only the notionals and the fixed legs may differ."
            )
        columns = iter(self.on_index.T)
        paid = np.transpose(
            [
                one.share * self.liability
                if isinstance(one, IndemnitySwap)
                else one.notional * next(columns)
                for one in hedges
            ]
        )
        paid = paid - paid.mean(axis=0)
        total = paid.sum(axis=1)
        return np.quantile(total, level) * (total @ paid) / (total @ total or 1)


def best_notionals(liability: FloatArray, units: FloatArray, *, allow_short: bool) -> FloatArray:
    """The multiples of the columns of ``units`` whose sum follows ``liability`` most closely."""
    from scipy.optimize import nnls

    notionals, spread = np.zeros(units.shape[1]), units.std(axis=0)
    varying = spread > ROUNDING * (1 + np.abs(units).max(axis=0))
    if varying.any():
        design = (units - units.mean(axis=0))[:, varying] / spread[varying]
        target = liability - liability.mean()
        found = np.linalg.lstsq(design, target, 1e-8) if allow_short else nnls(design, target)
        notionals[varying] = found[0] / spread[varying]
    return notionals


def _terms(hedge: Hedge) -> Hedge:
    if isinstance(hedge, IndemnitySwap):
        return IndemnitySwap()
    return replace(hedge, notional=1.0, start=None, fixed=None)
