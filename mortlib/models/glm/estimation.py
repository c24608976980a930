"""From a model and its cells to the fit."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.models.glm.cells import Cells
from mortlib.models.glm.design import Design
from mortlib.models.glm.fit import RHHFit, middle_ages
from mortlib.models.glm.options import RHHOptions
from mortlib.models.glm.profile import Profile, search
from mortlib.models.glm.solver import Solver


def estimate(
    model: RHHOptions,
    data: MortalityData,
    counts: str,
    design: Design,
    cells: Cells,
    speeds: FloatArray,
    lams: FloatArray,
) -> RHHFit:
    """Fit the polynomials, search the perturbation's grid, and refit at its best point."""
    ages, years = middle_ages(data), data.years
    solver = Solver(design.polynomials(ages, years))
    solution = unperturbed = solver.fit(cells)
    grid, a, lam = None, np.nan, np.nan

    def deviances(a: FloatArray, lam: FloatArray) -> FloatArray:
        curves, distinct = solver.prepare(design.curves(years, a, lam))
        return np.where(distinct, solver.deviances(cells, unperturbed, curves), np.nan)

    if design.driver is not None:
        refine = model.thesis is None and speeds.size * lams.size > 1
        grid, a, lam = search(deviances, speeds, lams, refine=refine)
        solution = solver.fit(cells, design.curves(years, np.array([a]), np.array([lam]))[0])

    mean, variance = cells.moments(solution.predictor)
    overdispersed = model.thesis is None if model.overdispersion is None else model.overdispersion
    dispersion = 1.0
    if overdispersed:
        pearson = np.sum((cells.deaths - mean)[variance > 0] ** 2 / variance[variance > 0])
        dispersion = max(pearson / (cells.count - len(design.names)), np.finfo(float).eps)
    profile = None
    if grid is not None:
        profile = Profile(deviances=grid, a=a, lam=lam, dispersion=dispersion)
    searched = len(profile.searched) if profile and not model.thesis else 0
    matrix = design.matrix(ages, years, a, lam).reshape(-1, len(design.names))
    # Where an age or a year has no deaths at all, the maximum may lie at a rate of zero.
    degenerate = bool(solution.predictor[cells.exposures > 0].min() < -25)
    complaints = [
        "" if solution.converged else "Newton's method did not converge: try lower orders.",
        "Some fitted rates are zero: try lower orders or more deaths." if degenerate else "",
        profile.message if profile else "",
    ]
    return RHHFit(
        label=model.label,
        loglik=(cells.quasi_loglik if overdispersed else cells.loglik)(solution.deviance),
        n_params=len(design.names) + searched + overdispersed,
        n_obs=cells.count,
        converged=solution.converged,
        degenerate=degenerate,
        message=" ".join(filter(None, complaints)),
        model=model,
        data=data,
        counts=counts,
        coefficients=_coefficients(matrix, design.names, solution.predictor, variance / dispersion),
        deviance=solution.deviance,
        dispersion=float(dispersion),
        profile=profile,
        _design=design,
        _cells=cells,
        _predictor=solution.predictor,
    )


def _coefficients(
    matrix: FloatArray, names: list[str], predictor: FloatArray, weights: FloatArray
) -> pd.DataFrame:
    # The curves differ in size by many orders of magnitude, and can be nearly collinear.
    sizes = np.abs(matrix).max(axis=0)
    inverse = np.linalg.pinv(matrix / sizes * np.sqrt(weights)[:, np.newaxis], rtol=1e-15)
    estimates = inverse @ (predictor * np.sqrt(weights)) / sizes
    errors = np.linalg.norm(inverse, axis=1) / sizes
    z = estimates / errors
    table = {"estimate": estimates, "standard error": errors, "z": z, "p-value": 2 * ndtr(-abs(z))}
    return pd.DataFrame(table, index=pd.Index(names, name="term"))
