"""A fund's valuation, with its hedges valued on the same paths."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.capital.indemnity import IndemnitySwap
from mortlib.actuarial.capital.outcomes import (
    Hedge,
    Outcomes,
    check_hedges,
    index_hedges,
    share_swapped,
)
from mortlib.actuarial.contracts.hedges import IndexHedge
from mortlib.actuarial.contracts.legs import Leg, key_of, legs_of
from mortlib.actuarial.engine.bases import Basis
from mortlib.actuarial.engine.yields import Discount
from mortlib.actuarial.funds.valuation import Valuation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HedgedValuation:
    """What :meth:`Position.value` found. :func:`hedge_effectiveness` takes it."""

    #: The fund's own valuation.
    unhedged: Valuation
    #: The present value of each hedge to the fund, paths by hedges.
    hedges: pd.DataFrame = field(init=False)
    _hedges: tuple[Hedge, ...]
    _index: Basis
    _population: str | None
    #: The liability on each path, without the uncertainty in the fund's level or in who dies.
    _systematic: Callable[[], Any]

    def __post_init__(self) -> None:
        fund, units = self.unhedged, iter(self._on_index.T)
        columns = [
            one.share * (fund.total - one._fixed_value(fund.liability, fund._discount, fund.year))
            if isinstance(one, IndemnitySwap)
            else one.notional * next(units)
            for one in self._hedges
        ]
        _, *columns = np.broadcast_arrays(np.atleast_1d(fund.total), *columns)
        table = pd.DataFrame(np.transpose(columns), columns=list(map(str, self._hedges)))
        object.__setattr__(self, "hedges", table.rename_axis("path"))

    @property
    def total(self) -> FloatArray:
        """The liability less the hedges' value, on each path."""
        return self.unhedged.total - self.hedges.to_numpy().sum(axis=1)

    @property
    def premium(self) -> float:
        """What the hedges are expected to cost the fund, in present value."""
        luck = share_swapped(self._hedges) * np.mean(self.unhedged._chance)
        return float(luck - self.hedges.to_numpy().mean(axis=0).sum())

    def with_hedges(self, hedges: Hedge | Iterable[Hedge]) -> Self:
        """The same paths with other hedges. It is quick, as the fund is not valued again."""
        return replace(self, _hedges=check_hedges(hedges))

    @cached_property
    def _on_index(self) -> FloatArray:
        return self._units(index_hedges(self._hedges))

    @cached_property
    def _outcomes(self) -> Outcomes:
        fund, hedges = self.unhedged, index_hedges(self._hedges)
        at_home = twins(hedges, self._index, self._population)
        return Outcomes.of(
            self._hedges,
            systematic=self._systematic(),
            level=fund.total - fund._chance - self._systematic(),
            idiosyncratic=fund._chance,
            on_index=self._on_index,
            on_own=self._on_index if at_home == hedges else self._units(at_home),
        )

    def _units(self, hedges: Sequence[IndexHedge]) -> FloatArray:
        legs = legs_of(hedges, self._index, self.unhedged.year, self._population)
        return unit_values(legs, self.unhedged._discount)

    def __repr__(self) -> str:
        return (
            f"<HedgedValuation in {self.unhedged.year}: {self.unhedged.liability:,.2f}, and a "
            f"premium of {self.premium:z,.2f} for the hedges>"
        )


def twins(hedges: Sequence[IndexHedge], basis: Basis, population: str | None) -> list[IndexHedge]:
    """The same contracts on the fund's own population, where that has their sex and age."""

    def twin(hedge: IndexHedge) -> IndexHedge:
        if not isinstance(basis, Mapping) or hedge.population in (None, population):
            return hedge
        own = replace(hedge, population=None, sex=basis[key_of(hedge, basis, population)].sex)
        try:
            return own if basis[key_of(own, basis, population)].ages[0] <= own.age else hedge
        except MortlibError:
            return hedge

    return [twin(hedge) for hedge in hedges]


def unit_values(legs: Sequence[Leg], discount: Discount) -> FloatArray:
    """Paths by hedges, each for a notional of 1."""
    return np.transpose([leg.unit_value(discount) for leg in legs]) if legs else np.empty((1, 0))
