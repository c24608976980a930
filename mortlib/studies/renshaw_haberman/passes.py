"""The older way to fit Renshaw-Haberman: a Newton step for one kind of parameter at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.models.apc.cells import PoissonCells
from mortlib.models.apc.estimate import Estimate
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.lee_carter import quick_estimate
from mortlib.models.apc.structure import Parameters


def one_at_a_time(fit: APCFit) -> Iterator[Estimate]:
    """The estimate after each pass of Huang, Wang and Liu's updates, on the cells of ``fit``.

    The passes start from the quick Lee-Carter fit and no cohort effect, and never end.
    """
    cells, structure = fit._seen.cells, fit._estimate.structure.with_terms(cohort_degree=0)
    if not (
        isinstance(cells, PoissonCells) and structure.terms.free_beta and fit.cohort is not None
    ):
        raise MortlibError("The passes are for a Renshaw-Haberman fit to deaths.")
    at = quick_estimate(cells.rough().observed, structure.used)
    alpha, beta, period, loading, cohort = at
    free = structure.terms.free_cohort_loading
    loading += 1 / len(loading) if free else 1
    constant = cells.constant

    def update(values: FloatArray, derivative: FloatArray | float, axis: int | None) -> None:
        _, score, weights, _ = cells.slopes(structure.predictor(at))
        pull, stiffness = (
            structure.by_cohort(terms) if axis is None else terms.sum(axis=axis)
            for terms in (score * derivative, weights * derivative**2)
        )
        values += (pull / np.where(stiffness > 0, stiffness, 1)).reshape(values.shape)

    while True:
        update(alpha, 1.0, axis=1)
        update(cohort, loading[:, np.newaxis], axis=None)
        if free:
            update(loading, cohort[structure.cohort_of], axis=1)
        update(period, beta, axis=0)
        update(beta, period.T, axis=1)
        yield replace(
            fit._estimate,
            structure=structure,
            parameters=structure.without_cohort_trends(Parameters(*map(np.copy, at))),
            loglik=cells.slopes(structure.predictor(at)).loglik + constant,
        )
