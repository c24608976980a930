"""Joint maximum likelihood of a dynamics' parameters and of the law of its innovations."""

from collections.abc import Callable
from dataclasses import replace

from mortlib._core.types import FloatArray
from mortlib.dynamics.base import Dynamics
from mortlib.laws import Law, LawFit

_MOST_ROUNDS = 40
_TOLERANCE = 1e-3


def maximize_in_turn(
    dynamics: Dynamics,
    point: FloatArray,
    innovations_at: Callable[[FloatArray], tuple[FloatArray, float]],
    improved: Callable[[FloatArray, Law], FloatArray],
    start: Law | None = None,
) -> tuple[FloatArray, LawFit]:
    """Climb from the Gaussian maximum ``point``, over a zero-mean law and the parameters in turn.

    ``innovations_at`` gives the innovations and the log of their Jacobian, which the fit's
    likelihood includes. ``improved`` gives better parameters for a law that is held fixed.
    """

    def law_at(point: FloatArray, start: Law | None) -> LawFit:
        innovations, log_jacobian = innovations_at(point)
        fit = dynamics._fit_law(innovations, zero_mean=True, start=start)
        return replace(fit, loglik=fit.loglik + log_jacobian)

    fit = law_at(point, start)
    if dynamics.innovations == "normal":
        return point, fit
    for _ in range(_MOST_ROUNDS):
        if fit.degenerate:
            return point, fit
        point, before = improved(point, fit.law), fit.loglik
        fit = law_at(point, fit.law)
        if fit.loglik < before + _TOLERANCE:
            return point, fit
    return point, replace(fit, converged=False, message="The search found no maximum.")
