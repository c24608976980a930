"""Idiosyncratic risk: the chance of who dies when, given the death rates.

The members with most at stake are drawn one by one on every path. The deviations of any others
are many and small, and their sum is drawn from a shifted gamma law with its variance and skewness.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine.benefits import Placed
from mortlib.actuarial.engine.cohorts import Curves
from mortlib.actuarial.engine.schedules import COVER, Discount

MOST_DRAWN = 200
# The others' moments come from a sample of them.
_SAMPLED, _DRAWS_OF_THE_SAMPLE, _DRAWS_BY_YEAR = 200, 1000, 125
_AS_GOOD_AS_NORMAL = 1e8
# Roughly how uncertain 1 of life cover is, beside a pension of 1 a year.
_STAKE_OF_COVER = 0.05


class Outcomes(Protocol):
    """What some benefits turn out to cost."""

    def drawn(self, curves: Curves, n_draws: int, rng: np.random.Generator) -> FloatArray:
        """Benefits by draws: one on each path, or all on a single path."""

    def expected(self, curves: Curves) -> FloatArray:
        """The mean of their sum, on each path."""


class WholeLives:
    """Everyone's time of death is drawn, and what is paid until then is added up."""

    def __init__(self, placed: Placed, discount: Discount) -> None:
        self.placed, self.discount = placed, discount

    def drawn(
        self, curves: Curves, n_draws: int, rng: np.random.Generator, ends: FloatArray | None = None
    ) -> FloatArray:
        """With ``ends``, a last axis has what is paid before each of those years."""
        benefits, n_years = self.placed.benefits, len(curves) - 1
        places, luck, lives = _draw_lives(self.placed, curves.shape[2], n_draws, rng)
        alive = curves.reshape(len(curves), -1)
        # Bisect for the last whole year at which the curve is above the life's luck.
        years = np.zeros(luck.shape, dtype=np.int64)
        for stride in 2 ** np.arange(n_years.bit_length())[::-1]:
            later = np.minimum(years + stride, n_years)
            years = np.where(alive[later, places] > luck, later, years)
        before = alive[years, places]
        after = alive[np.minimum(years + 1, n_years), places] * (years < n_years)
        death = years + (before - luck) / (before - after)
        first_death = death[lives].min(axis=0)
        paid = benefits.schedules.paid(benefits.schedule, first_death, self.discount, ends)
        return (paid.T * benefits.amount).T

    def expected(self, curves: Curves) -> FloatArray:
        return self._total(curves)

    @cached_property
    def _total(self) -> Callable[[Curves], FloatArray]:
        return self.placed.total(self.discount)


class OneYear:
    """The deaths of one year are drawn, and the survivors are valued on the ``central`` curves."""

    def __init__(self, placed: Placed, discount: Discount, central: Curves) -> None:
        benefits = placed.benefits
        now = benefits.amount * benefits.schedules.weights(1, discount)[benefits.schedule, 0]
        later = placed.each(placed.both_alive([central]), discount) - now
        self.placed, surviving = placed, _surviving(placed, central)[:, 0]
        self.at_stake = np.divide(later, surviving, out=np.zeros_like(later), where=surviving > 0)

    def drawn(self, curves: Curves, n_draws: int, rng: np.random.Generator) -> FloatArray:
        places, luck, lives = _draw_lives(self.placed, curves.shape[2], n_draws, rng)
        alive = curves[1].ravel()[places] > luck
        return self.at_stake[:, np.newaxis] * alive[lives].all(axis=0)

    def expected(self, curves: Curves) -> FloatArray:
        return self.at_stake @ _surviving(self.placed, curves)


def deviations(
    placed: Placed, outcomes: Callable[[Placed], Outcomes], usual: Curves, rng: np.random.Generator
) -> Callable[[Curves], FloatArray]:
    """A function that draws, for each path, how much more than expected the benefits cost.

    ``usual`` is one typical path, on which the moments of the smaller members are found.
    """
    drawn_in_full, sample, weights = _largest_and_sample(placed)
    largest, variance, third = outcomes(drawn_in_full), 0.0, 0.0
    if sample:
        costs = _by_holder(sample, outcomes(sample).drawn(usual, _DRAWS_OF_THE_SAMPLE, rng))
        variance, third = (weights @ (costs * costs * by).mean(axis=1) for by in (1, costs))

    def draw(curves: Curves) -> FloatArray:
        deviation = largest.drawn(curves, curves.shape[2], rng).sum(axis=0) - largest.expected(
            curves
        )
        if variance and third:
            shape = min(4 * (variance / third) ** 2 * variance, _AS_GOOD_AS_NORMAL)
            centred = rng.standard_gamma(shape, len(deviation)) - shape
            deviation += np.sign(third) * np.sqrt(variance / shape) * centred
        return deviation

    return draw


