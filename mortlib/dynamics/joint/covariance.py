"""The covariance of many series of innovations, with years missing in some.

``errors`` have a row for each year and a column for each index, a mean of zero, and NaN where
unknown.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray

#: With fewer shared years than this for each index, the likelihood is not maximized.
STEPS_PER_INDEX = 4

_MOST_ROUNDS, _TOLERANCE = 5000, 1e-10
_SMALLEST_EIGENVALUE = 1e-3
_COLLINEAR = 1e-9
_PRINCIPAL_AXES = 5


def complete_rows(errors: FloatArray) -> FloatArray:
    """The years in which every index has an innovation."""
    return errors[~np.isnan(errors).any(axis=1)]


def is_supported(errors: FloatArray) -> bool:
    """Whether the years are enough to estimate every correlation freely."""
    return len(complete_rows(errors)) >= STEPS_PER_INDEX * errors.shape[1]


def patterns(errors: FloatArray) -> Iterator[tuple[BoolArray, BoolArray]]:
    """Each set of indices that are known together, with the years in which just those are."""
    known = ~np.isnan(errors)
    for columns in np.unique(known, axis=0):
        if columns.any():
            yield columns, (known == columns).all(axis=1)


def likeliest_covariance(errors: FloatArray) -> FloatArray:
    """The Gaussian maximum likelihood estimate, by the EM algorithm."""
    complete, groups = complete_rows(errors), list(patterns(errors))
    covariance = complete.T @ complete / len(complete)
    _check_not_collinear(covariance)
    n_years = sum(rows.sum() for _, rows in groups)
    for _ in range(_MOST_ROUNDS if len(groups) > 1 else 0):
        total = np.zeros_like(covariance)
        for columns, rows in groups:
            slopes = regression_on(covariance, columns)
            filled = errors[np.ix_(rows, columns)] @ slopes
            total += filled.T @ filled + rows.sum() * (covariance - covariance[:, columns] @ slopes)
        before, covariance = covariance, (total + total.T) / (2 * n_years)
        scale = np.sqrt(covariance.diagonal())
        if np.abs((covariance - before) / np.outer(scale, scale)).max() < _TOLERANCE:
            break
    return covariance


def regression_on(covariance: FloatArray, known: BoolArray) -> FloatArray:
    """The matrix that takes a row of the ``known`` indices to the best linear guess at all."""
    return np.linalg.solve(covariance[np.ix_(known, known)], covariance[known]).astype(float)


def shrunk_covariance(errors: FloatArray, blocks: Sequence[slice]) -> tuple[FloatArray, float]:
    r"""A covariance for more indices than the years support, and how far it was shrunk.

    Each block keeps its own covariance. The correlations :math:`r` between blocks move towards
    those of one common factor, :math:`f`, by the share
    :math:`\sum \operatorname{var} r / \sum (r - f)^2` of their distance that noise can explain.
    Moving them towards zero instead would hide the risk that all have in common.
    """
    dim = errors.shape[1]
    root, inside = np.zeros((dim, dim)), np.zeros((dim, dim), dtype=bool)
    white = np.empty_like(errors)
    for block in blocks:
        root[block, block] = np.linalg.cholesky(likeliest_covariance(errors[:, block]))
        white[:, block] = errors[:, block] @ np.linalg.inv(root[block, block]).T
        inside[block, block] = True
    known, values = (~np.isnan(white)).astype(float), np.nan_to_num(white)
    squares = np.square(values).T @ known
    seen = np.where(inside, np.eye(dim), values.T @ values / np.sqrt(squares * squares.T))
    target = np.where(inside, seen, _one_factor(seen, inside))
    noise = (np.square(1 - seen**2) / (known.T @ known))[~inside].sum()
    share = float(noise / max(np.square(seen - target).sum(), noise, np.finfo(float).tiny))
    # Correlations from different years need not fit together.
    sizes, directions = np.linalg.eigh(seen + share * (target - seen))
    blend = directions * sizes.clip(_SMALLEST_EIGENVALUE) @ directions.T
    root = root @ np.linalg.inv(np.linalg.cholesky(blend * inside))
    covariance = root @ blend @ root.T
    return (covariance + covariance.T) / 2, share


def first_component(covariance: FloatArray) -> FloatArray:
    """The weights on the indices of the first principal component of their correlations."""
    scale = np.sqrt(covariance.diagonal())
    direction = np.linalg.eigh(covariance / np.outer(scale, scale))[1][:, -1]
    return direction * np.sign(direction[np.abs(direction).argmax()]) / scale


def _one_factor(correlation: FloatArray, inside: BoolArray) -> FloatArray:
    """The matrix of rank one that fits the entries not ``inside`` a block, by principal axes."""
    fitted = correlation
    for _ in range(_PRINCIPAL_AXES):
        sizes, directions = np.linalg.eigh(np.where(inside, fitted, correlation))
        fitted = sizes[-1] * np.outer(directions[:, -1], directions[:, -1])
    return fitted


def _check_not_collinear(covariance: FloatArray) -> None:
    scale = np.sqrt(covariance.diagonal())
    if not scale.all() or np.linalg.eigvalsh(covariance / np.outer(scale, scale))[0] < _COLLINEAR:
        raise DataError(
            "Some of these indices move exactly alike, so they have no joint law. Is one "
            "population there twice, under two names? Leave one out."
        )
