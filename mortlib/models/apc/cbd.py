"""The two-factor model of Cairns, Blake and Dowd."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib.data import MortalityData
from mortlib.data.smoothed import warn_of_moving_average
from mortlib.dynamics.base import DynamicsFit
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.gapc import NamedModel
from mortlib.models.apc.observations import COUNT_ERRORS
from mortlib.models.apc.structure import Terms
from mortlib.models.period.model import PeriodModel
from mortlib.models.period.projection import ProjectableFit, observed_predictor

_FEWEST_AGES = 3
_LEAST_SQUARES = "least squares"
_NO_WEIGHTS = 'Least squares weighs all cells alike. To weight them, give errors="binomial".'


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CBDFit(ProjectableFit):
    r"""A least-squares CBD fit, whose likelihood is :math:`\prod_t f(k_t - k_{t-1})`.

    ``period`` holds the factors and ``walk`` the law :math:`f` of their yearly steps. ``summary``
    also gives the likelihood of the cells, for normal errors of the logits.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.CBD().fit(ml.load("denmark", sex="male", ages=(60, 90)))
        >>> fit.n_params, fit.with_innovations("t").n_params
        (5, 6)
    """

    _likelihood_of: ClassVar[str] = "dynamics"

    def _parts(self) -> dict[str, LikelihoodFit]:
        errors = (_logits(self.data)[0] - self.predictor).to_numpy()
        n_cells = int(np.isfinite(errors).sum())
        variance = max(np.nanmean(errors**2), np.finfo(float).tiny)
        cells = LikelihoodFit(
            label="normal errors of the logits",
            loglik=float(-n_cells / 2 * (1 + np.log(2 * np.pi * variance))),
            n_params=int(self.period.count().sum()) + 1,
            n_obs=n_cells,
        )
        return {"cells": cells, "dynamics": self.walk}

    def _moving_by(self, model: PeriodModel) -> Self:
        fit = super()._moving_by(model)
        return replace(fit, **_record_of(fit.walk))


@dataclass(frozen=True, kw_only=True)
class CBD(NamedModel):
    r""":math:`\operatorname{logit} q_{x,t} = k^{(1)}_t + k^{(2)}_t x`.

    Each year's two factors come from least squares on uncentred age or, with ``errors="binomial"``,
    from the likelihood of the deaths (``"poisson"`` draws the line through log rates). They follow
    a random walk whose steps have the bivariate law ``innovations``.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("us-hmd", sex="male", ages=(60, 90), years=(1960, 2022))
        >>> ml.CBD(innovations="nig").fit(data).aic < ml.CBD().fit(data).aic
        True
    """

    errors: str = _LEAST_SQUARES

    _name: ClassVar[str] = "CBD"
    _error_choices: ClassVar[tuple[str, ...]] = (_LEAST_SQUARES, *COUNT_ERRORS)
    static_age = False
    period = (1, np.asarray)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.clip_cohorts and self.errors == _LEAST_SQUARES:
            raise MortlibError(_NO_WEIGHTS)

    def _terms(self, data: MortalityData) -> Terms:
        self._need_single_ages(data)
        return super()._terms(data)

    def fit(  # type: ignore[override]
        self, data: MortalityData, *, weights: ArrayLike | None = None, start: APCFit | None = None
    ) -> ProjectableFit:
        """Estimate the factors, then the law of their steps."""
        if self.errors != _LEAST_SQUARES:
            return super().fit(data, weights=weights, start=start)
        if weights is not None:
            raise MortlibError(_NO_WEIGHTS)
        if not isinstance(data, MortalityData):
            raise MortlibError(f"Fit CBD to what ml.load returns, not to a {type(data).__name__}.")
        self._need_single_ages(data)
        if len(data.ages) < _FEWEST_AGES:
            raise DataError(
                f"CBD draws a line through {_FEWEST_AGES} ages or more, and {data.label} has "
                f"{len(data.ages)}. Select more, such as ages=(60, 90)."
            )
        data = self._without_skipped(data)
        logits, notes = _logits(data)
        beta = pd.DataFrame({"k1": 1.0, "k2": data.ages.astype(float)}, index=logits.index)
        period = _yearly_lines(logits)
        walk = self.period_dynamics.fit(period)
        return CBDFit(
            model=self,
            data=data,
            link="logit",
            alpha=pd.Series(0.0, index=logits.index),
            beta=beta,
            period=period,
            walk=walk,
            notes=notes + warn_of_moving_average(data),
            **_record_of(walk),
        )


def _record_of(walk: DynamicsFit) -> dict:
    shared = ("loglik", "n_params", "n_obs", "converged", "degenerate", "message")
    return {"label": f"CBD, {walk.label}"} | {name: getattr(walk, name) for name in shared}


def _logits(data: MortalityData) -> tuple[pd.DataFrame, tuple[str, ...]]:
    logits = observed_predictor(data, "logit")
    empty = data.q.to_numpy() == 0
    if not empty.any():
        return logits, ()
    count = f"Cells without deaths ({empty.sum()})"
    if data.exposures is None:
        return logits, (f"{count} have no logit and are left out of the lines.",)
    # Leaving them out would keep only the unlucky cells, and so overstate mortality.
    half_a_death = logit(0.5 / (data.exposures.where(empty) + 1))
    return logits.fillna(half_a_death), (f"{count} are given half a death, to have a logit.",)


def _yearly_lines(logits: pd.DataFrame) -> pd.DataFrame:
    """Intercept and slope of each year's least-squares line, on the ages that the year has."""
    known = logits.notna().to_numpy()
    counts = np.where(known.sum(axis=0) >= _FEWEST_AGES, known.sum(axis=0), np.nan)
    ages, values = logits.index.to_numpy(dtype=float), np.nan_to_num(logits.to_numpy())
    mean_age = ages @ known / counts
    centred = known * (ages[:, np.newaxis] - mean_age)
    slope = (centred * values).sum(axis=0) / np.square(centred).sum(axis=0)
    intercept = values.sum(axis=0) / counts - slope * mean_age
    return pd.DataFrame({"k1": intercept, "k2": slope}, index=logits.columns)
