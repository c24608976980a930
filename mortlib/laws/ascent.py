"""A quasi-Newton ascent for small likelihoods with bounds.

Unlike SciPy's minimizers it starts from the curvature that the observations' scores reveal, so a
warm start needs only a few steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortlib._core.types import FloatArray

_TOLERANCE = 1e-8
_MOST_STEPS = 400
# A search that gains less than this in so many steps has reached the top of a flat ridge.
_RIDGE_GAIN, _RIDGE_STEPS = 2e-5, 12
_MOST_NEWTON_STEPS = 40
_NUDGE, _SETTLED, _NOISE = 1e-5, 1e-9, 1e-6
# Rounding and interpolation alone may lower an observation's log density by this much.
_ROUNDING = 1e-8


class Evaluation(NamedTuple):
    """The log-likelihood at ``x``, and its gradient by observation (parameters in rows)."""

    x: FloatArray
    loglik: float
    scores: FloatArray
    #: The search has been caught by a single observation, and should not go on.
    trapped: bool = False


# A trial step may overflow; the line search then rejects it.
@np.errstate(all="ignore")
def ascend(
    evaluate: Callable[[FloatArray], Evaluation], start: FloatArray, limits: FloatArray
) -> tuple[Evaluation, bool]:
    """Climb to a local maximum, and say whether it was reached.

    ``limits`` has three rows: the lower bounds, the upper bounds and the longest steps, which
    grow in proportion to a parameter beyond 1.
    """
    lower, upper, _ = limits
    here = evaluate(np.clip(start, lower, upper))
    if not (np.isfinite(here.loglik) and np.isfinite(here.scores).all()):
        return here._replace(loglik=-np.inf), False
    gradient, curvature, fresh = here.scores.sum(axis=1), _outer_product(here), True
    history = [here.loglik]
    for _ in range(_MOST_STEPS):
        step = _newton_step(curvature, gradient, here.x <= lower, here.x >= upper)
        promised = step @ gradient
        if 0 <= promised < _TOLERANCE:
            return here, True
        there = _line_search(evaluate, here, step, promised, limits) if promised > 0 else None
        if there is None:
            if fresh or 0 < promised < 1e-5:
                return here, bool(0 < promised < 1e-3)
            curvature, fresh = _outer_product(here), True
            continue
        if there.trapped:
            return there, False
        new_gradient = there.scores.sum(axis=1)
        curvature, fresh = _update(curvature, there.x - here.x, gradient - new_gradient), False
        here, gradient = there, new_gradient
        history.append(here.loglik)
        if len(history) > _RIDGE_STEPS and here.loglik - history[-_RIDGE_STEPS] < _RIDGE_GAIN:
            return here, True
    return here, False


@np.errstate(all="ignore")
def finish(
    evaluate: Callable[[FloatArray], Evaluation], start: FloatArray, limits: FloatArray
) -> Evaluation | None:
    """The maximum near ``start`` by Newton's method, or None if it is not reached.

    :func:`ascend` stops when little is left to gain, which in a flat direction can be far from the
    maximum. This stops when the parameters no longer move.
    """
    lower, upper, longest = limits
    here, hessian, last = evaluate(start), None, np.inf
    for _ in range(_MOST_NEWTON_STEPS):
        gradient = here.scores.sum(axis=1)
        if hessian is None:
            hessian = _curvature_by_differences(evaluate, here, upper)
        if not np.isfinite(hessian).all():
            return None
        step = _newton_step(hessian, gradient, here.x <= lower, here.x >= upper, _solve_uphill)
        size = float(abs(step).max())
        if size < _SETTLED:
            return here
        room = np.minimum(np.where(step > 0, upper - here.x, here.x - lower) + 1e-15, longest)
        reach = min(1.0, float((room / (abs(step) + 1e-100)).min()))
        for length in reach * 0.3 ** np.arange(6):
            there = evaluate(np.clip(here.x + length * step, lower, upper))
            if there.loglik > here.loglik - _ROUNDING * here.scores.shape[1]:
                break
        else:
            return here if step @ gradient < _TOLERANCE else None
        if size > 0.2 * last:
            # Steps that gain nothing and no longer shrink follow the rounding of the gradient.
            if size < _NOISE and length == 1:
                return there
            hessian = None
        here, last = there, size
    return None


def promised_height(at: Evaluation, limits: FloatArray) -> float:
    """The log-likelihood that a climb from ``at`` should reach, by one quadratic step."""
    gradient = at.scores.sum(axis=1)
    step = _newton_step(_outer_product(at), gradient, at.x <= limits[0], at.x >= limits[1])
    height = at.loglik + float(step @ gradient) / 2
    return height if np.isfinite(height) else -np.inf


def _outer_product(at: Evaluation) -> FloatArray:
    product = at.scores @ at.scores.T
    return product + np.diag(0.05 + 1e-8 * product.diagonal())


def _curvature_by_differences(
    evaluate: Callable[[FloatArray], Evaluation], at: Evaluation, upper: FloatArray
) -> FloatArray:
    nudges = np.diag(np.where(at.x + _NUDGE > upper, -_NUDGE, _NUDGE))
    gradients = np.array([evaluate(at.x + nudge).scores.sum(axis=1) for nudge in nudges])
    slopes = (at.scores.sum(axis=1) - gradients) / nudges.diagonal()[:, None]
    return (slopes + slopes.T) / 2


def _solve_uphill(curvature: FloatArray, gradient: FloatArray) -> FloatArray:
    """Newton's step, turned round in the directions in which it would seek a minimum."""
    sizes, axes = np.linalg.eigh(curvature)
    return axes @ (gradient @ axes / np.maximum(abs(sizes), 1e-10))


