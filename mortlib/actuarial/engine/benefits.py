r"""Sums paid while one life, or each of two, is alive: what every contract and fund is made of.

A life aged 65.25 counts as three quarters of one aged 65 and a quarter of one aged 66. So any
number of benefits add up to one matrix :math:`W_k` for each year, with a row and a column for each
cohort, and their value on a path is :math:`\sum_k S_k' W_k S_k`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy import sparse

from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.actuarial.engine.cohorts import Cohorts, Curves
from mortlib.actuarial.engine.lifelines import Lifeline, Mortality
from mortlib.actuarial.engine.schedules import Discount, Schedules
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.yields import check_rate
from mortlib.forecast.closing import OLDEST_AGE

#: In place of a second life.
NOBODY = -1
_AGES = OLDEST_AGE + 1
_MOST_CELLS = 2_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Benefits:
    """Each is an ``amount`` of a ``schedule``, due to a ``holder`` while its ``lives`` last."""

    #: For each life, its age and the position of its source of mortality.
    ages: FloatArray
    sources: IntArray
    n_holders: int
    schedules: Schedules
    #: For each benefit.
    holder: IntArray
    amount: FloatArray
    schedule: IntArray
    #: Two rows of positions among the lives.
    lives: IntArray

    def only(self, kept: BoolArray) -> Self:
        """Some of the benefits."""
        used, schedule = np.unique(self.schedule[kept], return_inverse=True)
        return replace(
            self,
            schedules=self.schedules[used],
            holder=self.holder[kept],
            amount=self.amount[kept],
            schedule=schedule,
            lives=self.lives[:, kept],
        )

    def on(
        self,
        mortality: Sequence[Mortality],
        years: Sequence[int | None],
        basis: str | None,
        shock: Shock | None = None,
    ) -> "Placed":
        """Find the cohorts that the lives belong to, and for how long each must be followed."""
        needed = np.zeros(len(self.ages) + 1)
        spans = self.schedules.years_needed.clip(max=_AGES)[self.schedule]
        np.maximum.at(needed, self.lives.ravel(), np.tile(spans, 2))
        # Of each life, the cohort just younger and that just older.
        keys = (self.sources * _AGES + np.stack([np.floor(self.ages), np.ceil(self.ages)])).astype(
            int
        )
        lengths = np.zeros(len(mortality) * _AGES)
        np.maximum.at(lengths, keys.ravel(), np.tile(needed[:-1], 2))
        lines = [
            [Lifeline.of(source, age, year, basis, int(n)) for age, n in enumerate(own) if n]
            for source, year, own in zip(mortality, years, lengths.reshape(-1, _AGES), strict=True)
        ]
        cohorts = Cohorts(lines, shock)
        neighbours = (np.cumsum(lengths > 0) - 1)[keys]
        return Placed(
            benefits=self,
            cohorts=cohorts,
            neighbours=np.pad(neighbours, ((0, 0), (0, 1)), constant_values=len(cohorts) - 1),
            older_share=np.append(self.ages % 1, 0),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """Benefits whose lives are placed among ``cohorts``. The last life is nobody."""

    benefits: Benefits
    cohorts: Cohorts
    neighbours: IntArray
    older_share: FloatArray

    def total(self, discount: Discount) -> Callable[[Curves], FloatArray]:
        """A function that gives the value of all the benefits on each path."""
        matrices = self._summed(lambda some: some.weights(self.cohorts.n_years, discount))
        steps = []
        for year, matrix in enumerate(matrices):
            rows, columns = np.flatnonzero(matrix.any(axis=1)), np.flatnonzero(matrix.any(axis=0))
            steps.append((year, rows, columns, matrix[np.ix_(rows, columns)].T.copy()))

        def value(curves: Curves) -> FloatArray:
            total = np.zeros(curves.shape[2])
            for year, rows, columns, matrix in steps:
                total += np.einsum("cp,cp->p", matrix @ curves[year, rows], curves[year, columns])
            return total

        return value

    def by_path(self, discount: Discount) -> Callable[[Curves], FloatArray]:
        """A function that gives each holder's value: paths by holders. It suits a few holders."""
        check_rate("discount", discount)
        benefits, (pairs, schedules, shares) = self.benefits, self._distinct
        first, second = np.divmod(pairs, len(self.cohorts))
        weights = benefits.schedules.weights(self.cohorts.n_years, discount)
        to_holders = self._holders @ shares

        def value(curves: Curves) -> FloatArray:
            values = np.zeros((len(pairs), curves.shape[2]))
            for year, alive in enumerate(curves):
                values += weights[schedules, year, np.newaxis] * alive[first] * alive[second]
            return (to_holders @ values).T

        return value

    def each(self, both_alive: FloatArray, discount: Discount) -> FloatArray:
        """Each benefit's value, given the chances that two are alive: (years, cohorts, cohorts)."""
        pairs, schedules, shares = self._distinct
        chances = both_alive.reshape(len(both_alive), -1).T.copy()
        values = np.empty(len(pairs))
        for rows in self._slices(len(pairs)):
            first, last = schedules[rows][[0, -1]]
            weights = self.benefits.schedules[first : last + 1].weights(
                len(both_alive) - 1, discount
            )
            values[rows] = np.einsum(
                "nk,nk->n", weights[schedules[rows] - first], chances[pairs[rows]]
            )
        return shares @ values

    def by_member(self, both_alive: FloatArray, discount: Discount) -> FloatArray:
        """Each holder's value, given the same."""
        values = self.each(both_alive, discount)
        return np.asarray(np.bincount(self.benefits.holder, values, self.benefits.n_holders), float)

    def cash_flows(self, both_alive: FloatArray) -> FloatArray:
        """The expected payments of each year, not discounted."""
        n_years = len(both_alive)
        weights = self._summed(lambda some: np.hstack(list(some.yearly_weights(n_years, 0.0))))
        flows = np.einsum("kab,kab->k", weights[:n_years], both_alive)
        flows[:-1] += np.einsum("kab,kab->k", weights[n_years:-1], both_alive[1:])
        return flows

    @property
    def _holders(self) -> sparse.csr_array:
        holder = self.benefits.holder
        entries = (np.ones(len(holder)), (holder, np.arange(len(holder))))
        return sparse.csr_array(entries, shape=(self.benefits.n_holders, len(holder)))

    def _corners(self) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
        """Benefits, the pairs of cohorts on which part of each rests, and the amounts that do."""
        first, second = self.benefits.lives
        shares = np.stack([1 - self.older_share, self.older_share])
        for one, other in product((0, 1), repeat=2):
            share = shares[one, first] * shares[other, second]
            rows = np.flatnonzero(share)
            pairs = self.neighbours[one, first[rows]] * len(self.cohorts)
            pairs += self.neighbours[other, second[rows]]
            yield rows, pairs, share[rows] * self.benefits.amount[rows]

    @cached_property
    def _distinct(self) -> tuple[IntArray, IntArray, sparse.csr_array]:
        """Each pair of cohorts with each of its schedules, and how much of it every benefit is."""
        rows, pairs, amounts = map(np.concatenate, zip(*self._corners(), strict=True))
        n_pairs, schedule = len(self.cohorts) ** 2, self.benefits.schedule
        keys, columns = np.unique(schedule[rows] * n_pairs + pairs, return_inverse=True)
        shares = sparse.csr_array((amounts, (rows, columns)), shape=(len(schedule), len(keys)))
        return keys % n_pairs, keys // n_pairs, shares

    def _summed(self, weights_of: Callable[[Schedules], FloatArray]) -> FloatArray:
        """The schedules' weights summed over the benefits: (weights, cohorts, cohorts)."""
        benefits, size = self.benefits, len(self.cohorts)
        amounts = sparse.csr_array((len(benefits.schedules), size**2))
        for rows, pairs, amount in self._corners():
            amounts += sparse.csr_array((amount, (benefits.schedule[rows], pairs)), amounts.shape)
        parts = self._slices(len(benefits.schedules))
        summed = sum(amounts[rows].T @ weights_of(benefits.schedules[rows]) for rows in parts)
        return np.transpose(summed).reshape(-1, size, size)

    def _slices(self, count: int) -> list[slice]:
        step = _MOST_CELLS // (self.cohorts.n_years + 1)
        return [slice(first, first + step) for first in range(0, max(count, 1), step)]
