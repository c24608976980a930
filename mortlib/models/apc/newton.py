"""Maximize a likelihood over all the parameters of an age-period-cohort predictor."""

from typing import NamedTuple

import numpy as np

from mortlib.models.apc.cells import Cells, Slopes
from mortlib.models.apc.step import Step, newton_step
from mortlib.models.apc.structure import Parameters, Structure

#: Converged means concave here, with less than this much log-likelihood left to gain.
TOLERANCE = 1e-6
MOST_STEPS = 150

# With very many deaths, a gain below this share of the log-likelihood is lost in its rounding.
_ROUNDING = 1e-14
# No real rates fall by a factor e^10: the cohort term is cancelling this one, and both only grow.
_WIDEST_PERIOD_TERM = 10.0
# From the exact Hessian to Fisher's information, which then gets a growing ridge.
_LADDER = (
    (0.0, 0.0),
    (0.03, 0.0),
    (0.2, 0.0),
    (1.0, 0.0),
    *((1.0, 10.0**power) for power in range(-8, 5, 2)),
)


class Maximum(NamedTuple):
    """Where a search ended."""

    parameters: Parameters
    loglik: float
    converged: bool
    n_steps: int


@np.errstate(all="ignore")  # a trial that overflows is simply not higher
def maximize(
    structure: Structure,
    cells: Cells,
    start: Parameters,
    *,
    most_steps: int = MOST_STEPS,
    tolerance: float = TOLERANCE,
    widest: float = _WIDEST_PERIOD_TERM,
) -> Maximum:
    """Take Newton steps from ``start``, more cautious ones where they would not climb.

    A search that can run away is given up once its :func:`period_swing` passes ``widest``.
    """
    at, slopes, rung = start, cells.slopes(structure.predictor(start)), 0
    for n_steps in range(1, most_steps + 1):
        higher = None
        while higher is None:
            if rung == len(_LADDER):
                return Maximum(at, slopes.loglik, False, n_steps)
            step = newton_step(structure, at, slopes, *_LADDER[rung])
            if step and rung == 0 and step.rise < max(tolerance, _ROUNDING * abs(slopes.loglik)):
                return Maximum(moved(at, step, 1), slopes.loglik + step.rise, True, n_steps)
            higher = step and _climb(structure, cells, at, slopes, step)
            rung += higher is None
        at, slopes = higher
        if structure.terms.can_run_away and period_swing(at) > min(widest, _WIDEST_PERIOD_TERM):
            return Maximum(at, slopes.loglik, False, n_steps)
        rung = max(0, min(rung - 1, 2))
    return Maximum(at, slopes.loglik, False, most_steps)


def period_swing(at: Parameters) -> float:
    """How far the period terms move the predictor of a typical age."""
    return float(np.ptp(at.beta @ at.period.T, axis=1).mean())


def _climb(
    structure: Structure, cells: Cells, at: Parameters, slopes: Slopes, step: Step
) -> tuple[Parameters, Slopes] | None:
    """A point along ``step`` that is higher than ``at``."""
    for length in (1, 0.4, 0.1):
        trial = moved(at, step, length)
        there = cells.slopes(structure.predictor(trial))
        if there.loglik < slopes.loglik + 0.5 * length * step.rise and structure.terms.has_cohort:
            trial, there = _back_to_the_ridge(structure, cells, trial, there)
        if there.loglik > slopes.loglik:
            return trial, there
    return None


def _back_to_the_ridge(
    structure: Structure, cells: Cells, at: Parameters, slopes: Slopes
) -> tuple[Parameters, Slopes]:
    """Period and cohort terms trade off along a curved ridge, which a straight step leaves."""
    step = newton_step(structure, at, slopes, 1.0, 1e-5)
    if step is None:
        return at, slopes
    back = moved(at, step, 1)
    there = cells.slopes(structure.predictor(back))
    return (back, there) if there.loglik > slopes.loglik else (at, slopes)


def moved(at: Parameters, step: Step, length: float) -> Parameters:
    """The point so far along ``step``."""
    return Parameters(*(old + length * new for old, new in zip(at, step.change, strict=True)))
