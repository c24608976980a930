"""Models with a cohort effect whose age loadings are given, so that the predictor is linear."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortlib._core.checks import check_choice
from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.models.apc.base import CohortModel
from mortlib.models.apc.structure import Terms


@dataclass(frozen=True, kw_only=True)
class _Linear(CohortModel):
    def _powers_of_age(self, data: MortalityData, count: int) -> FloatArray:
        """1, then the powers of centred age, each less its mean."""
        self._need_single_ages(data)
        powers = np.vander(data.ages - data.ages.mean(), count, increasing=True)
        powers[:, 1:] -= powers[:, 1:].mean(axis=0)
        return powers


@dataclass(frozen=True, kw_only=True)
class APC(_Linear):
    r""":math:`\log m_{x,t} = \alpha_x + k_t + \gamma_{t-x}`.

    :math:`k` sums to zero, and :math:`\gamma` has no level and no linear trend.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="female", ages=(60, 89))
        >>> ml.APC().fit(data).bic < ml.LeeCarter().fit(data).bic
        True
    """

    _name: ClassVar[str] = "APC"

    def _terms(self, data: MortalityData) -> Terms:
        return Terms(beta=self._powers_of_age(data, 1), cohort_degree=1)


@dataclass(frozen=True, kw_only=True)
class M6(_Linear):
    r""":math:`\operatorname{logit} q_{x,t} = k^{(1)}_t + (x - \bar x) k^{(2)}_t + \gamma_{t-x}`.

    :math:`\gamma` has no level and no linear trend.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.M6().fit(ml.load("denmark", sex="female", ages=(60, 89)))
        >>> fit.period.columns.tolist(), fit.n_params
        (['k1', 'k2'], 144)
    """

    errors: str = "binomial"

    _name: ClassVar[str] = "M6"

    def _terms(self, data: MortalityData) -> Terms:
        return Terms(has_alpha=False, beta=self._powers_of_age(data, 2), cohort_degree=1)


@dataclass(frozen=True, kw_only=True)
class M7(_Linear):
    r""":math:`\operatorname{logit} q_{x,t} = \sum_{i=1}^3 \beta^{(i)}_x k^{(i)}_t + \gamma_{t-x}`.

    The loadings are 1 and :math:`x - \bar x`, as in :class:`M6`, and
    :math:`(x - \bar x)^2 - \sigma_x^2`, where :math:`\sigma_x^2` is the variance of the ages.
    :math:`\gamma` has no level, and no linear or quadratic trend.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.M7(clip_cohorts=3).fit(ml.load("denmark", sex="female", ages=(60, 89)))
        >>> fit.simulate(horizon=10, n_paths=100, seed=1).q.shape
        (100, 30, 10)
    """

    errors: str = "binomial"

    _name: ClassVar[str] = "M7"

    def _terms(self, data: MortalityData) -> Terms:
        return Terms(has_alpha=False, beta=self._powers_of_age(data, 3), cohort_degree=2)


@dataclass(frozen=True, kw_only=True)
class Plat(_Linear):
    r""":math:`\log m_{x,t} = \alpha_x + k^{(1)}_t + (\bar x - x) k^{(2)}_t + \gamma_{t-x}`.

    ``form="full"`` adds :math:`\max(\bar x - x, 0)\, k^{(3)}_t`, for data that include the young.
    Each :math:`k` sums to zero, and :math:`\gamma` has no level, and no linear or quadratic trend.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(20, 89))
        >>> ml.Plat(form="full").fit(data).aic < ml.Plat().fit(data).aic
        True
    """

    form: str = "reduced"

    _name: ClassVar[str] = "Plat"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("form", self.form, ("reduced", "full"))

    def _terms(self, data: MortalityData) -> Terms:
        beta = self._powers_of_age(data, 2) * [1, -1]
        if self.form == "full":
            beta = np.column_stack([beta, np.maximum(beta[:, 1], 0)])
        return Terms(beta=beta, cohort_degree=2)
