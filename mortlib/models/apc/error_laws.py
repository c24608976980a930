"""Joint maximum likelihood of a predictor for the log rates and of the law of its errors."""

from dataclasses import dataclass, replace

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.laws import Law, LawFit, fit_law
from mortlib.models.apc.cells import Slopes
from mortlib.models.apc.estimate import Estimate
from mortlib.models.apc.laplace import maximize_laplace
from mortlib.models.apc.newton import maximize
from mortlib.models.apc.structure import Structure

_MOST_ROUNDS = 100
_STEPS_PER_ROUND = 3
_ROUND_TOLERANCE = 5e-3
# These laws can creep towards a corner or a spike, gaining little in each round.
_CAN_SHARPEN, _CREEP_TOLERANCE = ("vg", "hyp", "gh"), 1e-6
# Nearer than this share of the errors' spread to a corner of the density, a cell counts as on it.
_CORNER = 1e-4
_NEARLY_LAPLACE, _NEARLY_A_CORNER = 1.05, 1e-3
# A skew t that only just has a mean has it far out in the tail.
_MOMENT_FOR_A_USEFUL_MEAN = 1.25

_HELD_AT_LAPLACE = (
    "The variance gamma's shape is held at 1, where it is the asymmetric Laplace law. With a "
    "smaller shape the likelihood has no maximum: it grows without bound as the fitted rates "
    "are bent to pass through single observations."
)
_LAPLACE_LIMIT = "The best hyperbolic law is the family's limit, the asymmetric Laplace law."
_CENTRED_AT_MEDIAN = (
    "The errors are centred at their median, since their tail is too heavy for a mean."
)


@dataclass(frozen=True, eq=False)
class LawCells:
    """Log rates whose errors are independent draws from ``law``."""

    observed: FloatArray
    structure: Structure
    law: Law

    def slopes(self, predictor: FloatArray) -> Slopes:
        used = self.structure.used
        errors = (self.observed - predictor)[used]
        spacing, peak = _CORNER * errors.std(), self.law.parameters["mu"]
        score, curvature, information = np.zeros((3, *used.shape))
        left, right = self.law.score(np.add(errors, [[-spacing], [spacing]]))
        score[used], curvature[used] = -(left + right) / 2, (left - right) / (2 * spacing)
        off_peak = np.where(np.abs(errors - peak) < spacing, peak + spacing, errors)
        information[used] = self.law.precision_weights(off_peak)
        return Slopes(float(self.law.logpdf(errors).sum()), score, curvature, information)


def estimate_with_law(start: Estimate, observed: FloatArray, name: str) -> Estimate:
    """Climb from ``start`` to a local maximum, over the predictor and the law in turn.

    The law's location is left free until the end. Tied to zero mean, its skewness and the level of
    the predictor could only move together, in many small steps.
    """
    structure, at, n_steps = start.structure, start.parameters, start.n_steps
    pinned = name in ("normal", "t") or not structure.can_shift
    errors = (observed - start.predictor)[structure.used]
    fit = fit_law(errors, name, zero_mean=pinned, start=start.law)
    settled = name == "normal"
    tolerance = _CREEP_TOLERANCE if name in _CAN_SHARPEN else _ROUND_TOLERANCE
    for _ in range(_MOST_ROUNDS):
        if settled or fit.degenerate or _has_cusp(fit):
            break
        cells, before = LawCells(observed, structure, fit.law), fit.loglik
        at, _, _, taken = maximize(structure, cells, at, most_steps=_STEPS_PER_ROUND)
        n_steps += taken
        fit = fit.refit((observed - structure.predictor(at))[structure.used])
        settled = fit.loglik - before < tolerance
    if _has_cusp(fit):
        (at, loglik, settled, taken), laplace = maximize_laplace(structure, observed, at)
        message = _LAPLACE_LIMIT if name == "hyp" else _HELD_AT_LAPLACE
        fit = replace(fit, law=laplace, loglik=loglik, message=message)
        fit, n_steps = replace(fit, converged=True, degenerate=False), n_steps + taken

    law, messages = fit.law, [fit.message]
    if not pinned:
        has_mean = law.has_moment(_MOMENT_FOR_A_USEFUL_MEAN)
        centre = float(law.mean if has_mean else law.ppf(0.5))
        messages.append("" if has_mean else _CENTRED_AT_MEDIAN)
        law = replace(law, mu=law.parameters["mu"] - centre)  # type: ignore[type-var]
        at = structure.shifted(at, centre)
    return replace(
        start,
        parameters=at,
        loglik=fit.loglik,
        converged=start.converged and fit.converged and (settled or fit.degenerate),
        n_steps=n_steps,
        degenerate=fit.degenerate,
        message=" ".join(filter(None, messages)),
        law=law,
        n_law_params=fit.n_params - (not pinned),
    )


def _has_cusp(fit: LawFit) -> bool:
    parameters = fit.law.parameters
    if fit.name == "hyp":
        return bool(parameters["chi"] < _NEARLY_A_CORNER)
    return (
        fit.name in ("vg", "gh") and parameters["chi"] == 0 and parameters["lam"] < _NEARLY_LAPLACE
    )
