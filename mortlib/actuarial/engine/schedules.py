"""When a contract pays, and what that is worth given the chances of being alive at whole years.

Deaths are spread evenly over each year from the valuation date, so the chance :math:`S(t)` of
being alive is linear between whole years. Every value is then a weighted sum of :math:`S(0), S(1),
...`, whose weights do not depend on mortality.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.actuarial.engine.increases import Increases, grown
from mortlib.actuarial.engine.yields import Discount, discount_factors

__all__ = ["COVER", "MOST_PAYMENTS_A_YEAR", "Discount", "Schedules"]

#: The frequency that stands for life cover: 1 at the end of the year of a death within the term.
COVER = 0
MOST_PAYMENTS_A_YEAR = 365
_MOST_CELLS = 200_000
# Twelve twelfths of a year may add up to a hair under one.
_HAIR = 1e-9


@dataclass(frozen=True, eq=False)
class Schedules:
    """Payments of 1 a year in ``frequency`` parts, from ``start`` for ``term`` years.

    They grow by ``revaluation`` until the deferral ends, and rise by ``escalation`` on each
    anniversary of the first payment. To each rate is added its share of ``inflation``, and the sum
    is held between a floor and a cap. Each other field has an entry for each schedule, or one for
    all. A term may be infinite.
    """

    start: FloatArray
    term: FloatArray
    frequency: FloatArray
    escalation: FloatArray
    #: The years of payments that need the life only to see the end of the deferral.
    guarantee: Any = 0.0
    revaluation: Any = 0.0
    #: How long before the first payment the deferral ends, as it does if payments are in arrears.
    lead: Any = 0.0
    #: 1 if there are also payments before ``start``, at the same intervals.
    early: Any = 0.0
    escalation_inflation: Any = 0.0
    escalation_floor: Any = np.nan
    escalation_cap: Any = np.nan
    revaluation_inflation: Any = 0.0
    revaluation_floor: Any = np.nan
    revaluation_cap: Any = np.nan
    inflation: Discount | None = None

    def __post_init__(self) -> None:
        for name, values in self._columns.items():
            vars(self)[name] = np.broadcast_to(np.asarray(values, float), np.shape(self.start))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: IntArray | slice) -> Self:
        return replace(self, **{name: values[rows] for name, values in self._columns.items()})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after another."""
        columns = [part._columns for part in parts]
        joined: dict[str, Any] = {
            name: np.concatenate([own[name] for own in columns]) for name in columns[0]
        }
        return replace(parts[0], **joined)

    def in_whole_payments(self) -> Self:
        """The same annuities, with each guarantee running to the end of its last payment."""
        count = np.ceil(self.guarantee * self.frequency - _HAIR).clip(0)
        return replace(self, guarantee=count / self.frequency)

    def distinct(self) -> tuple[Self, IntArray]:
        """Each schedule once, and the position of every given one among those."""
        position, count = np.zeros(len(self), dtype=np.int64), 1
        for values in self._columns.values():
            if values.strides != (0,):
                codes, found = pd.factorize(values, use_na_sentinel=False)
                if (count := count * len(found)) > 2**62:
                    position = pd.factorize(position)[0]
                    count = (int(position.max()) + 1) * len(found)
                position = position * len(found) + codes
        position = pd.factorize(position)[0]
        one_of_each = np.empty(position.max(initial=-1) + 1, dtype=np.int64)
        one_of_each[position] = np.arange(len(position))
        return self[one_of_each], position

    @property
    def follow_inflation(self) -> BoolArray:
        return self.escalation_inflation + self.revaluation_inflation * (self.start > self.lead) > 0

    @property
    def years_needed(self) -> FloatArray:
        """For how many years a life must be followed."""
        parts = np.maximum(self.frequency, 1)
        last = self.start + (np.ceil(self.term * parts - _HAIR) - 1) / parts
        return np.ceil(np.where(self.frequency == COVER, self.term, last) - _HAIR).clip(1)

    @property
    def years_guaranteed(self) -> int:
        """The years from now within which every guaranteed payment falls."""
        return int(np.ceil((self.start + self.guarantee)[self.guarantee > 0].max(initial=0))) + 1

    def weights(self, n_years: int, discount: Discount) -> FloatArray:
        """Those of :math:`S(0)` to :math:`S(n)` in the present value; a row for each schedule."""
        weights, at_end = self.yearly_weights(n_years + 1, discount)
        weights[:, 1:] += at_end[:, :-1]
        rows, payments = self.guaranteed(discount)
        weights[rows] += self[rows].vesting(n_years) * payments.sum(axis=1, keepdims=True)
        return weights

    def yearly_weights(self, n_years: int, discount: Discount) -> FloatArray:
        """The weights of :math:`S(k)`, and then of :math:`S(k + 1)`, in year :math:`k`'s payments.

        A claim on life cover counts in the year of the death. Guaranteed payments are left out.
        """
        weights, years = np.zeros((2, len(self), n_years)), np.arange(n_years)
        cover = self.frequency == COVER
        covered = (self.term[cover, np.newaxis] - years).clip(0, 1)
        weights[0, cover] = covered * discount_factors(discount, years + 1)
        weights[1, cover] = -weights[0, cover]
        for rows, times, values, certain in self._payments(n_years, discount):
            values[certain] = 0
            by_year = values.reshape(len(rows), n_years, -1)
            within = times[:, : by_year.shape[2], np.newaxis]
            late = (by_year @ within)[..., 0]
            weights[0, rows], weights[1, rows] = by_year.sum(axis=2) - late, late
        return weights

    def guaranteed(self, discount: Discount) -> tuple[IntArray, FloatArray]:
        """The schedules that have a guarantee, and the value of each year's guaranteed payments."""
        some, n_years = np.flatnonzero(self.guarantee > 0), self.years_guaranteed
        payments = np.zeros((len(some), n_years))
        for rows, _, values, certain in self[some]._payments(n_years, discount):
            payments[rows] = (values * certain).reshape(len(rows), n_years, -1).sum(axis=2)
        return some, payments

    def vesting(self, n_years: int) -> FloatArray:
        """The weights of :math:`S(0)` to :math:`S(n)` in the chance of seeing the deferral out."""
        return (1 - np.abs((self.start - self.lead)[:, np.newaxis] - np.arange(n_years + 1))).clip(
            0
        )

    def paid(
        self, which: IntArray, death: FloatArray, discount: Discount, ends: FloatArray | None = None
    ) -> FloatArray:
        """What the schedules ``which`` pay in present value, each for a row of times of death.

        With ``ends``, a last axis has what is paid before each of those whole years.
        """
        limits = np.array([np.inf]) if ends is None else ends
        n_years = max(int(death.max(initial=0)) + 1, self.years_guaranteed)
        paid = np.zeros((*death.shape, len(limits)))
        cover = self.frequency[which] == COVER
        prices = discount_factors(discount, 1 + np.arange(n_years))
        claims = (death[cover] < self.term[which[cover], np.newaxis]) * prices[
            death[cover].astype(int)
        ]
        paid[cover] = claims[..., np.newaxis] * (death[cover, :, np.newaxis] < limits)
        for rows, times, values, certain in self._payments(n_years, discount):
            held, frequency = np.isin(which, rows), self.frequency[rows[0]]
            row = np.searchsorted(rows, which[held])[:, np.newaxis]
            made = np.ceil((death[held] - times[row, 0]) * frequency).clip(0)
            sure = (certain * np.arange(1, certain.shape[1] + 1)).max(axis=1)
            vested = death[held] > (self.start - self.lead)[rows][row]
            made = np.maximum(made, vested * sure[row])[..., np.newaxis]
            so_far = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
            paid[held] = so_far[
                row[..., np.newaxis], np.minimum(made, limits * frequency).astype(int)
            ]
        return paid[..., 0] if ends is None else paid

    @property
    def _columns(self) -> dict[str, Any]:
        return {
            one.name: getattr(self, one.name) for one in fields(self) if one.name != "inflation"
        }

    def _increases(self, name: str) -> Increases:
        ends = ("", "_inflation", "_floor", "_cap")
        return Increases(*(getattr(self, name + end) for end in ends))

    def _payments(
        self, n_years: int, discount: Discount
    ) -> Iterator[tuple[IntArray, FloatArray, FloatArray, BoolArray]]:
        """Annuities of one frequency, their dates, each payment's value, and if it is certain."""
        for frequency in np.unique(self.frequency[self.frequency != COVER]).astype(int):
            alike = np.flatnonzero(self.frequency == frequency)
            slots = np.arange(n_years * frequency)
            # Those that pay on the same days share their discount factors.
            alike = alike[np.argsort(self.start[alike] * frequency % 1, kind="stable")]
            for rows in np.array_split(alike, -(-len(alike) * len(slots) // _MOST_CELLS)):
                rows.sort()
                if not len(own := self[rows]):
                    continue
                skipped = np.floor(own.start * frequency + _HAIR).astype(int)
                first, which = np.unique(
                    (own.start - skipped / frequency).clip(0).round(12), return_inverse=True
                )
                dates = first[:, np.newaxis] + slots / frequency
                times, number = dates[which], slots - skipped[:, np.newaxis]
                values = own._sizes(number, times, frequency)
                values *= (discount_factors(discount, dates) / frequency)[which]
                values[number >= own.term[:, np.newaxis] * frequency - _HAIR] = 0
                sure = (number >= 0) & (number < own.guarantee[:, np.newaxis] * frequency - _HAIR)
                yield rows, times, values, sure

    def _sizes(self, number: IntArray, times: FloatArray, frequency: int) -> FloatArray:
        """The yearly pension at each payment. Those before the first have a negative ``number``."""
        n_years, deferral = number.shape[1] // frequency, (self.start - self.lead)[:, np.newaxis]
        rises = self._increases("escalation").growth(self.inflation, self.start, n_years)
        waiting = self._increases("revaluation")
        waiting = waiting._replace(share=waiting.share * (self.start > self.lead))
        revalued = waiting.growth(self.inflation, np.zeros(len(self)), n_years)
        levels = np.zeros((len(self), n_years + 1))
        levels[:, 1:] = np.exp(rises.cumsum(axis=1) - rises)
        levels *= grown(revalued, deferral.clip(max=n_years))
        sizes = np.take_along_axis(levels, (number // frequency + 1).clip(0), axis=1)
        if (early := np.flatnonzero(self.early)).size:
            before = np.s_[early, : -number[early, 0].min()]
            so_far = grown(revalued[early], np.minimum(times[before], deferral[early]))
            sizes[before] = np.where(number[before] < 0, so_far, sizes[before])
        return sizes
