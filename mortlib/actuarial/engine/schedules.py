"""When a contract pays, and what that is worth given the chances of being alive at whole years.

Deaths are spread evenly over each year from the valuation date, so the chance :math:`S(t)` of
being alive is linear between whole years. Every value is then a weighted sum of :math:`S(0), S(1),
...`, whose weights do not depend on mortality.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine.yields import YieldCurve, discount_factors

Discount = float | YieldCurve

#: The frequency that stands for life cover: 1 at the end of the year of a death within the term.
COVER = 0
MOST_PAYMENTS_A_YEAR = 365
_MOST_CELLS = 1_000_000
# Twelve twelfths of a year may add up to a hair under one.
_HAIR = 1e-9


@dataclass(frozen=True, eq=False)
class Schedules:
    """Payments of 1 a year in ``frequency`` parts, from ``start`` for ``term`` years.

    They rise by ``escalation`` on each anniversary of the first. Each field has an entry for each
    schedule, and a term may be infinite.
    """

    start: FloatArray
    term: FloatArray
    frequency: FloatArray
    escalation: FloatArray

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: IntArray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def distinct(self) -> tuple[Self, IntArray]:
        """Each schedule once, and the position of every given one among those."""
        table = pd.DataFrame(vars(self))
        position = table.groupby(list(table), sort=False).ngroup().to_numpy()
        one_of_each = np.empty(position.max() + 1, dtype=np.int64)
        one_of_each[position] = np.arange(len(position))
        return self[one_of_each], position

    @property
    def years_needed(self) -> FloatArray:
        """For how many years a life must be followed."""
        parts = np.maximum(self.frequency, 1)
        last = self.start + (np.ceil(self.term * parts - _HAIR) - 1) / parts
        return np.ceil(np.where(self.frequency == COVER, self.term, last) - _HAIR).clip(1)

    def weights(self, n_years: int, discount: Discount) -> FloatArray:
        """Those of :math:`S(0)` to :math:`S(n)` in the present value; a row for each schedule."""
        weights = np.zeros((len(self), n_years + 1))
        at_start, at_end = self.yearly_weights(n_years + 1, discount)
        weights += at_start
        weights[:, 1:] += at_end[:, :-1]
        return weights

    def yearly_weights(self, n_years: int, discount: Discount) -> FloatArray:
        """The weights of :math:`S(k)`, and then of :math:`S(k + 1)`, in year :math:`k`'s payments.

        A claim on life cover counts in the year of the death.
        """
        weights, years = np.zeros((2, len(self), n_years)), np.arange(n_years)
        cover = self.frequency == COVER
        covered = (self.term[cover, np.newaxis] - years).clip(0, 1)
        weights[0, cover] = covered * discount_factors(discount, years + 1)
        weights[1, cover] = -weights[0, cover]
        for rows, times, values in self._payments(n_years, discount):
            by_year = (len(rows), n_years, -1)
            late = (values * (times - np.floor(times + _HAIR))).reshape(by_year).sum(axis=2)
            weights[0, rows], weights[1, rows] = values.reshape(by_year).sum(axis=2) - late, late
        return weights

    def paid(self, which: IntArray, death: FloatArray, discount: Discount) -> FloatArray:
        """What the schedules ``which`` pay in present value, each for a row of times of death."""
        paid, n_years = np.zeros(death.shape), int(death.max(initial=0)) + 1
        cover = self.frequency[which] == COVER
        prices = discount_factors(discount, 1 + np.arange(n_years))
        claims = death[cover] < self.term[which[cover], np.newaxis]
        paid[cover] = claims * prices[death[cover].astype(int)]
        for rows, times, values in self._payments(n_years, discount):
            held = np.isin(which, rows)
            row = np.searchsorted(rows, which[held])[:, np.newaxis]
            made = np.ceil((death[held] - times[row, 0]) * self.frequency[rows[0]]).astype(int)
            paid[held] = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))[row, made.clip(0)]
        return paid

    def _payments(
        self, n_years: int, discount: Discount
    ) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
        """Some annuities of one frequency, their possible dates, and each payment's value."""
        for frequency in np.unique(self.frequency[self.frequency != COVER]).astype(int):
            alike, slots = (
                np.flatnonzero(self.frequency == frequency),
                np.arange(n_years * frequency),
            )
            for rows in np.array_split(alike, -(-len(alike) * len(slots) // _MOST_CELLS)):
                start, term = self.start[rows, np.newaxis], self.term[rows, np.newaxis]
                skipped = np.floor(start * frequency + _HAIR)
                times = (start - skipped / frequency).clip(0) + slots / frequency
                number = slots - skipped
                rises = np.floor(number / frequency).clip(0)
                due = (number >= 0) & (number < term * frequency - _HAIR)
                sizes = np.exp(np.log1p(self.escalation[rows, np.newaxis]) * rises) / frequency
                yield rows, times, due * sizes * discount_factors(discount, times)
