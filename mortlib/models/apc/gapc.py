"""Build any age-period-cohort model from its terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.dynamics.random_walk import RandomWalk
from mortlib.models.apc.base import APCModel
from mortlib.models.apc.identification import hidden_effects, polynomial_degree
from mortlib.models.apc.structure import Terms

Loading = str | float | Callable[[FloatArray], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class GAPC(APCModel):
    r"""Any predictor of this form, for :math:`\log m` or, with binomial errors, logit :math:`q`:

    .. math:: \alpha_x + \delta_x (t - \bar t) + \sum_i \beta^{(i)}_x k^{(i)}_t
        + \beta^{(0)}_x \gamma_{t-x}.

    Args:
        period: The loading :math:`\beta^{(i)}` of each period term: ``"free"`` to estimate it, a
            number, or a function of the array of ages (the lowest, of a group).
        cohort: Likewise :math:`\beta^{(0)}`, or None for no cohort effect.
        static_age: Whether there is an :math:`\alpha_x`.
        age_trend: Whether each age has its own linear trend :math:`\delta_x`.

    The model identifies itself, and ``n_params`` counts only what the data can determine. Each
    index is uncorrelated with the fixed terms in time, and :math:`\gamma` with whatever the other
    terms could take from it. A lone free loading sums to 1. Beside other loadings, free ones are
    orthogonal to all, are ordered by what they explain, and their absolute values sum to 1.

    A cohort effect beside a free loading is denied one more trend if the likelihood has no sound
    maximum without that, as in :class:`RenshawHaberman`; ``constrained`` and ``notes`` say so.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="female", ages=(60, 89))
        >>> GAPC(period=["free", "free"]).fit(data).n_params
        162
        >>> line = [1, lambda x: x - x.mean()]
        >>> GAPC(static_age=False, period=line, cohort=lambda x: 110 - x).fit(data).converged
        True
    """

    period: Sequence[Loading] = ("free",)
    cohort: Loading | None = None
    static_age: bool = True
    age_trend: bool = False

    _name: ClassVar[str] = "GAPC"

    def __post_init__(self) -> None:
        super().__post_init__()
        listed: Sequence = self.period if isinstance(self.period, list | tuple) else [self.period]
        object.__setattr__(self, "period", tuple(map(_checked, listed)))
        if self.cohort is not None:
            _checked(self.cohort)
        elif self.cohort_dynamics or self.cohort_innovations != "normal":
            raise MortlibError(
                f"This {self._name} model has no cohort effect to give dynamics to. Choose a model "
                "with one, such as RenshawHaberman(), M7() or GAPC(cohort=1)."
            )
        if not (isinstance(self.static_age, bool) and isinstance(self.age_trend, bool)):
            raise MortlibError("static_age and age_trend are switches: give True or False.")
        if not self.period and not (self.static_age and self.period_dynamics == RandomWalk()):
            raise MortlibError("A model without period terms needs static_age, and no dynamics.")

    def _terms(self, data: MortalityData) -> Terms:
        ages = data.ages.astype(float)
        beta = np.array([_at_ages(loading, ages) for loading in self.period])
        terms = Terms(
            has_alpha=self.static_age, has_trend=self.age_trend, beta=beta.reshape(-1, len(ages)).T
        )
        given = terms.given_beta
        if given.shape[1] > 1 and np.linalg.matrix_rank(given / abs(given).max(0)) < given.shape[1]:
            raise DataError(
                f"At the ages of {data.label}, one given loading is a combination of the others, "
                "so their indices cannot be told apart. Leave it out, or select more ages."
            )
        if self.cohort is None:
            return terms
        self._need_single_ages(data)
        free = self.cohort == "free"
        loading = 1.0 if free else _at_ages(self.cohort, ages)
        terms = replace(terms, free_cohort_loading=free, cohort_loading=loading)
        return self._identified(terms, *data.rates.shape)

    def _identified(self, terms: Terms, n_ages: int, n_years: int) -> Terms:
        degree = polynomial_degree(terms, n_ages)
        terms = replace(terms, cohort_degree=degree, least_degree=degree)
        if self._may_hide_more and not terms.free_cohort_loading:
            hidden = hidden_effects(terms, n_ages, n_years)
            if hidden.shape[1] > degree + 1:
                return replace(terms, hidden_cohorts=hidden)
        return terms

    @property
    def _may_hide_more(self) -> bool:
        """Whether cohort effects other than polynomials could leave the predictor as it is."""
        return any(map(callable, (*self.period, self.cohort)))


@dataclass(frozen=True, kw_only=True)
class NamedModel(GAPC):
    """A case of :class:`GAPC` whose class sets the terms, which hide no more than polynomials."""

    period: Sequence[Loading] = field(default=("free",), init=False, repr=False)
    cohort: Loading | None = field(default=None, init=False, repr=False)
    static_age: bool = field(default=True, init=False, repr=False)
    age_trend: bool = field(default=False, init=False, repr=False)

    @property
    def _may_hide_more(self) -> bool:
        return False


def _checked(loading: Loading) -> Loading:
    number = isinstance(loading, Real) and 0 < abs(float(loading)) < np.inf
    if number or callable(loading) or (isinstance(loading, str) and loading == "free"):
        return loading
    raise MortlibError(
        'A loading is "free", a number other than 0, or a function of the ages, such as '
        f"lambda x: x - x.mean(); not {loading!r}."
    )


def _at_ages(loading: Loading, ages: FloatArray) -> FloatArray:
    """The loading at each age; missing if it is to be estimated."""
    if not callable(loading):
        return np.full(len(ages), np.nan if isinstance(loading, str) else float(loading))
    wanted = f"A loading takes the array of {len(ages)} ages and gives a finite number for each"
    try:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(np.asarray(loading(ages.copy()), dtype=float), len(ages))
    except (TypeError, ValueError) as error:
        raise MortlibError(
            f"{wanted}, as lambda x: np.maximum(65 - x, 0) does. This one failed: {error}"
        ) from error
    if not np.isfinite(values).all():
        raise MortlibError(f"{wanted}, but not at age {ages[~np.isfinite(values)][0]:g}.")
    if not values.any():
        raise DataError(
            f"A loading is zero at all the ages from {ages[0]:g} to {ages[-1]:g}. Leave its term "
            "out, or select other ages."
        )
    return values
