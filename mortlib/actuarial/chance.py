"""The chance of who dies, given the death rates.

The members with most at stake are drawn one by one on every path. The deviations of any others
are many and small, and are drawn as one normal sum.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.benefits import Placed
from mortlib.actuarial.cohorts import Curves
from mortlib.actuarial.schedules import COVER, Discount

MOST_DRAWN = 500
# The others' variance comes from so many draws of a sample of them.
_DRAWS_FOR_VARIANCE = 1000
# Roughly how uncertain 1 of life cover is, beside a pension of 1 a year.
_STAKE_OF_COVER = 0.05


class Outcomes(Protocol):
    """What some benefits turn out to cost."""

    def drawn(self, curves: Curves, rng: np.random.Generator) -> FloatArray:
        """Benefits by paths."""

    def expected(self, curves: Curves) -> FloatArray:
        """The mean of their sum, on each path."""


class WholeLives:
    """Everyone's time of death is drawn, and what is paid until then is added up."""

    def __init__(self, placed: Placed, discount: Discount) -> None:
        self.placed, self.discount = placed, discount

    def drawn(self, curves: Curves, rng: np.random.Generator) -> FloatArray:
        benefits, n_years = self.placed.benefits, len(curves) - 1
        places, luck, lives = _draw_lives(self.placed, curves.shape[2], rng)
        alive = np.pad(curves.reshape(len(curves), -1), ((0, 1), (0, 0)))
        # Bisect for the last whole year at which the curve is above the life's luck.
        years = np.zeros(luck.shape, dtype=np.int64)
        for stride in 2 ** np.arange(n_years.bit_length())[::-1]:
            later = np.minimum(years + stride, n_years)
            years = np.where(alive[later, places] > luck, later, years)
        before, after = alive[years, places], alive[years + 1, places]
        death = years + (before - luck) / (before - after)
        first_death = death[lives].min(axis=0)
        paid = benefits.schedules.paid(benefits.schedule, first_death, self.discount)
        return benefits.amount[:, np.newaxis] * paid

    def expected(self, curves: Curves) -> FloatArray:
        return self._total(curves)

    @cached_property
    def _total(self) -> Callable[[Curves], FloatArray]:
        return self.placed.total(self.discount)


class OneYear:
    """The deaths of one year are drawn, and the survivors are valued on the ``central`` curves."""

    def __init__(self, placed: Placed, discount: Discount, central: Curves) -> None:
        benefits, alive = placed.benefits, central[..., 0]
        now = benefits.amount * benefits.schedules.weights(1, discount)[benefits.schedule, 0]
        later = placed.each(np.einsum("ka,kb->kab", alive, alive), discount) - now
        self.placed, surviving = placed, _surviving(placed, central)[:, 0]
        self.at_stake = np.divide(later, surviving, out=np.zeros_like(later), where=surviving > 0)

    def drawn(self, curves: Curves, rng: np.random.Generator) -> FloatArray:
        places, luck, lives = _draw_lives(self.placed, curves.shape[2], rng)
        alive = curves[1].ravel()[places] > luck
        return self.at_stake[:, np.newaxis] * alive[lives].all(axis=0)

    def expected(self, curves: Curves) -> FloatArray:
        return self.at_stake @ _surviving(self.placed, curves)


def deviations(
    placed: Placed, outcomes: Callable[[Placed], Outcomes], usual: Curves, rng: np.random.Generator
) -> Callable[[Curves], FloatArray]:
    """A function that draws, for each path, how much more than expected the benefits cost.

    ``usual`` is one typical path, on which the variance of the smaller members is found.
    """
    benefits = placed.benefits
    cover = benefits.schedules.frequency[benefits.schedule] == COVER
    stakes = np.abs(benefits.amount) * np.where(cover, _STAKE_OF_COVER, 1)
    stakes = np.bincount(benefits.holder, stakes)
    order = np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes)]
    largest, others = outcomes(_of(placed, order[:MOST_DRAWN])), order[MOST_DRAWN:]
    variance = 0.0
    if others.size:
        # A member's variance is about in proportion to the square of the stake: so is the sample.
        shares = stakes[others] ** 2 / np.square(stakes[others]).sum()
        picked = np.searchsorted(shares.cumsum(), (np.arange(MOST_DRAWN) + 0.5) / MOST_DRAWN)
        weights = np.bincount(picked, minlength=len(others)) / MOST_DRAWN / shares
        sample = _of(placed, others[picked])
        drawn = outcomes(sample).drawn(usual.repeat(_DRAWS_FOR_VARIANCE, axis=2), rng)
        holders, holder = np.unique(sample.benefits.holder, return_inverse=True)
        costs = np.zeros((len(holders), _DRAWS_FOR_VARIANCE))
        np.add.at(costs, holder, drawn)
        by_member = np.zeros(len(stakes))
        by_member[holders] = costs.var(axis=1, ddof=1)
        variance = weights @ by_member[others]

    def draw(curves: Curves) -> FloatArray:
        deviation = largest.drawn(curves, rng).sum(axis=0) - largest.expected(curves)
        return deviation + rng.normal(0, np.sqrt(variance), len(deviation))

    return draw


def _of(placed: Placed, holders: IntArray) -> Placed:
    return replace(placed, benefits=placed.benefits.only(np.isin(placed.benefits.holder, holders)))


def _draw_lives(
    placed: Placed, n_paths: int, rng: np.random.Generator
) -> tuple[IntArray, FloatArray, IntArray]:
    """For each life and path, its place in a year's flattened curves and a uniform number.

    Also the rows of each benefit's two lives. A life lasts while its curve is above its number.
    """
    lives, rows = np.unique(placed.benefits.lives, return_inverse=True)
    mixing, luck = rng.random((2, len(lives), n_paths))
    younger, older = placed.neighbours[:, lives, np.newaxis]
    cohorts = np.where(mixing < placed.older_share[lives, np.newaxis], older, younger)
    return cohorts * n_paths + np.arange(n_paths), luck, rows.reshape(2, -1)


def _surviving(placed: Placed, curves: Curves) -> FloatArray:
    """The chance that both lives of each benefit see the year out: benefits by paths."""
    lives = placed.benefits.lives
    younger, older = curves[1][placed.neighbours[:, lives]]
    return (younger + placed.older_share[lives, np.newaxis] * (older - younger)).prod(axis=0)
