"""Where the search for a maximum starts."""

import numpy as np

from mortlib.models.apc.cells import GaussianCells
from mortlib.models.apc.newton import maximize, moved
from mortlib.models.apc.step import newton_step
from mortlib.models.apc.structure import Parameters, Structure, in_span

_STEPS_BETWEEN_TERMS = 5


def rough_start(structure: Structure, cells: GaussianCells) -> Parameters:
    """Starting values by weighted least squares: the linear terms, then each free one in turn."""
    terms, (n_ages, n_years) = structure.terms, structure.used.shape
    weights, n = cells.weights, terms.n_indices
    level = (weights * cells.observed).sum(axis=1) / (weights.sum(axis=1) + ~structure.ages)
    at = Parameters(
        alpha=level * terms.has_alpha,
        beta=np.zeros((n_ages, len(terms.free))),
        period=np.zeros((n_years, len(terms.free))),
        cohort_loading=np.ones(n_ages) * terms.cohort_loading * terms.has_cohort,
        cohort=np.zeros(n_ages + n_years - 1),
    )
    at.beta[:, :n] = 1 if terms.beta is None else np.nan_to_num(terms.beta, nan=1)
    at.period[:, n:] = terms.fixed_indices(n_years)[:, terms.has_alpha :]
    placed, waiting = terms.given.copy(), np.flatnonzero(~terms.given).tolist()
    if terms.has_cohort and waiting and not in_span(at.beta[:, waiting[:1]], terms.given_beta)[0]:
        placed[waiting.pop(0)] = True  # loaded by 1 for now, or the cohorts would take its trend

    def part(linear: bool) -> tuple[Structure, Parameters]:
        columns = np.append(placed, np.ones(int(terms.has_trend), dtype=bool))
        beta = np.where(linear | terms.given, at.beta[:, :n], np.nan)[:, placed]
        smaller = structure.constrained if terms.can_run_away else structure
        return (
            smaller.with_terms(beta=beta, free_cohort_loading=False),
            at._replace(beta=at.beta[:, columns], period=at.period[:, columns]),
        )

    def joined(found: Parameters) -> Parameters:
        columns = np.append(placed, np.ones(int(terms.has_trend), dtype=bool))
        at.beta[:, columns], at.period[:, columns] = found.beta, found.period
        return found._replace(beta=at.beta, period=at.period)

    if placed.any() or terms.has_cohort or terms.has_trend:
        linear, start = part(linear=True)
        # Loadings that stand in for free ones may leave more cohort trends undetermined.
        ridge = 1e-6 if terms.can_run_away and n > 1 else 1e-12
        step = newton_step(linear, start, cells.slopes(linear.predictor(start)), 1.0, ridge)
        at = joined(moved(start, step, 1)) if step else at
    for index in waiting:
        if (placed & ~terms.given).any():
            smaller, start = part(linear=False)
            at = joined(maximize(smaller, cells, start, most_steps=_STEPS_BETWEEN_TERMS).parameters)
        errors = weights * (cells.observed - structure.predictor(at))
        beta = at.beta[:, index]
        if placed.any():
            beta = np.linalg.svd(errors / np.sqrt(weights + ~structure.used))[0][:, 0]
        for _ in range(3):
            period = errors.T @ beta / np.maximum(weights.T @ beta**2, 1e-300)
            beta = errors @ period / np.maximum(weights @ period**2, 1e-300)
        at.beta[:, index], at.period[:, index], placed[index] = beta, period, True
    return at
