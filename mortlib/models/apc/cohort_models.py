"""Models with a cohort effect whose age loadings are given, so that the predictor is linear."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortlib._core.checks import check_choice
from mortlib._core.types import FloatArray
from mortlib.models.apc.gapc import NamedModel


def _centred(ages: FloatArray) -> FloatArray:
    return ages - ages.mean()


def _centred_square(ages: FloatArray) -> FloatArray:
    return _centred(_centred(ages) ** 2)


def _below_mean(ages: FloatArray) -> FloatArray:
    return ages.mean() - ages


def _young(ages: FloatArray) -> FloatArray:
    return np.maximum(_below_mean(ages), 0)


@dataclass(frozen=True, kw_only=True)
class APC(NamedModel):
    r""":math:`\log m_{x,t} = \alpha_x + k_t + \gamma_{t-x}`.

    :math:`k` sums to zero, and :math:`\gamma` has no level and no linear trend.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="female", ages=(60, 89))
        >>> ml.APC().fit(data).bic < ml.LeeCarter().fit(data).bic
        True
    """

    _name: ClassVar[str] = "APC"
    period = (1,)
    cohort = 1


@dataclass(frozen=True, kw_only=True)
class APCI(NamedModel):
    r""":math:`\log m_{x,t} = \alpha_x + \delta_x (t - \bar t) + k_t + \gamma_{t-x}`.

    The age-period-cohort improvement model: each age has its own trend, the fit's ``age_trend``.
    :math:`k` has no level or linear trend, and :math:`\gamma` no quadratic one either. Nothing is
    smoothed, so this is not the CMI's own fit.

    Examples:
        >>> import mortlib as ml
        >>> fit = APCI().fit(ml.load("denmark", sex="female", ages=(60, 89)))
        >>> fit.n_params, bool((fit.age_trend < 0).all())
        (162, True)
    """

    _name: ClassVar[str] = "APCI"
    age_trend = True
    period = (1,)
    cohort = 1


@dataclass(frozen=True, kw_only=True)
class M6(NamedModel):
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
    static_age = False
    period = (1, _centred)
    cohort = 1


@dataclass(frozen=True, kw_only=True)
class M7(NamedModel):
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
    static_age = False
    period = (1, _centred, _centred_square)
    cohort = 1


@dataclass(frozen=True, kw_only=True)
class Plat(NamedModel):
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
    period = (1, _below_mean)
    cohort = 1

    def __post_init__(self) -> None:
        if check_choice("form", self.form, ("reduced", "full")) == "full":
            object.__setattr__(self, "period", (1, _below_mean, _young))
        super().__post_init__()
