"""The two Lee-Carter terms of a Li-Lee model, and one population's sum of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
import pandas as pd
from scipy.special import xlogy

from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.models.apc.cells import GaussianCells
from mortlib.models.apc.estimate import Estimate
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.apc.newton import maximize
from mortlib.models.apc.observations import Observations
from mortlib.models.apc.structure import Parameters
from mortlib.models.period.projection import AddTerms, ProjectableFit

_CLOSE_RIVAL = 0.85
_TINY = 1e-300


class Term(NamedTuple):
    r""":math:`\alpha_x + \beta_x k_t`, with :math:`\beta` of unit length and a positive sum.

    A deviation's loadings may sum to nearly zero, so they cannot be made to sum to one.
    """

    alpha: pd.Series
    beta: pd.Series
    period: pd.Series

    @classmethod
    def of(cls, fit: APCFit) -> "Term":
        """A Lee-Carter fit, rescaled."""
        beta, period = fit.beta.to_numpy()[:, 0], fit.period.to_numpy()[:, 0]
        length = np.linalg.norm(beta)
        return cls(
            fit.alpha,
            pd.Series(beta / length, fit.beta.index),
            pd.Series(period * length, fit.period.index),
        )

    def surface(self, years: np.ndarray) -> np.ndarray:
        """Its values in these years, ages by years."""
        change = np.outer(
            self.beta.to_numpy(), self.period.to_numpy()[years - self.period.index[0]]
        )
        return self.alpha.to_numpy()[:, np.newaxis] + change


@dataclass(frozen=True, kw_only=True)
class DeviationModel(LeeCarter):
    """Lee-Carter for a surface with no dominant trend, whose likelihood can have many peaks.

    Where the surface is nearly all noise, as in Iceland, the peak found may not be the highest.
    """

    def _estimate(
        self, seen: Observations, at: Parameters | None, like: Estimate | None
    ) -> Estimate:
        if at is None:
            peaks = [maximize(seen.structure, seen.cells, start) for start in _starts(seen)]
            at = max(peaks, key=lambda peak: (peak.converged, peak.loglik)).parameters
        return super()._estimate(seen, at, like)


def _starts(seen: Observations) -> Iterator[Parameters]:
    """The first singular vectors of the residuals of a level for each age, and any close rival."""
    cells = seen.cells
    if isinstance(cells, GaussianCells):
        level = np.ma.filled(np.ma.average(cells.observed, 1, cells.weights), 0)
    else:
        deaths, exposures = (
            (cells.weights * x).sum(axis=1) for x in (cells.deaths, cells.exposures)
        )
        level = np.log(np.where(deaths > 0, deaths, 1) / np.where(deaths > 0, exposures, 1))
    _, errors, weights, _ = cells.slopes(level[:, np.newaxis] + 0 * cells.weights)
    by_age = weights.sum(axis=1, keepdims=True).clip(_TINY)
    _, sizes, periods = np.linalg.svd(errors / np.sqrt(by_age), full_matrices=False)
    for period in periods[sizes >= _CLOSE_RIVAL * sizes[0]][:2, :, np.newaxis]:
        beta = errors @ period / (weights @ period**2).clip(_TINY)
        yield Parameters(level, beta, period, 0 * level, np.zeros(sum(errors.shape) - 1))


def relative_to(trend: Term, data: MortalityData) -> MortalityData:
    """The data to which a fit of log rates is a fit with ``trend`` as an offset."""
    level = np.exp(trend.surface(data.years))
    exposures = None if data.exposures is None else data._labelled(data.exposures.values * level)
    return replace(data, rates=data._labelled(data.rates.to_numpy() / level), exposures=exposures)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Member(ProjectableFit):
    """One population of a Li-Lee fit: its log rates are ``trend`` plus ``deviation``."""

    trend: Term
    deviation: Term
    #: The Lee-Carter fit to the rates relative to the trend.
    _relative: APCFit

    def residuals(self, *, scaled: bool = False) -> pd.DataFrame:
        """Deviance residuals, or errors of the log rates if those were fitted; ages by years."""
        return self._relative.residuals(scaled=scaled)

    @property
    def explained(self) -> tuple[float, float]:
        """The shares of the change over time that the trend explains, alone and with the deviation.

        They are shares of the deviance that is left by a constant rate at each age, or without
        counts, of the squared errors.
        """
        trend = np.nan_to_num(self.trend.surface(self.data.years))
        unexplained = self._deviance(-trend)
        return (
            1 - self._deviance(0 * trend) / unexplained,
            1 - self._relative.deviance / unexplained,
        )

    def without_cell_errors(self) -> Self:
        """The same fit, but its forecasts are of the smooth rates, with no error in each cell."""
        return replace(self, _relative=self._relative.without_cell_errors())

    def _further_terms(self, horizon: int) -> AddTerms | None:
        return self._relative._further_terms(horizon)

    def _deviance(self, offset: np.ndarray) -> float:
        """Of the relative rates, fitted by ``offset`` and a level for each age."""
        cells: Any = self._relative._seen.cells
        used = cells.weights > 0
        if self._relative.model.errors == "normal":
            errors = np.ma.masked_where(~used, cells.observed - offset)
            return float(np.square(errors - errors.mean(axis=1, keepdims=True)).sum())
        deaths, expected = used * cells.deaths, used * cells.exposures * np.exp(offset)
        expected *= (deaths.sum(axis=1) / expected.sum(axis=1).clip(_TINY))[:, np.newaxis]
        return float(2 * xlogy(deaths[used], deaths[used] / expected[used]).sum())

    def _refit(self, data: Any) -> NoReturn:
        raise MortlibError(
            "One population of Li-Lee cannot be refitted alone. Call this on the whole fit."
        )

    @property
    def _remedies(self) -> frozenset[str]:
        return super()._remedies - {"uncertainty"}

    def _moving_by(self, model: Any) -> NoReturn:
        self._refit(self.data)
