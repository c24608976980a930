r"""Fit one model again to many data sets that are all close to its own.

The information matrix :math:`I` of the first fit then serves every one of them. Each step,
:math:`\theta \to \theta + I^{-1} \nabla \ell(\theta)`, is a few matrix products over the whole
batch, and ends where the gradient vanishes, as Newton's method does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.linalg import null_space, pinvh
from scipy.special import expit

from mortlib._core.types import BoolArray, FloatArray
from mortlib.data import MortalityData
from mortlib.data.conversions import years_lived_by_those_dying
from mortlib.dynamics.random_walk import RandomWalkFit
from mortlib.laws import Normal
from mortlib.models.apc.cells import BinomialCells, GaussianCells, PoissonCells
from mortlib.models.apc.error_laws import estimate_with_law
from mortlib.models.apc.structure import Parameters, Structure

# The log-likelihood left to gain. The step that would gain it is still taken.
_TOLERANCE = 1e-6
_MOST_STEPS = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class Batch:
    """What the refits of an ``APCFit`` share. Those that it cannot settle are left to the fit."""

    fit: Any
    structure: Structure
    #: The first fit's parameters in a row, and the inverse of their information.
    start: FloatArray
    inverse: FloatArray
    #: The log-likelihood's unit: 1, or the errors' variance if their squares are minimized.
    unit: float

    @classmethod
    def of(cls, fit: Any) -> Self | None:
        """None where the likelihood is too flat, or too far from quadratic, for one matrix."""
        structure, at = fit._estimate.structure, fit._estimate.parameters
        terms, model = structure.terms, fit.model
        if (
            fit.status != "converged"
            or model.errors not in ("poisson", "binomial", "normal")
            or not (model.errors == "normal" or fit.data.has_counts)
            or not model._maximizes
            or terms.can_run_away
        ):
            return None
        slopes = fit._seen.cells.slopes(structure.predictor(at))
        return cls(
            fit=fit,
            structure=structure,
            start=np.concatenate([part.ravel() for part in at]),
            inverse=_inverse_information(structure, at, slopes.information),
            unit=-2 * slopes.loglik / fit.n_obs if model.errors == "normal" else 1.0,
        )

    @property
    def always_sound(self) -> bool:
        """Whether a settled search is sure to give a sound fit: its walk has a closed form."""
        walk = self.fit.walk
        gaussian = isinstance(walk, RandomWalkFit) and isinstance(walk.law, Normal)
        return gaussian and self.fit.cohort is None

    def labelled(self, data: MortalityData, at: Parameters) -> Any:
        """The whole fit, dynamics included, of the data whose maximum is ``at``."""
        cells = self._cells(data.rates.to_numpy())
        estimate = replace(self.fit._estimate, parameters=at, law=None)
        if isinstance(cells, GaussianCells):
            estimate = estimate_with_law(estimate, cells.observed, "normal")
        else:
            loglik = cells.slopes(estimate.predictor).loglik + cells.constant
            estimate = replace(estimate, loglik=loglik)
        seen = replace(self.fit._seen, cells=cells)
        refit = self.fit.model._assembled(data, seen, estimate, like=self.fit)
        return refit if self.fit.error_law else refit.without_cell_errors()

    def maxima(self, rates: FloatArray) -> list[Parameters | None]:
        """The maximum for each table of rates, or None where the search did not settle.

        ``rates`` are observed on the first fit's exposures, and have shape (refits, ages, years).
        """
        found, settled = self._maximize(self._cells(rates))
        rows = zip(*found, strict=True)
        return [Parameters(*row) if ok else None for row, ok in zip(rows, settled, strict=True)]

    def central(self, maxima: Sequence[Parameters | None], horizon: int) -> list[FloatArray | None]:
        """Each maximum's central forecast, ages by years, or None where it takes a whole fit."""
        paths: list[FloatArray | None] = [None] * len(maxima)
        found = {row: self.structure.normalized(at) for row, at in enumerate(maxima) if at}
        if found and self.fit.cohort is None:
            inverse_link = expit if self.fit.link == "logit" else np.exp
            indices = self.fit.walk.central_of(
                np.stack([at.period for at in found.values()]), horizon
            )
            for (row, at), index in zip(found.items(), indices, strict=True):
                if not np.isnan(index).any():
                    paths[row] = inverse_link(at.alpha[:, np.newaxis] + at.beta @ index.T)
        return paths

    def _cells(self, rates: FloatArray) -> PoissonCells | GaussianCells:
        data, first = self.fit.data, self.fit._seen.cells
        weights = np.broadcast_to(first.weights, rates.shape)
        if isinstance(first, GaussianCells):
            observed = np.log(np.where(rates > 0, rates, np.nan))
            return GaussianCells(np.where(self.structure.used, observed, 0), weights)
        rates = np.where(self.structure.used, rates, 0)
        exposures = np.where(self.structure.used, data.exposures.to_numpy(), 1)
        deaths = rates * exposures
        if not isinstance(first, BinomialCells):
            return PoissonCells(deaths, np.broadcast_to(exposures, rates.shape), weights)
        widths = data.widths[:, np.newaxis]
        lived = years_lived_by_those_dying(rates, data.ages, data.widths, data.sex)
        lives = np.maximum((exposures + (widths - lived) * deaths) / widths, deaths)
        return BinomialCells(deaths, lives, weights)

    @np.errstate(all="ignore")  # a search that overflows simply does not settle
    def _maximize(self, cells: PoissonCells | GaussianCells) -> tuple[Parameters, BoolArray]:
        structure, n_refits = self.structure, len(cells.weights)
        found = np.tile(self.start, (n_refits, 1))
        by_cohort = _indicator(structure.cohort_of.ravel())
        for _ in range(_MOST_STEPS):
            alpha, beta, period, loading, cohort = self._unpacked(found)
            predictor = np.einsum("nak,ntk->nat", beta, period) + alpha[..., np.newaxis]
            if structure.terms.has_cohort:
                predictor += loading[..., np.newaxis] * cohort[:, structure.cohort_of]
            score = cells.slopes(predictor).score
            parts = [score.sum(axis=2), score @ period, score.mT @ beta, 0 * loading, 0 * cohort]
            if structure.terms.has_cohort:
                parts[-1] = (score * loading[..., np.newaxis]).reshape(n_refits, -1) @ by_cohort
            gradient = np.hstack([part.reshape(n_refits, -1) for part in parts])
            step = gradient @ self.inverse
            found += step
            left = (gradient * step).sum(axis=1) / (2 * self.unit)
            if not (left >= _TOLERANCE).any():
                break
        settled = left < _TOLERANCE
        if isinstance(cells, PoissonCells):
            # The fitter gives no weight to an age that has lost its deaths.
            with_deaths = (cells.deaths > 0).sum(axis=2)[:, structure.ages]
            settled &= with_deaths.min(axis=1) >= structure.terms.n_by_age
        return self._unpacked(found), settled

    def _unpacked(self, rows: FloatArray) -> Parameters:
        like = self.fit._estimate.parameters
        parts = np.split(rows, np.cumsum([part.size for part in like[:-1]]), axis=1)
        return Parameters(
            *(part.reshape(-1, *old.shape) for part, old in zip(parts, like, strict=True))
        )


