"""Whether a search in the GH family ended at a sound maximum."""

import numpy as np

from mortlib.laws.ascent import Evaluation
from mortlib.laws.gh.likelihood import LEAST_SCALE, GHLikelihood, Parameters
from mortlib.laws.gh.shapes import LEAST_CONCENTRATED
from mortlib.laws.problem import Candidate

#: With chi = 0 the density has a pole if lam <= d/2. A lam within this margin is as bad.
SPIKE_MARGIN = 0.05
#: Below this chi the peak of the density has no rounded core to speak of.
NO_CORE = 1e-7
#: The kappa beyond which a law is all but Gaussian.
NEARLY_GAUSSIAN = 100.0

_SPIKE = (
    "The likelihood grows without bound as the density forms a spike on one observation, and the "
    "search found no proper maximum. Use a distribution that cannot form a spike, such as the "
    "normal inverse Gaussian ('nig') or the hyperbolic ('hyp')."
)
_COLLAPSE = (
    "The likelihood grows without bound as the distribution collapses onto tied or collinear "
    "observations. Look for repeated values in the sample."
)
_ONE_SIDED = (
    "The fit lies at the edge of the family: it is as skewed as its kurtosis allows. Its shorter "
    "tail is therefore very thin, and may understate the risk on that side."
)
_NEAR_LIMIT = "The fit is close to the family's Gaussian limit: the sample shows no heavy tails."


def is_near_pole(lam: float, dim: int) -> bool:
    return lam <= dim / 2 + SPIKE_MARGIN + 1e-9


def judge(
    likelihood: GHLikelihood, end: Evaluation, converged: bool, on_edge: bool = False
) -> Candidate:
    """The law at the end of a search, with what is to be said of it."""
    at = likelihood.parameters(end.x)
    law = likelihood.law(at)
    loglik = likelihood.problem.loglik(law)
    if not np.isfinite(loglik):
        loglik = end.loglik

    thin = on_edge or likelihood.least_scale_reached(end.x)
    if end.trapped or _is_spike(likelihood, at, thin):
        return Candidate(law, loglik, degenerate=True, message=_SPIKE)
    scatter = at.root @ at.root.T + np.outer(at.gamma, at.gamma) / (1 + law.mixing.kappa)
    if thin and np.linalg.eigvalsh(scatter)[0] < (3 * LEAST_SCALE) ** 2:
        return Candidate(law, loglik, degenerate=True, message=_COLLAPSE)
    if not converged:
        return Candidate.stalled(law, loglik)
    if law.mixing.kappa > NEARLY_GAUSSIAN:
        return Candidate(law, loglik, message=_NEAR_LIMIT)
    return Candidate(law, loglik, message=_ONE_SIDED if thin else "")


def _is_spike(likelihood: GHLikelihood, at: Parameters, thin: bool) -> bool:
    (lam, chi, psi), d = at.mixing, likelihood.problem.dim
    if not is_near_pole(lam, d):
        # A cusp on an observation becomes a pole when the dispersion vanishes.
        return thin and likelihood.anchor is not None and lam < (d + 1) / 2
    if likelihood.shape.frees_lam and (chi + psi) / 2 < 1.001 * LEAST_CONCENTRATED:
        return True
    distances = likelihood.distances(at)
    if chi < NO_CORE:
        return likelihood.location_moves or likelihood.shape.frees_lam or distances.min() == 0
    # Two or three close observations make a local maximum that is a spike in all but name.
    weights = 1 / (chi + distances)
    return bool(chi < 0.05 and weights.sum() ** 2 < 4 * (weights**2).sum())
