"""Floating payments on every path, against fixed ones: what each forward and swap comes down to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError, unknown_name
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.contracts.wang import loaded_means
from mortlib.actuarial.engine.arguments import check_numbers
from mortlib.actuarial.engine.bases import Basis, keys_for
from mortlib.actuarial.engine.cohorts import Cohorts
from mortlib.actuarial.engine.lifelines import Lifeline
from mortlib.actuarial.engine.sources import check_mortality
from mortlib.actuarial.engine.yields import Discount, discount_factors
from mortlib.data.conversions import SEXES
from mortlib.forecast import Forecast

#: An ``IndexHedge``, whose module imports this one.
Contract = Any


@dataclass(frozen=True, kw_only=True, eq=False)
class Leg:
    """The holder receives ``notional * sign * (floating - fixed)`` on each of ``dates``."""

    #: Paths by dates.
    floating: FloatArray
    fixed: FloatArray
    #: 2030 is the end of 2029.
    dates: IntArray
    start: int
    today: float
    sign: int = 1
    notional: float = 1.0

    def prices(self, discount: Discount) -> FloatArray:
        """Today's price of 1 on each date, and 0 for those that have passed."""
        waits = self.dates - self.today
        return np.where(waits > 0, discount_factors(discount, waits.clip(0)), 0)

    def unit_value(self, discount: Discount) -> FloatArray:
        """The present value on each path, for a notional of 1."""
        return self.sign * (self.floating - self.fixed) @ self.prices(discount)

    def cash_flows(self, discount: Discount = 0.0) -> pd.DataFrame:
        """The payments still to come, paths by the years at whose ends they fall."""
        flows = self.notional * self.sign * (self.floating - self.fixed) * self.prices(discount)
        due = self.dates > self.today
        years = pd.Index(self.dates[due] - 1, name="year")
        return pd.DataFrame(flows[:, due], pd.RangeIndex(len(flows), name="path"), years)

    def loaded(self, price_of_risk: float, df: float | None = None) -> Self:
        """With the fixed leg at the floating one's mean under the Wang transform."""
        if price_of_risk and len(self.floating) == 1:
            raise MortlibError(
                "A price of risk needs many paths, and the mortality given has one. Price on "
                "the result of simulate()."
            )
        means = loaded_means(self.sign * self.floating, price_of_risk, df)
        return replace(self, fixed=self.sign * means)

    def charged(self, premium: float, discount: Discount) -> Self:
        """With the fixed leg moved in proportion, so that the holder pays ``premium`` more."""
        worth = self.notional * self.fixed @ self.prices(discount)
        return (
            replace(self, fixed=self.fixed * (1 + self.sign * premium / worth)) if worth else self
        )

    def run_off(self, discount: Discount) -> FloatArray:
        """The value of the floating payments still due at each anniversary, over today's."""
        values = self.floating.mean(axis=0) * self.prices(discount)
        years = np.arange(np.ceil(self.dates[-1] - self.today))
        due = self.dates > self.today + years[:, np.newaxis]
        return due @ values / discount_factors(discount, years) / (values.sum() or 1)


def check_fixed(fixed: Any, count: int | None, meaning: str, most: float) -> tuple[float, ...]:
    """A fixed leg with a number for each of ``count`` payments, or for any number of them."""
    values = check_numbers("fixed", fixed, meaning, 0, most)
    if values.ndim > 1 or (count is not None and values.size not in (1, count)):
        raise MortlibError(
            f"fixed is one number, or one for each payment ({count}), not {values.size} of them."
        )
    return tuple(np.broadcast_to(values, count or values.size).tolist())


def key_of(hedge: Contract, basis: Mapping, population: str | None) -> Any:
    """Where ``basis`` holds the hedge's index. ``population`` serves a hedge that names none."""
    if not all(isinstance(key, tuple) or key in SEXES for key in basis):
        raise MortlibError(
            f"The {hedge} follows a population, and the basis has tables for {list(basis)}. Give "
            "the populations' forecasts as index=."
        )
    names = list(dict.fromkeys(key[0] for key in basis if isinstance(key, tuple)))
    if hedge.population is not None and not names:
        raise MortlibError(
            f"The {hedge} names a population, and the mortality given has no names. Fit the "
            "populations together, from ml.load_many, or leave population= out of the hedge."
        )
    name = hedge.population or population
    if names and name is not None and name not in names:
        raise MortlibError(unknown_name("population", name, names))
    sexes = {key[1] for key in basis if name in (None, key[0])} if names else set(basis)
    if hedge.sex is None and len(sexes) > 1 and "total" not in sexes:
        raise MortlibError(f'Say whose mortality the {hedge} follows, as in sex="male".')
    sex = hedge.sex or ("total" if len(sexes) != 1 else sexes.pop())
    return keys_for(basis, [sex], name)[0]


def legs_of(
    hedges: Sequence[Contract], basis: Basis, year: float | None, population: str | None = None
) -> list[Leg]:
    """Each hedge's payments, from one pass over the paths of every population that they follow."""
    if not hedges:
        return []
    if not isinstance(basis, Mapping):
        basis = {check_mortality(basis).sex: basis}
    keys = [key_of(hedge, basis, population) for hedge in hedges]
    today = _valuation_date(hedges, [basis[key] for key in keys], year)
    starts = [hedge.start or int(today) for hedge in hedges]
    own: list[list] = [
        hedge._lines(basis[key], start, int(today)) if start + hedge.term > today else []
        for hedge, key, start in zip(hedges, keys, starts, strict=True)
    ]
    by_key: dict[Any, list[Lifeline]] = {}
    for key, lines in zip(keys, own, strict=True):
        if lines:
            by_key[key] = sorted([*by_key.get(key, []), *lines], key=lambda line: line.ages[0])
    place = {line: n for n, line in enumerate(line for some in by_key.values() for line in some)}

    def indices(curves: FloatArray) -> list[FloatArray]:
        return [
            hedge._index(curves[:, [place[line] for line in lines]], int(today) - start)
            if lines
            else np.zeros((curves.shape[2], len(hedge._ends)))
            for hedge, start, lines in zip(hedges, starts, own, strict=True)
        ]

    if by_key:
        cohorts = Cohorts(list(by_key.values()))
        parts = [indices(curves) for curves in cohorts.curves()]
        cohorts.warn(lambda curves: np.hstack(indices(curves)).sum(axis=1))
    else:
        n_paths = max((getattr(basis[key], "n_paths", 1) for key in keys), default=1)
        parts = [indices(np.empty((0, 0, n_paths)))]
    return [
        Leg(
            floating=(floating := np.concatenate(index)),
            fixed=floating.mean(axis=0) if hedge.fixed is None else np.array(hedge.fixed),
            dates=start + hedge._ends,
            start=start,
            today=today,
            sign=hedge._SIGN,
            notional=hedge.notional,
        )
        for hedge, start, *index in zip(hedges, starts, *parts, strict=True)
    ]


def _valuation_date(hedges: Sequence[Contract], sources: list[Any], year: float | None) -> float:
    first = max((int(check_mortality(one).years[0]) for one in sources), default=0)
    if year is not None:
        meaning = f"a date from {first} on, where the mortality given begins, such as {first + 0.5}"
        return float(check_numbers("year", year, meaning, first, 1e4))
    if all(isinstance(one, Forecast) for one in sources):
        return first
    if not all(hedge.start for hedge in hedges):
        raise MortlibError("On observed data, say when the contract began, as in start=2000.")
    return max(first, min(hedge.start or first for hedge in hedges))
