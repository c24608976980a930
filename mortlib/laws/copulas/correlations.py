"""Patterns of correlation matrices, parameterized so that they are always positive definite."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.types import FloatArray

_SMALLEST_EIGENVALUE = 1e-3


def minimum_pattern(rho: ArrayLike) -> FloatArray:
    r"""The matrix with :math:`R_{jk} = \rho_{\min(j,k)}` off the diagonal.

    >>> minimum_pattern([0.2, 0.5]).tolist()
    [[1.0, 0.2, 0.2], [0.2, 1.0, 0.5], [0.2, 0.5, 1.0]]
    """
    padded = np.append(rho, 1.0)
    positions = np.arange(len(padded))
    matrix = padded[np.minimum.outer(positions, positions)]
    np.fill_diagonal(matrix, 1)
    return matrix


def row_averages(matrix: FloatArray) -> FloatArray:
    """Each variable's mean correlation with the later ones."""
    return np.array([row[j + 1 :].mean() for j, row in enumerate(matrix[:-1])])


def kendall_correlation(sample: FloatArray) -> FloatArray:
    r"""The correlations :math:`\sin(\pi\tau/2)` of an elliptical copula, from Kendall's tau-b."""
    agreement = np.zeros((sample.shape[1], sample.shape[1]))
    for row, values in enumerate(sample):
        signs = np.sign(sample[:row] - values)
        agreement += signs.T @ signs
    return np.sin(np.pi / 2 * _with_unit_diagonal(agreement))


def made_positive_definite(matrix: FloatArray) -> FloatArray:
    """Raise the eigenvalues to a small floor, and restore the unit diagonal."""
    values, vectors = np.linalg.eigh(matrix)
    return _with_unit_diagonal(vectors * values.clip(_SMALLEST_EIGENVALUE) @ vectors.T)


def _with_unit_diagonal(matrix: FloatArray) -> FloatArray:
    scale = np.sqrt(np.diag(matrix))
    return matrix / np.outer(scale, scale)


class Pattern(Protocol):
    """A smooth map from free numbers onto the Cholesky factors of a pattern's matrices."""

    #: The free numbers stay within this of zero, which keeps the matrix away from singular.
    bound: float

    def start(self, correlation: FloatArray) -> FloatArray:
        """Free numbers whose matrix is near a sample's ``correlation``."""

    def factor(self, free: FloatArray) -> FloatArray:
        """The lower Cholesky factor."""

    def gradient(self, free: FloatArray, factor: FloatArray, by_factor: FloatArray) -> FloatArray:
        """Carry a gradient with respect to the factor back to the free numbers."""


class Minimum:
    r"""The minimum pattern, through its partial correlations :math:`w_j = \tanh a_j`.

    Below the diagonal, column :math:`j` of the factor is the constant :math:`w_j d_j`, where
    :math:`d_j^2 = \prod_{i<j}(1 - w_i^2)` is the square of the diagonal. Every :math:`w` in
    :math:`(-1, 1)^{d-1}` gives a positive definite minimum pattern, and each such matrix has one.
    """

    bound = 6.0

    def start(self, correlation: FloatArray) -> FloatArray:
        partial, unshared = [], 1.0
        for rho in row_averages(correlation):
            partial.append(np.clip(1 - (1 - rho) / unshared, 0.02, 0.9))
            unshared *= 1 - partial[-1] ** 2
        return np.arctanh(partial)

    def factor(self, free: FloatArray) -> FloatArray:
        diagonal = np.append(1.0, np.cumprod(1 / np.cosh(free)))
        columns = np.append(np.tanh(free), 0.0) * diagonal
        return np.tri(len(diagonal), k=-1) * columns + np.diag(diagonal)

    def gradient(self, free: FloatArray, factor: FloatArray, by_factor: FloatArray) -> FloatArray:
        partial = np.tanh(free)
        own = np.tril(by_factor, -1).sum(axis=0)[:-1] * np.diag(factor)[:-1] * (1 - partial**2)
        by_log_diagonal = (by_factor * factor).sum(axis=0)
        return own - partial * np.cumsum(by_log_diagonal[::-1])[::-1][1:]


class Unstructured:
    """Any correlation matrix: the rows of a unit lower triangle, scaled to length one."""

    bound = 200.0

    def start(self, correlation: FloatArray) -> FloatArray:
        factor = np.linalg.cholesky(made_positive_definite(correlation))
        return (factor / np.diag(factor)[:, np.newaxis])[np.tril_indices(len(factor), -1)]

    def factor(self, free: FloatArray) -> FloatArray:
        rows = np.eye(round((1 + np.sqrt(1 + 8 * len(free))) / 2))
        rows[np.tril_indices(len(rows), -1)] = free
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    def gradient(self, free: FloatArray, factor: FloatArray, by_factor: FloatArray) -> FloatArray:
        across = by_factor - factor * (by_factor * factor).sum(axis=1, keepdims=True)
        return (across * np.diag(factor)[:, np.newaxis])[np.tril_indices(len(factor), -1)]


PATTERNS: dict[str, Pattern] = {"minimum": Minimum(), "unstructured": Unstructured()}