def _newton_step(
    curvature: FloatArray,
    gradient: FloatArray,
    at_lower: np.ndarray,
    at_upper: np.ndarray,
    solve: Callable[[FloatArray, FloatArray], np.ndarray] = np.linalg.solve,
) -> FloatArray:
    """The step in the parameters that no bound holds back; NaN if there is none."""
    try:
        if not (at_lower | at_upper).any():
            return solve(curvature, gradient).astype(float)
        held = (at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0))
        while True:
            free, step = np.flatnonzero(~held), np.zeros_like(gradient)
            step[free] = solve(curvature[free][:, free], gradient[free])
            outward = (at_lower & (step < 0)) | (at_upper & (step > 0))
            if not outward.any():
                return step
            held |= outward
    except np.linalg.LinAlgError:
        return np.full_like(gradient, np.nan)


def _line_search(
    evaluate: Callable[[FloatArray], Evaluation],
    here: Evaluation,
    step: FloatArray,
    slope: float,
    limits: FloatArray,
) -> Evaluation | None:
    """Shorten the step until it gains enough, or lengthen it while the slope stays steep."""
    lower, upper, longest = limits
    longest = longest * np.maximum(1, abs(here.x))
    room = np.minimum(np.where(step > 0, upper - here.x, here.x - lower), longest)
    # A hair beyond the nearest bound, so that clipping lands exactly on it.
    reach = float(((room + 1e-12) / (abs(step) + 1e-100)).min())
    length, best, shortened = min(1.0, reach), None, False
    for _ in range(20):
        trial = evaluate(np.minimum(np.maximum(here.x + length * step, lower), upper))
        gain, end_slope = trial.loglik - here.loglik, trial.scores.sum(axis=1) @ step
        usable = np.isfinite(gain + end_slope)
        if usable and gain >= 1e-4 * length * slope - 1e-12:
            if best is not None and trial.loglik <= best.loglik:
                return best
            if shortened or length >= reach or end_slope < 0.6 * slope or trial.trapped:
                return trial
            best, length = trial, min(3 * length, reach)
        elif best is not None or length * slope < _TOLERANCE:
            return best
        else:
            parabola = length * slope / (2 * (length * slope - gain)) if usable else 0
            length, shortened = length * min(max(parabola, 0.1), 0.5), True
    return best


def _update(curvature: FloatArray, step: FloatArray, change: FloatArray) -> FloatArray:
    """The BFGS update, damped as by Powell so that the matrix stays positive definite."""
    expected = curvature @ step
    before, found = step @ expected, step @ change
    if before <= 0:
        return curvature
    if found < 0.2 * before:
        share = 0.8 * before / (before - found)
        change, found = share * change + (1 - share) * expected, 0.2 * before
    return curvature + change[:, None] * (change / found) - expected[:, None] * (expected / before)
