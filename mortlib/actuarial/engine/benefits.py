r"""Sums paid while one life, or each of two, is alive: what every contract and fund is made of.

A life aged 65.25 counts as three quarters of one aged 65 and a quarter of one aged 66. So any
number of benefits add up to one matrix :math:`W_k` for each year, with a row and a column for each
cohort, and their value on a path is :math:`\sum_k S_k' W_k S_k`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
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
from mortlib.actuarial.engine.sources import default_year, is_projected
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
    #: If lives change their mortality, ``sources`` are positions among these. Each has a source,
    #: the source that takes over from it, and the age at which it does.
    routes: Sequence[tuple[int, int, int]] = ()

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
        routes = self.routes or [(number, number, 0) for number in range(len(mortality))]
        lengths = np.zeros(len(routes) * _AGES)
        np.maximum.at(lengths, keys.ravel(), np.tile(needed[:-1], 2))
        lines: list[list[tuple[Lifeline, tuple[int, int]]]] = [[] for _ in mortality]
        for cohort, key in enumerate(np.flatnonzero(lengths)):
            route, age = divmod(int(key), _AGES)
            first, later, age_of_change = routes[route]
            length = int(lengths[key])
            change = min(max(age_of_change - age, 0), length)
            for number, start, end in ((first, 0, change), (later, change, length)):
                if start < end:
                    source = mortality[number]
                    year = _year_after(source, years[number], start)
                    line = Lifeline.of(source, age + start, year, basis, end - start)
                    lines[number].append((line, (cohort, start)))
        for source, year, own in zip(mortality, years, lines, strict=True):
            # A table that no life reaches keeps its position, with a cohort that nobody is in.
            if not own:
                own.append((Lifeline.of(source, None, year, basis, 1), (cohort := cohort + 1, 0)))
        by_age = [sorted(own, key=lambda one: one[0].ages[0]) for own in lines]
        cohorts = Cohorts(
            [[line for line, _ in own] for own in by_age],
            shock,
            places=[[place for _, place in own] for own in by_age],
        )
        neighbours = (np.cumsum(lengths > 0) - 1)[keys]
        return Placed(
            benefits=self,
            cohorts=cohorts,
            neighbours=np.pad(neighbours, ((0, 0), (0, 1)), constant_values=len(cohorts) - 1),
            older_share=np.append(self.ages % 1, 0),
        )


def _year_after(source: Mortality, year: int | None, years: int) -> int | None:
    """The year whose rates are met so many years on. Observed data are read by period."""
    if not years or not is_projected(source, start := year or default_year(source)):
        return year
    return min(start + years, int(source.years[-1]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Placed:
    """Benefits whose lives are placed among ``cohorts``. The last life is nobody.

    A benefit rests on pairs: any cohort, with one of those that have a second life.
    """

    benefits: Benefits
    cohorts: Cohorts
    neighbours: IntArray
    older_share: FloatArray

    def both_alive(self, curves: Iterable[Curves] | None = None) -> FloatArray:
        """The mean over paths of the chance that both of a pair are alive: years by pairs."""
        total, n_paths = np.zeros(()), 0
        for some in self.cohorts.curves() if curves is None else curves:
            total, n_paths = total + some @ some[:, self._seconds].mT, n_paths + some.shape[2]
        return total.reshape(len(total), -1) / n_paths

    def total(self, discount: Discount) -> Callable[[Curves], FloatArray]:
        """A function that gives the value of all the benefits on each path."""
        terms = self._terms(self._summed(lambda some: some.weights(self.cohorts.n_years, discount)))
        return lambda curves: terms(curves).sum(axis=0)

    def by_path(self, discount: Discount) -> Callable[[Curves], FloatArray]:
        """A function that gives each holder's value: paths by holders. It suits a few holders."""
        check_rate("discount", discount)
        benefits, (pairs, schedules, shares) = self.benefits, self._distinct
        first, second = self._cohorts_of(pairs)
        weights = benefits.schedules.weights(self.cohorts.n_years, discount)
        to_holders = self._holders @ shares

        def value(curves: Curves) -> FloatArray:
            values = np.zeros((len(pairs), curves.shape[2]))
            for year, alive in enumerate(curves):
                values += weights[schedules, year, np.newaxis] * alive[first] * alive[second]
            return (to_holders @ values).T

        return value

    def each(self, both_alive: FloatArray, discount: Discount) -> FloatArray:
        """Each benefit's value, given the chances that both of each pair are alive."""
        pairs, schedules, shares = self._distinct
        chances, values = both_alive.T.copy(), np.empty(len(pairs))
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

    def cash_flows(self, both_alive: FloatArray, discount: Discount = 0.0) -> FloatArray:
        """The expected payments of each year, given the same."""
        at_start, at_end, guaranteed, flows = *self._yearly(discount), np.zeros(self._n_flows)
        flows[: len(at_start)] += np.einsum("kp,kp->k", at_start, both_alive)
        flows[: len(at_end)] += np.einsum("kp,kp->k", at_end, both_alive[1:])
        for year, pairs, payments in guaranteed:
            flows[: len(payments)] += payments @ both_alive[year, pairs]
        return flows

    def flows_by_path(self, discount: Discount) -> Callable[[Curves], FloatArray]:
        """A function that gives the expected payments on each path: years by paths."""
        *weights, guaranteed = self._yearly(discount)
        at_start, at_end = map(self._terms, weights)

        def flows_on(curves: Curves) -> FloatArray:
            flows = np.zeros((self._n_flows, curves.shape[2]))
            flows[: len(curves)] += at_start(curves)
            flows[: len(curves) - 1] += at_end(curves[1:])
            for year, pairs, payments in guaranteed:
                first, second = self._cohorts_of(pairs)
                flows[: len(payments)] += payments @ (curves[year, first] * curves[year, second])
            return flows

        return flows_on

    @property
    def _n_flows(self) -> int:
        return max(self.cohorts.n_years + 1, self.benefits.schedules.years_guaranteed)

    def _yearly(
        self, discount: Discount
    ) -> tuple[FloatArray, FloatArray, list[tuple[int, IntArray, FloatArray]]]:
        """The weights in each year's payments of the pairs alive at its start, and at its end.

        Then, for each year in which guarantees vest, the pairs that they rest on and their
        payments: years by those pairs.
        """
        count, schedules = self.cohorts.n_years + 1, self.benefits.schedules
        weights = self._summed(lambda some: np.hstack(list(some.yearly_weights(count, discount))))
        rows, payments = schedules.guaranteed(discount)
        guaranteed = []
        for year, shares in enumerate(schedules[rows].vesting(count - 1).T):
            if (some := np.flatnonzero(shares)).size:
                amounts = self._amounts[rows[some]]
                pairs = np.unique(amounts.indices)
                vested = amounts[:, pairs].T @ (shares[some, np.newaxis] * payments[some])
                guaranteed.append((year, pairs, vested.T))
        return weights[:count], weights[count:-1], guaranteed

    def _terms(self, weights: FloatArray) -> Callable[[Curves], FloatArray]:
        """A function that sums each year's ``weights`` over the pairs alive: years by paths."""
        steps = []
        for matrix in weights.reshape(len(weights), len(self.cohorts), -1):
            rows, columns = np.flatnonzero(matrix.any(axis=1)), np.flatnonzero(matrix.any(axis=0))
            steps.append((rows, self._seconds[columns], matrix[np.ix_(rows, columns)].T.copy()))
        return lambda curves: np.array(
            [
                np.einsum("cp,cp->p", matrix @ alive[rows], alive[columns])
                for alive, (rows, columns, matrix) in zip(curves, steps, strict=True)
            ]
        )

    @property
    def _holders(self) -> sparse.csr_array:
        holder = self.benefits.holder
        entries = (np.ones(len(holder)), (holder, np.arange(len(holder))))
        return sparse.csr_array(entries, shape=(self.benefits.n_holders, len(holder)))

    @cached_property
    def _seconds(self) -> IntArray:
        return np.flatnonzero(np.bincount(self.neighbours[:, self.benefits.lives[1]].ravel()))

    def _cohorts_of(self, pairs: IntArray) -> tuple[IntArray, IntArray]:
        first, second = np.divmod(pairs, len(self._seconds))
        return first, self._seconds[second]

    def _corners(self) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
        """Benefits, the pairs of cohorts on which part of each rests, and the amounts that do."""
        first, second = self.benefits.lives
        shares = np.stack([1 - self.older_share, self.older_share])
        position = np.searchsorted(self._seconds, np.arange(len(self.cohorts)))
        for one, other in product((0, 1), repeat=2):
            share = shares[one, first] * shares[other, second]
            rows = np.flatnonzero(share)
            pairs = self.neighbours[one, first[rows]] * len(self._seconds)
            pairs += position[self.neighbours[other, second[rows]]]
            yield rows, pairs, share[rows] * self.benefits.amount[rows]

    @cached_property
    def _distinct(self) -> tuple[IntArray, IntArray, sparse.csr_array]:
        """Each pair of cohorts with each of its schedules, and how much of it every benefit is."""
        rows, pairs, amounts = map(np.concatenate, zip(*self._corners(), strict=True))
        n_pairs, schedule = len(self.cohorts) * len(self._seconds), self.benefits.schedule
        keys, columns = np.unique(schedule[rows] * n_pairs + pairs, return_inverse=True)
        shares = sparse.csr_array((amounts, (rows, columns)), shape=(len(schedule), len(keys)))
        return keys % n_pairs, keys // n_pairs, shares

    @cached_property
    def _amounts(self) -> sparse.csr_array:
        """Schedules by pairs."""
        benefits = self.benefits
        amounts = sparse.csr_array(
            (len(benefits.schedules), len(self.cohorts) * len(self._seconds))
        )
        for rows, pairs, amount in self._corners():
            amounts += sparse.csr_array((amount, (benefits.schedule[rows], pairs)), amounts.shape)
        return amounts

    def _summed(self, weights_of: Callable[[Schedules], FloatArray]) -> FloatArray:
        """The schedules' weights summed over the benefits: weights by pairs."""
        schedules = self.benefits.schedules
        parts = self._slices(len(schedules))
        return np.transpose(
            sum(self._amounts[rows].T @ weights_of(schedules[rows]) for rows in parts)
        )

    def _slices(self, count: int) -> list[slice]:
        step = _MOST_CELLS // (self.cohorts.n_years + 1)
        return [slice(first, first + step) for first in range(0, max(count, 1), step)]
