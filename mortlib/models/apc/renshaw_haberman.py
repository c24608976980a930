"""The model of Renshaw and Haberman: Lee-Carter with a cohort effect."""

from dataclasses import dataclass, replace
from typing import ClassVar

from mortlib._core.advice import advised
from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.models.apc.base import WILD_COHORTS
from mortlib.models.apc.cells import PoissonCells
from mortlib.models.apc.cox import COX_LAWS, estimate_cox, estimate_cox_bound
from mortlib.models.apc.estimate import Estimate
from mortlib.models.apc.gapc import NamedModel
from mortlib.models.apc.observations import Observations
from mortlib.models.apc.structure import Parameters, Terms

__all__ = ["WILD_COHORTS", "RenshawHaberman"]


@dataclass(frozen=True, kw_only=True)
class RenshawHaberman(NamedModel):
    r""":math:`\log m_{x,t} = \alpha_x + \beta_x k_t + \beta^{(0)}_x \gamma_{t-x}`.

    ``cohort_loading`` :math:`\beta^{(0)}_x` is ``"constant"`` (1) or ``"free"`` (summing to 1).

    A trend over cohorts can nearly cancel one over years, and the likelihood then may have no
    maximum. ``cohort_trend="zero"`` imposes :math:`\sum_c (c - \bar c)\gamma_c = 0`, the constraint
    of Hunt and Villegas (2015), and ``"free"`` does not. ``"auto"`` imposes it only if there is no
    maximum without it, or one at which :math:`k` swings over four times as far. The fit's
    ``constrained`` and ``notes`` say so.

    With ``cox`` (``"normal"``, ``"jd"``, ``"vg"`` or ``"nig"``) the deaths are Poisson given a log
    rate that has an error of that law in each cell. The fit maximizes their marginal likelihood.
    ``cox_method="bound"`` runs the iteration of Huang, Wang and Liu (2011) instead, whose
    ``loglik`` is only a lower bound, and no ground for choosing a law.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.RenshawHaberman().fit(ml.load("denmark", sex="female", ages=(60, 89)))
        >>> fit.converged, fit.constrained
        (True, True)
    """

    cohort_loading: str = "constant"
    cohort_trend: str = "auto"
    cox: str | None = None
    cox_method: str = "marginal"

    _name: ClassVar[str] = "Renshaw-Haberman"

    def __post_init__(self) -> None:
        check_choice("cohort_loading", self.cohort_loading, ("constant", "free"))
        object.__setattr__(self, "cohort", "free" if self.cohort_loading == "free" else 1)
        super().__post_init__()
        check_choice("cohort_trend", self.cohort_trend, ("auto", "free", "zero"))
        check_choice("cox_method", self.cox_method, ("marginal", "bound"))
        if self.cox is not None:
            check_choice("law for a Cox process", self.cox, COX_LAWS)
            if self.errors != "poisson":
                raise MortlibError(
                    'A Cox process has Poisson deaths, so cox= needs errors="poisson".'
                )
        elif self.cox_method == "bound":
            raise MortlibError('cox_method needs a law for the errors, such as cox="normal".')

    def _terms(self, data: MortalityData) -> Terms:
        terms = super()._terms(data)
        return replace(terms, cohort_degree=1) if self.cohort_trend == "zero" else terms

    @property
    def _may_constrain(self) -> bool:
        return self.cohort_trend == "auto"

    @property
    def _label(self) -> str:
        if self.cox is None:
            return super()._label
        return f"{self._name}, Cox with {self.cox} errors{', bound' * (self.cox_method == 'bound')}"

    @property
    def _no_maximum(self) -> str:
        if self.cohort_trend == "free":
            return advised(
                "The search found no maximum: the period and cohort trends may be cancelling each "
                "other.",
                'allow a constraint, with cohort_trend="auto"',
            )
        if self.cohort_loading == "free":
            return advised(
                "The search found no maximum of the likelihood.",
                'fit the simpler model with cohort_loading="constant"',
            )
        return super()._no_maximum

    def _estimate(
        self, seen: Observations, at: Parameters | None, like: Estimate | None
    ) -> Estimate:
        poisson = super()._estimate(seen, at, like)
        if self.cox is None or not isinstance(seen.cells, PoissonCells):
            return poisson
        if self.cox_method == "bound":
            return estimate_cox_bound(poisson, seen.cells, self.cox)
        estimate = estimate_cox(poisson, seen.cells, self.cox)
        structure = poisson.structure
        if not estimate.converged and self._may_constrain and not structure.terms.constrained:
            constrained = replace(seen, structure=structure.constrained)
            return self._estimate(constrained, None, None)
        return estimate
