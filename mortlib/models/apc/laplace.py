"""Asymmetric Laplace errors: the variance gamma law at shape 1, the last with a bounded fit.

The density has a corner, on which Newton's method stalls. So the corner is rounded off, less and
less, as in interior-point methods for quantile regression.
"""

import math
from dataclasses import dataclass

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.laws import GeneralizedHyperbolic
from mortlib.models.apc.cells import Slopes
from mortlib.models.apc.newton import Maximum, maximize
from mortlib.models.apc.structure import Parameters, Structure

# As shares of the errors' standard deviation.
_ROUNDINGS = 0.1 / 3.0 ** np.arange(9)
_MOST_ROUNDS = 300
# The likelihood is made of facets with long, nearly level edges. A search that stops while it gains
# a little is still on one of them, at a point that rounding decides.
_ROUND_TOLERANCE = 1e-7
# The short tail keeps at least this share of the two tails' scales.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class _RoundedCells:
    observed: FloatArray
    weights: FloatArray
    rounding: float
    #: Of the upper and the lower tail.
    scales: tuple[float, float]

    def slopes(self, predictor: FloatArray) -> Slopes:
        upper, lower = self.scales
        steep, tilt = (1 / upper + 1 / lower) / 2, (1 / upper - 1 / lower) / 2
        errors = self.observed - predictor
        size = np.sqrt(errors**2 + self.rounding**2)
        loglik = -np.vdot(self.weights, steep * size + tilt * errors + math.log(upper + lower))
        information = self.weights * steep / size
        curvature = information * (self.rounding / size) ** 2
        score = information * errors + self.weights * tilt
        return Slopes(float(loglik), score, curvature, information)


def _best_scales(errors: FloatArray, rounding: float) -> tuple[float, float]:
    size = np.sqrt(errors**2 + rounding**2).mean()
    above, below = (size + errors.mean()) / 2, (size - errors.mean()) / 2
    shared, least = math.sqrt(above * below), _LEAST_SHARE * size
    return max(above + shared, least), max(below + shared, least)


def maximize_laplace(
    structure: Structure, observed: FloatArray, at: Parameters
) -> tuple[Maximum, GeneralizedHyperbolic]:
    """A local maximum from ``at``, and the law there, whose peak is at zero."""
    used, weights, n_steps = structure.used, structure.used.astype(float), 0
    errors = (observed - structure.predictor(at))[used]
    for rounding in _ROUNDINGS * errors.std():
        loglik, settled = -math.inf, False
        for _ in range(_MOST_ROUNDS):
            cells = _RoundedCells(observed, weights, rounding, _best_scales(errors, rounding))
            best = maximize(structure, cells, at, most_steps=2, tolerance=_ROUND_TOLERANCE / 10)
            settled = best.loglik - loglik < _ROUND_TOLERANCE
            at, loglik, n_steps = best.parameters, best.loglik, n_steps + best.n_steps
            errors = (observed - structure.predictor(at))[used]
            if settled:
                break
    upper, lower = _best_scales(errors, 0)
    law = GeneralizedHyperbolic(
        lam=1, chi=0, psi=2, dispersion=2 * upper * lower, gamma=upper - lower
    )
    return Maximum(at, float(law.logpdf(errors).sum()), settled, n_steps), law