def _inverse_information(structure: Structure, at: Parameters, weights: FloatArray) -> FloatArray:
    """Over all of ``at`` in a row. It is zero for what the model holds fixed."""
    terms = structure.terms
    age, year = np.indices(weights.shape).reshape(2, -1)
    derivatives = [
        _indicator(age, np.full((len(age), 1), float(terms.has_alpha))),
        _indicator(age, at.period[year] * terms.free_beta),
        _indicator(year, at.beta[age]),
        _indicator(age, np.zeros((len(age), 1))),
        _indicator(structure.cohort_of.ravel(), at.cohort_loading[age, np.newaxis]),
    ]
    jacobian = sparse.hstack(derivatives, format="csr")
    information = (jacobian.T @ (jacobian * weights.reshape(-1, 1))).toarray()
    free = np.flatnonzero(information.diagonal() > 0)
    scale = information.diagonal()[free] ** -0.5
    directions = np.zeros((len(information), len(free)))
    directions[free, np.arange(len(free))] = scale
    if terms.has_cohort:
        directions = directions @ null_space(
            structure.cohort_trends.T @ directions[-len(at.cohort) :]
        )
    # The pseudo-inverse takes no step in the directions that leave the predictor as it is.
    return directions @ pinvh(directions.T @ information @ directions, rtol=1e-11) @ directions.T


def _indicator(group: np.ndarray, values: FloatArray | None = None) -> sparse.csr_array:
    """A row for each cell, with its ``values`` in the columns of its group."""
    values = np.ones((len(group), 1)) if values is None else values
    width = values.shape[1]
    columns = width * group[:, np.newaxis] + np.arange(width)
    return sparse.csr_array((values.ravel(), columns.ravel(), width * np.arange(len(group) + 1)))
