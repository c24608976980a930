"""The terms of an age-period-cohort predictor, and the constraints that identify them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortlib._core.types import BoolArray, FloatArray, IntArray


class Parameters(NamedTuple):
    """A predictor's parameters as arrays. A term that the model lacks is zero."""

    #: By age.
    alpha: FloatArray
    #: Ages by indices. An age trend is one more column, the last.
    beta: FloatArray
    #: Years by indices. That of an age trend is the centred year, and never changes.
    period: FloatArray
    #: By age.
    cohort_loading: FloatArray
    #: By year of birth, oldest first.
    cohort: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Terms:
    """Which age, period and cohort terms a predictor has."""

    has_alpha: bool = True
    has_trend: bool = False
    #: Loadings, ages by indices, missing where they are estimated. None stands for one such index.
    beta: FloatArray | None = None
    #: The cohort effect holds no polynomial of this degree or less. None: there is no such effect.
    cohort_degree: int | None = None
    #: The lowest such degree that identifies the model, and any other effects that are left out.
    least_degree: int = 0
    hidden_cohorts: FloatArray | None = None
    cohort_loading: FloatArray | float = 1.0
    free_cohort_loading: bool = False

    @cached_property
    def given(self) -> BoolArray:
        """Which indices have given loadings."""
        return np.array([False]) if self.beta is None else ~np.isnan(self.beta[0])

    @cached_property
    def given_beta(self) -> FloatArray:
        return np.empty((0, 0)) if self.beta is None else self.beta[:, self.given]

    @cached_property
    def free(self) -> BoolArray:
        """Which columns of ``Parameters.beta`` are estimated."""
        return np.array([*~self.given, *[True] * self.has_trend], dtype=bool)

    @cached_property
    def free_columns(self) -> list[int]:
        return np.flatnonzero(self.free).tolist()

    @cached_property
    def free_beta(self) -> bool:
        """Whether the loading of some index is estimated."""
        return not self.given.all()

    @property
    def has_cohort(self) -> bool:
        return self.cohort_degree is not None

    @property
    def can_run_away(self) -> bool:
        """Whether a cohort trend can nearly cancel a period trend, so that both grow unbounded."""
        return self.has_cohort and (self.free_beta or self.free_cohort_loading)

    @property
    def constrained(self) -> bool:
        """Whether the cohort effect is denied a trend that is not needed to identify it."""
        return self.can_run_away and self.cohort_degree != self.least_degree

    @property
    def n_indices(self) -> int:
        return len(self.given)

    @property
    def n_by_age(self) -> int:
        """How many parameters each age has."""
        return self.has_alpha + len(self.free_columns) + self.free_cohort_loading

    def fixed_indices(self, n_years: int) -> FloatArray:
        """What multiplies the static age term and the age trend, if there are such; by year."""
        both = np.vander(np.arange(n_years) - (n_years - 1) / 2, 2, increasing=True)
        return both[:, [self.has_alpha, self.has_trend]].astype(float)


def in_span(columns: FloatArray, basis: FloatArray) -> BoolArray:
    """Which of the columns are combinations of those of ``basis``."""
    if not basis.size:
        return np.asarray(~columns.any(axis=0))
    directions = np.linalg.qr(basis)[0]
    left = columns - directions @ (directions.T @ columns)
    return np.abs(left).max(axis=0) < 1e-9 * np.abs(columns).max(axis=0)


def cohort_of_cells(n_ages: int, n_years: int) -> IntArray:
    """Each cell's position among the cohorts, oldest first."""
    return np.arange(n_years) + np.arange(n_ages)[::-1, np.newaxis]