def yearly_deviations(
    placed: Placed, discount: Discount, usual: Curves, n_years: int, rng: np.random.Generator
) -> Callable[[Curves], FloatArray]:
    """The same for each year's payments: years by paths. The smaller members' sum is normal."""
    largest, sample, weights = _largest_and_sample(placed)
    expected, root = largest.flows_by_path(discount), np.zeros((n_years, n_years))

    def paid(some: Placed, curves: Curves, n_draws: int) -> FloatArray:
        return WholeLives(some, discount).drawn(curves, n_draws, rng, np.arange(n_years + 1.0))

    if sample:
        costs = np.diff(_by_holder(sample, paid(sample, usual, _DRAWS_BY_YEAR)))
        rows = (costs * np.sqrt(weights / (_DRAWS_BY_YEAR - 1))[:, None, None]).reshape(-1, n_years)
        variances, axes = np.linalg.eigh(rows.T @ rows)
        root = axes * np.sqrt(variances.clip(0)) @ axes.T

    def draw(curves: Curves) -> FloatArray:
        deviation = np.diff(paid(largest, curves, curves.shape[2]).sum(axis=0)).T
        mean = expected(curves)
        deviation[: len(mean)] -= mean
        return deviation + root @ rng.standard_normal(deviation.shape)

    return draw


def _largest_and_sample(placed: Placed) -> tuple[Placed, Placed | None, FloatArray]:
    """Those with most at stake; a sample of any others; and how many each of those stands for."""
    benefits = placed.benefits
    cover = benefits.schedules.frequency[benefits.schedule] == COVER
    stakes = np.abs(benefits.amount) * np.where(cover, _STAKE_OF_COVER, 1)
    stakes = np.bincount(benefits.holder, stakes)
    order = np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes)]
    largest, others = _of(placed, order[:MOST_DRAWN]), order[MOST_DRAWN:]
    if not others.size:
        return largest, None, np.empty(0)
    # A member's variance is about in proportion to the square of the stake: so is the sample.
    shares = stakes[others] ** 2 / np.square(stakes[others]).sum()
    picked = np.searchsorted(shares.cumsum(), (np.arange(_SAMPLED) + 0.5) / _SAMPLED)
    weights = np.zeros(len(stakes))
    weights[others] = np.bincount(picked, minlength=len(others)) / _SAMPLED / shares
    return largest, _of(placed, others[picked]), weights[np.unique(others[picked])]


def _by_holder(sample: Placed, drawn: FloatArray) -> FloatArray:
    """From the draws of each benefit to those of each holder, less their mean."""
    holders, holder = np.unique(sample.benefits.holder, return_inverse=True)
    costs = np.tensordot(holder == np.arange(len(holders))[:, np.newaxis], drawn, 1)
    return costs - costs.mean(axis=1, keepdims=True)


def _of(placed: Placed, holders: IntArray) -> Placed:
    return replace(placed, benefits=placed.benefits.only(np.isin(placed.benefits.holder, holders)))


def _draw_lives(
    placed: Placed, n_paths: int, n_draws: int, rng: np.random.Generator
) -> tuple[IntArray, FloatArray, IntArray]:
    """For each life and draw, its place in a year's flattened curves and a uniform number.

    Also the rows of each benefit's two lives. A life lasts while its curve is above its number.
    """
    lives, rows = np.unique(placed.benefits.lives, return_inverse=True)
    mixing, luck = rng.random((2, len(lives), n_draws))
    younger, older = placed.neighbours[:, lives, np.newaxis]
    cohorts = np.where(mixing < placed.older_share[lives, np.newaxis], older, younger)
    return cohorts * n_paths + np.arange(n_paths), luck, rows.reshape(2, -1)


def _surviving(placed: Placed, curves: Curves) -> FloatArray:
    """The chance that both lives of each benefit see the year out: benefits by paths."""
    lives = placed.benefits.lives
    younger, older = curves[1][placed.neighbours[:, lives]]
    return (younger + placed.older_share[lives, np.newaxis] * (older - younger)).prod(axis=0)
