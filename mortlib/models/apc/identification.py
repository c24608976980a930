"""Which cohort effects the other terms of a predictor could take over, leaving it as it is."""

import numpy as np

from mortlib._core.types import BoolArray, FloatArray
from mortlib.models.apc.structure import Terms, cohort_of_cells, in_span


def polynomial_degree(terms: Terms, n_ages: int) -> int:
    r"""The degree up to which every polynomial in the year of birth is such an effect, or -1.

    :math:`(t - x)^d` is a sum of terms :math:`t^j x^{d-j}`. The static age term takes that with
    :math:`j = 0`, and an age trend that with :math:`j = 1`. The period indices take any other, if
    their given loadings span :math:`x^{d-j}` times the cohort loading.
    """
    most = terms.n_indices + 3
    spanned: BoolArray = np.zeros(most, dtype=bool)
    if not terms.free_cohort_loading and terms.given.any():
        powers = np.vander(np.linspace(-1, 1, n_ages), most, increasing=True)
        loading = np.reshape(terms.cohort_loading, (-1, 1))
        spanned = in_span(powers * loading, terms.given_beta)
    taken = (terms.has_alpha, terms.has_trend, *[False] * most)
    for degree in range(most):
        if not all(taken[j] or spanned[degree - j] for j in range(degree + 1)):
            return degree - 1
    return most - 1


def hidden_effects(terms: Terms, n_ages: int, n_years: int) -> FloatArray:
    """All such effects, polynomial or not, as columns: an exponential loading hides its like."""
    by_cohort = cohort_of_cells(n_ages, n_years)[..., np.newaxis] == np.arange(n_ages + n_years - 1)
    surfaces = by_cohort * np.reshape(terms.cohort_loading, (-1, 1, 1))
    size = np.abs(surfaces).max()
    for axis, basis in enumerate((terms.given_beta, terms.fixed_indices(n_years))):
        if basis.size:
            directions = np.linalg.qr(basis)[0]
            taken = np.tensordot(directions, np.tensordot(directions, surfaces, (0, axis)), 1)
            surfaces = surfaces - np.moveaxis(taken, 0, axis)
    triangle = np.linalg.qr(surfaces.reshape(n_ages * n_years, -1), mode="r")
    _, sizes, effects = np.linalg.svd(triangle)
    return effects[sizes < 1e-11 * size].T
