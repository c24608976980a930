"""Estimates of a predictor, on arrays."""

from dataclasses import dataclass

from mortlib._core.types import FloatArray
from mortlib.laws import Law
from mortlib.models.apc.cells import GaussianCells, PoissonCells
from mortlib.models.apc.newton import TOLERANCE, Maximum, maximize, period_swing
from mortlib.models.apc.starting import rough_start
from mortlib.models.apc.structure import Parameters, Structure

# An index that swings this many times further than with the constraint is mostly cancelled.
_MOST_SWING = 4.0
# A warm start that swings this much more than it did is judged afresh.
_MOST_DRIFT = 1.2
_STEPS_TO_RELEASE = 40
# The last step is still taken. Near a well-determined maximum it leaves under 1e-5 of this to gain.
_WARM_TOLERANCE = 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """A maximum as the fitter holds it: not normalized, and with no missing values."""

    structure: Structure
    parameters: Parameters
    loglik: float
    converged: bool
    n_steps: int = 0
    degenerate: bool = False
    message: str = ""
    #: The law of the cell errors, and how many parameters it has.
    law: Law | None = None
    n_law_params: int = 0

    @property
    def predictor(self) -> FloatArray:
        return self.structure.predictor(self.parameters)


def estimate_predictor(
    structure: Structure,
    cells: PoissonCells | GaussianCells,
    start: Parameters | None = None,
    *,
    may_constrain: bool = False,
) -> Estimate:
    """Maximize the likelihood of counts, or minimize squared errors.

    With ``may_constrain``, the cohort effect is denied one more trend if the data cannot tell it
    from the period trend. The estimate's ``structure`` then shows it.
    """
    best = None
    if start is not None:
        flat = structure.terms.can_run_away or (structure.terms.free_beta and len(start.beta.T) > 1)
        tolerance = TOLERANCE if flat or isinstance(cells, GaussianCells) else _WARM_TOLERANCE
        best = maximize(structure, cells, start, most_steps=_STEPS_TO_RELEASE, tolerance=tolerance)
        if may_constrain and period_swing(best.parameters) > _MOST_DRIFT * period_swing(start):
            best = None
    if best is None or not best.converged:
        structure, best = _from_scratch(structure, cells, may_constrain)
    return Estimate(
        structure=structure,
        parameters=best.parameters,
        loglik=best.loglik + (cells.constant if isinstance(cells, PoissonCells) else 0),
        converged=best.converged,
        n_steps=best.n_steps,
    )


def _from_scratch(
    structure: Structure,
    cells: PoissonCells | GaussianCells,
    may_constrain: bool,
) -> tuple[Structure, Maximum]:
    terms = structure.terms
    rough = cells.rough() if isinstance(cells, PoissonCells) else cells
    at = rough_start(structure, rough)
    if not terms.can_run_away:
        return structure, maximize(structure, cells, at)
    # Each stage is well determined given the one before, whereas the last alone is nearly flat.
    constrained = structure.constrained
    stages = [constrained.with_terms(free_cohort_loading=False)]
    n_steps = 0
    for stage in stages + [constrained] * terms.free_cohort_loading:
        at, _, _, taken = maximize(stage, cells, at, tolerance=_rough_tolerance(cells))
        n_steps += taken
    if may_constrain:
        widest = _MOST_SWING * period_swing(at)
        best = maximize(structure, cells, at, most_steps=_STEPS_TO_RELEASE, widest=widest)
        if not best.converged:
            structure, best = constrained, maximize(constrained, cells, at)
    else:
        best = maximize(structure, cells, at)
    return structure, best._replace(n_steps=n_steps + best.n_steps)


def _rough_tolerance(cells: PoissonCells | GaussianCells) -> float:
    return 10.0 if isinstance(cells, PoissonCells) else 1e3 * TOLERANCE