@dataclass(frozen=True, eq=False)
class Structure:
    """Terms laid over a grid of ages by years, of which the cells in ``used`` carry weight.

    An age, year or cohort without such a cell is not estimated.
    """

    terms: Terms
    used: BoolArray

    @cached_property
    def cohort_of(self) -> IntArray:
        return cohort_of_cells(*self.used.shape)

    @cached_property
    def ages(self) -> BoolArray:
        return np.asarray(self.used.any(axis=1))

    @cached_property
    def years(self) -> BoolArray:
        return np.asarray(self.used.any(axis=0))

    @cached_property
    def cohorts(self) -> BoolArray:
        return self.by_cohort(self.used & np.reshape(self.terms.cohort_loading != 0, (-1, 1))) > 0

    @cached_property
    def cohort_trends(self) -> FloatArray:
        """Orthonormal columns that span the trends which the cohort effect must not hold."""
        degree = -1 if self.terms.cohort_degree is None else self.terms.cohort_degree
        powers = np.vander(np.linspace(-1, 1, len(self.cohorts)), degree + 1)
        if self.terms.hidden_cohorts is None:
            return np.linalg.qr(powers * self.cohorts[:, np.newaxis])[0]
        held = np.hstack([powers, self.terms.hidden_cohorts]) * self.cohorts[:, np.newaxis]
        directions, sizes, _ = np.linalg.svd(held, full_matrices=False)
        return directions[:, sizes > 1e-6]

    @property
    def constrained(self) -> "Structure":
        """With one more trend denied to the cohort effect than would identify it."""
        return self.with_terms(cohort_degree=self.terms.least_degree + 1)

    @cached_property
    def can_shift(self) -> bool:
        """Whether the terms can add one number to every cell."""
        ones = np.ones((len(self.used), 1))
        return self.terms.has_alpha or bool(in_span(ones, self.terms.given_beta)[0])

    @property
    def n_params(self) -> int:
        """The parameters less the constraints."""
        terms = self.terms
        count = terms.n_by_age * self.ages.sum() + terms.n_indices * self.years.sum()
        # Any multiple of an index's loading can move between that index and an age term.
        count -= terms.n_indices * (terms.has_alpha + len(terms.free_columns))
        count -= terms.free_cohort_loading
        if terms.has_cohort:
            count += self.cohorts.sum() - self.cohort_trends.shape[1]
        return int(count)

    def with_terms(self, **changes: bool | int | FloatArray | None) -> "Structure":
        return Structure(replace(self.terms, **changes), self.used)  # type: ignore[arg-type]

    def by_cohort(self, cells: FloatArray | BoolArray) -> FloatArray:
        """Sums along the diagonals."""
        return np.asarray(np.bincount(self.cohort_of.ravel(), cells.ravel()), dtype=float)

    def predictor(self, parameters: Parameters) -> FloatArray:
        """Ages by years."""
        alpha, beta, period, loading, cohort = parameters
        predictor = np.dot(beta, period.T)
        predictor += alpha[:, np.newaxis]
        if self.terms.has_cohort:
            predictor += loading[:, np.newaxis] * cohort[self.cohort_of]
        return predictor

    def shifted(self, parameters: Parameters, shift: float) -> Parameters:
        """Add ``shift`` to every cell: through alpha, or else the indices with given loadings."""
        if self.terms.has_alpha:
            return parameters._replace(alpha=parameters.alpha + shift)
        given = parameters.beta * ~self.terms.free
        change = np.linalg.lstsq(given, np.full(len(given), shift))[0]
        return parameters._replace(period=parameters.period + change)

    def without_cohort_trends(self, parameters: Parameters) -> Parameters:
        """Hand the cohort effect's polynomial to the other terms, as far as they can take it."""
        alpha, beta, period, loading, cohort = parameters
        degree, n = self.terms.cohort_degree, self.terms.n_indices
        if degree is None or degree < 0:
            return parameters
        position = np.linspace(-1, 1, len(cohort))
        fitted = np.polyfit(position[self.cohorts], cohort[self.cohorts], degree)
        trend = np.polyval(fitted, position)
        surface = loading[:, np.newaxis] * trend[self.cohort_of]
        fixed = self.terms.fixed_indices(len(period))
        by_age = surface @ fixed / np.square(fixed).sum(axis=0)
        beta, period = beta.copy(), period.copy()
        rest = (surface - by_age @ fixed.T)[self.ages]
        period[:, :n] += np.linalg.lstsq(beta[self.ages, :n], rest)[0].T
        beta[:, n:] += by_age[:, self.terms.has_alpha :]
        level = by_age[:, 0] if self.terms.has_alpha else 0
        return Parameters(alpha + level, beta, period, loading, cohort - trend)

    def normalized(self, parameters: Parameters, like: FloatArray | None = None) -> Parameters:
        """The same predictor under the constraints that :class:`~mortlib.GAPC` describes.

        Where their sign is arbitrary, loadings take that of ``like``. What was not estimated is
        missing, except that such an age takes after the nearest one.
        """
        terms, n = self.terms, self.terms.n_indices
        alpha, beta, period, loading, cohort = parameters
        beta, period = beta.copy(), period.copy()
        if not self.ages.all():
            known = np.flatnonzero(self.ages)
            nearest = known[np.abs(np.arange(len(alpha))[:, np.newaxis] - known).argmin(axis=1)]
            alpha, beta = alpha[nearest], np.where(terms.free, beta[nearest], beta)
            loading = loading[nearest] if terms.free_cohort_loading else loading
        if terms.free_cohort_loading:
            loading, cohort = loading / loading.sum(), cohort * loading.sum()
        if terms.has_cohort:
            cohort = np.where(self.cohorts, cohort, np.nan)
        loadings, indices = beta[:, :n], period[:, :n]
        if terms.free_beta and n == 1:
            indices *= loadings.sum()
            loadings /= loadings.sum()
        if terms.has_trend:
            time = period[self.years, n] - terms.has_alpha * period[self.years, n].mean()
            slope = time @ indices[self.years] / (time @ time)
            beta[:, n] += loadings @ slope
            indices -= np.outer(period[:, n], slope)
        if terms.has_alpha:
            level = indices[self.years].mean(axis=0)
            alpha = alpha + loadings @ level
            indices -= level
        if terms.free_beta and n > 1:
            self._settle_loadings(loadings, indices, like)
        indices[~self.years] = np.nan
        return Parameters(alpha, beta, period, loading, cohort)

    def _settle_loadings(
        self, beta: FloatArray, period: FloatArray, like: FloatArray | None
    ) -> None:
        """Choose, in place, among the free loadings that give the same predictor."""
        given, free = self.terms.given, ~self.terms.given
        shares = np.linalg.lstsq(beta[:, given], beta[:, free])[0]
        period[:, given] += period[:, free] @ shares.T
        directions, sizes = np.linalg.qr(beta[:, free] - beta[:, given] @ shares)
        indices = period[:, free] @ sizes.T
        turn = np.linalg.svd(indices[self.years], full_matrices=False)[2].T
        directions, indices = directions @ turn, indices @ turn
        lean = directions**3 if like is None else directions * like[:, free]
        scale = np.copysign(np.abs(directions).sum(axis=0), lean.sum(axis=0))
        beta[:, free], period[:, free] = directions / scale, indices * scale
