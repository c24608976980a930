"""The model of Lee and Carter."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import BoolArray, FloatArray
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.models.apc.cells import GaussianCells
from mortlib.models.apc.error_laws import estimate_with_law
from mortlib.models.apc.estimate import Estimate
from mortlib.models.apc.gapc import NamedModel
from mortlib.models.apc.observations import Observations
from mortlib.models.apc.structure import Parameters

_MOST_STEPS = 50
_TOLERANCE = 1e-10


@dataclass(frozen=True, kw_only=True)
class LeeCarter(NamedModel):
    r""":math:`\log m_{x,t} = \alpha_x + \beta_x k_t`, with :math:`\sum\beta_x = 1, \sum k_t = 0`.

    ``errors`` is ``"poisson"`` or ``"binomial"`` for deaths, or a law for the errors of the log
    rates, which needs no counts. With ``"normal"`` the maximum is the first term of the singular
    value decomposition; with another law it is over the parameters and the law jointly.

    ``quick`` (normal errors only) takes :math:`k_t` as the sum over ages of the centred log rates,
    without maximizing. ``match_deaths`` then re-estimates each :math:`k_t` so that the fitted rates
    give that year's total deaths; without counts, those of the life table's stationary population.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(55, 89))
        >>> fit = ml.LeeCarter(errors="poisson", innovations="t").fit(data)
        >>> fit.n_params, fit.converged
        (107, True)
        >>> fit.simulate(horizon=20, n_paths=100, seed=1).rates.shape
        (100, 35, 20)
    """

    quick: bool = False
    match_deaths: bool = False

    _name: ClassVar[str] = "Lee-Carter"
    period = ("free",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quick and self.errors != "normal":
            raise MortlibError('The quick fit is of log rates: give errors="normal" with it.')
        if self.match_deaths and self.errors == "binomial":
            raise MortlibError("match_deaths is for a fit of log rates, and binomial errors fit q.")

    @property
    def _maximizes(self) -> bool:
        return not (self.quick or self.match_deaths)

    @property
    def _label(self) -> str:
        return f"{self._name}, quick fit" if self.quick else super()._label

    def _estimate(
        self, seen: Observations, at: Parameters | None, like: Estimate | None
    ) -> Estimate:
        if not (self.quick and isinstance(seen.cells, GaussianCells)):
            return super()._estimate(seen, at, like)
        observed = seen.cells.observed
        at = quick_estimate(observed, seen.structure.used)
        quick = Estimate(structure=seen.structure, parameters=at, loglik=0, converged=True)
        return estimate_with_law(quick, observed, "normal")

    def _period_to_project(
        self, data: MortalityData, seen: Observations, parameters: Parameters
    ) -> tuple[FloatArray, tuple[str, ...]]:
        if not self.match_deaths:
            return parameters.period, ()
        exposed, notes = _people_at_risk(data)
        years = seen.structure.years
        exposed = np.where(seen.structure.used, exposed, 0)[:, years]
        deaths = np.nansum(exposed * data.rates.to_numpy()[:, years], axis=0)
        period = parameters.period.copy()
        period[years, 0] = _index_matching_deaths(
            parameters.alpha, parameters.beta[:, 0], period[years, 0], deaths, exposed
        )
        if (failed := data.years[years & np.isnan(period[:, 0])]).size:
            period[np.isnan(period)] = parameters.period[np.isnan(period)]
            notes += (
                f"No value of k gives the deaths of {spans(failed)}, since some ages move against "
                "the rest; there k is left as it was fitted.",
            )
        return period, notes


def quick_estimate(log_rates: FloatArray, used: BoolArray) -> Parameters:
    """Mean log rates, their sums over ages once centred, and each age's regression on those."""
    alpha = (used * log_rates).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
    centred = used * (log_rates - alpha[:, np.newaxis])
    period = centred.sum(axis=0)[:, np.newaxis]
    beta = centred @ period / np.maximum(used @ period**2, np.finfo(float).tiny)
    return Parameters(alpha, beta, period, 0 * alpha, np.zeros(sum(used.shape) - 1))


def _index_matching_deaths(
    alpha: FloatArray, beta: FloatArray, start: FloatArray, deaths: FloatArray, exposed: FloatArray
) -> FloatArray:
    """Each year's k at which the fitted rates give its ``deaths``; missing where none does."""
    at_zero, index = exposed * np.exp(alpha)[:, np.newaxis], start
    largest_step = 1 / np.abs(beta).max()
    for _ in range(_MOST_STEPS):
        fitted = at_zero * np.exp(np.outer(beta, index))
        gap = np.log(deaths / fitted.sum(axis=0))
        if np.abs(gap).max() < _TOLERANCE:
            break
        index = index + np.clip(
            gap * fitted.sum(axis=0) / (beta @ fitted), -largest_step, largest_step
        )
    return np.where(np.abs(gap) < _TOLERANCE, index, np.nan)


def _people_at_risk(data: MortalityData) -> tuple[FloatArray, tuple[str, ...]]:
    """Exposures or, in years without them, the person-years of each year's life table."""
    if data.exposures is not None and data.has_counts:
        return data.exposures.to_numpy(), ()
    rates, q = data.rates.to_numpy(), np.nan_to_num(data.q.to_numpy())
    survivors = np.vstack([np.ones(q.shape[1]), np.cumprod(1 - q, axis=0)[:-1]])
    whole_interval = np.broadcast_to(np.nan_to_num(data.widths, posinf=0)[:, np.newaxis], q.shape)
    lived = survivors * np.divide(q, rates, out=whole_interval.copy(), where=rates > 0)
    note = "Without counts, k matches the deaths of each year's stationary life-table population."
    return lived, (note,)
