r"""One Newton step on all the parameters of an age-period-cohort predictor.

Two years share no cell, so the period indices form a block-diagonal part of the Hessian. They are
eliminated year by year, which leaves a Schur complement in the age and cohort parameters alone.
Every constraint is placed on those, so one small Cholesky factorization gives the step.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dposv

from mortlib._core.types import FloatArray
from mortlib.models.apc.cells import Slopes
from mortlib.models.apc.structure import Parameters, Structure


class Step(NamedTuple):
    """A change of parameters, and the rise in log-likelihood that a quadratic would give."""

    change: Parameters
    rise: float


def newton_step(
    structure: Structure, at: Parameters, slopes: Slopes, caution: float = 0.0, ridge: float = 0.0
) -> Step | None:
    """The step, or None where the log-likelihood is not concave.

    ``caution`` moves from the exact Hessian (0) to Fisher's information (1), and ``ridge`` inflates
    the diagonal of the age and cohort parameters by that share.
    """
    terms, score = structure.terms, slopes.score
    weights = slopes.curvature
    if caution and slopes.information is not weights:
        weights = (1 - caution) * weights + caution * slopes.information
    (n_ages, n_years), n = score.shape, terms.n_indices
    beta = at.beta[:, :n]
    hessian, gradient, by_cell = _age_and_cohort_block(structure, at, score, weights, 1 - caution)

    # Between the age and cohort parameters (last axis) and each year's indices.
    cross = np.zeros((n_years, n, len(gradient)))
    for block, weighted in enumerate(by_cell[: terms.n_by_age]):
        rows = slice(block * n_ages, (block + 1) * n_ages)
        np.multiply(weighted.T[:, np.newaxis], beta.T, out=cross[:, :, rows])
    for block, index in enumerate(terms.free_columns, start=terms.has_alpha):
        if index < n:
            cross[:, index, block * n_ages : (block + 1) * n_ages] -= (1 - caution) * score.T
    if terms.has_cohort:
        columns = terms.n_by_age * n_ages + structure.cohort_of
        cross[np.arange(n_years), :, columns] = by_cell[-1][:, :, np.newaxis] * beta[:, np.newaxis]

    roots = _inverse_roots(weights, beta, structure)
    if roots is None:
        return None
    scaled = roots * cross if n == 1 else roots @ cross
    coupling = scaled.reshape(n_years * n, len(gradient))
    period_gradient = (roots * (score.T @ beta)[:, np.newaxis]).sum(axis=2).ravel()
    gradient -= period_gradient @ coupling
    solution = _solve(hessian, coupling, gradient, _constraints(structure, at), ridge)
    if solution is None:
        return None
    whitened = (period_gradient - coupling @ solution).reshape(n_years, n, 1)
    rise = 0.5 * float(gradient @ solution + period_gradient @ period_gradient)
    return Step(_unpacked(structure, at, solution, (roots * whitened).sum(axis=1)), rise)


def _age_and_cohort_block(
    structure: Structure, at: Parameters, score: FloatArray, weights: FloatArray, exactness: float
) -> tuple[FloatArray, FloatArray, list[FloatArray]]:
    """Minus the Hessian (upper triangle), the gradient, and each block's weighted derivative."""
    terms, n_ages = structure.terms, len(at.alpha)
    derivatives: list[FloatArray | float] = [1.0] if terms.has_alpha else []
    derivatives += [at.period[:, index] for index in terms.free_columns]
    if terms.free_cohort_loading:
        derivatives.append(at.cohort[structure.cohort_of])
    first_cohort = len(derivatives) * n_ages
    size = first_cohort + terms.has_cohort * len(at.cohort)
    hessian, gradient = np.zeros((size, size), order="F"), np.empty(size)
    by_cell = [weights * derivative for derivative in derivatives]
    rows = np.arange(first_cohort).reshape(-1, n_ages)
    for block, derivative in enumerate(derivatives):
        gradient[rows[block]] = (score * derivative).sum(axis=1)
        for earlier in range(block + 1):
            hessian[rows[earlier], rows[block]] = (by_cell[earlier] * derivative).sum(axis=1)
    if terms.has_cohort:
        loading, columns = at.cohort_loading[:, np.newaxis], first_cohort + structure.cohort_of
        for block, weighted in enumerate(by_cell):
            hessian[rows[block, :, np.newaxis], columns] = weighted * loading
        if terms.free_cohort_loading:
            hessian[rows[-1, :, np.newaxis], columns] -= exactness * score
        by_cell.append(weights * loading)
        diagonal = np.arange(first_cohort, size)
        hessian[diagonal, diagonal] = structure.by_cohort(by_cell[-1] * loading)
        gradient[first_cohort:] = structure.by_cohort(score * loading)
    return hessian, gradient, by_cell


def _inverse_roots(
    weights: FloatArray, beta: FloatArray, structure: Structure
) -> FloatArray | None:
    """The inverse Cholesky factor of each year's own block of the Hessian."""
    n_indices = beta.shape[1]
    products = (beta[:, :, np.newaxis] * beta[:, np.newaxis]).reshape(len(beta), n_indices**2)
    blocks = (weights.T @ products).reshape(weights.shape[1], n_indices, n_indices)
    blocks[~structure.years] = np.eye(n_indices)
    if n_indices == 1:
        return blocks**-0.5 if blocks.min() > 0 else None
    try:
        return np.linalg.inv(np.linalg.cholesky(blocks))
    except np.linalg.LinAlgError:
        return None


def _constraints(structure: Structure, at: Parameters) -> FloatArray:
    """Columns to which the step is orthogonal.

    They hold the level of each index, the length and mix of estimated loadings (safer than their
    sum, which may pass through zero) and the cohort effect's trends.
    """
    terms, estimated = structure.terms, structure.ages[:, np.newaxis]
    blocks = [at.beta[:, : terms.n_indices] * estimated] * (
        terms.has_alpha + len(terms.free_columns)
    )
    if terms.free_cohort_loading:
        blocks.append(at.cohort_loading[:, np.newaxis] * estimated)
    if terms.has_cohort:
        blocks.append(structure.cohort_trends)
    columns = np.zeros((sum(map(len, blocks)), sum(block.shape[1] for block in blocks)))
    row = column = 0
    for block in blocks:
        columns[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return columns


def _solve(
    hessian: FloatArray, cross: FloatArray, gradient: FloatArray, held: FloatArray, ridge: float
) -> FloatArray | None:
    """Solve with the Schur complement ``hessian - cross' cross``, orthogonally to ``held``."""
    if not gradient.size:
        return gradient
    diagonal = hessian.ravel(order="F")[:: len(hessian) + 1]
    diagonal[diagonal == 0] = 1  # what is not estimated has no gradient either, and stays put
    if diagonal.min() < 0:
        return None
    # A penalty on the held directions makes the matrix definite without moving the solution.
    held = held * np.sqrt(1000 / ((1 / diagonal) @ (held * held)))
    diagonal *= 1 + ridge
    for sign, columns in ((-1.0, cross.T), (1.0, held)):
        if columns.size:
            hessian = dsyrk(sign, columns, beta=1.0, c=hessian, overwrite_c=True)
    _, solved, failed = dposv(hessian, np.column_stack([gradient, held]), overwrite_a=True)
    if failed or not held.size:
        return None if failed else solved[:, 0]
    overlap = held.T @ solved
    _, multipliers, failed = dposv(overlap[:, 1:], overlap[:, 0])
    return None if failed else solved[:, 0] - solved[:, 1:] @ multipliers


def _unpacked(
    structure: Structure, at: Parameters, solution: FloatArray, period: FloatArray
) -> Parameters:
    terms, n_ages = structure.terms, len(at.alpha)
    by_age = iter(solution[: terms.n_by_age * n_ages].reshape(-1, n_ages))
    still, beta = np.zeros(n_ages), np.zeros(at.beta.shape)
    alpha = next(by_age) if terms.has_alpha else still
    for index in terms.free_columns:
        beta[:, index] = next(by_age)
    return Parameters(
        alpha=alpha,
        beta=beta,
        period=np.pad(period, ((0, 0), (0, 1))) if terms.has_trend else period,
        cohort_loading=next(by_age) if terms.free_cohort_loading else still,
        cohort=solution[terms.n_by_age * n_ages :] if terms.has_cohort else 0 * at.cohort,
    )
