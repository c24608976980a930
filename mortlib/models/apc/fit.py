"""The result of fitting any age-period-cohort model."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from mortlib._core.errors import MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.dynamics.base import Dynamics, DynamicsFit
from mortlib.laws import Law
from mortlib.models.apc.batch import Batch
from mortlib.models.apc.cells import GaussianCells
from mortlib.models.apc.estimate import Estimate
from mortlib.models.apc.observations import Observations, observe
from mortlib.models.apc.structure import Parameters, Structure
from mortlib.models.period.model import PeriodModel
from mortlib.models.period.projection import AddTerms, ProjectableFit


@dataclass(frozen=True, kw_only=True)
class Fitter(PeriodModel):
    """The steps of a model that its fit takes again, on other deaths."""

    errors: str = "poisson"
    cohort_dynamics: Dynamics | None = None

    @property
    def _maximizes(self) -> bool:
        """Whether the indices that it projects are those that maximize the likelihood."""
        return True

    @abstractmethod
    def _estimate(
        self, seen: Observations, at: Parameters | None, like: Estimate | None
    ) -> Estimate: ...

    @abstractmethod
    def _carried_over(
        self, start: "APCFit", data: MortalityData, structure: Structure
    ) -> Parameters | None: ...

    @abstractmethod
    def _assembled(
        self,
        data: MortalityData,
        seen: Observations,
        estimate: Estimate,
        like: "APCFit | None" = None,
    ) -> "APCFit": ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class APCFit(ProjectableFit):
    r"""A fit of :math:`\alpha_x + \sum_i \beta^{(i)}_x k^{(i)}_t + \beta^{(0)}_x \gamma_{t-x}`.

    Its likelihood is that of the cells. ``walk`` and ``cohort_process`` have their own, for the
    indices. ``notes`` says which cells got no weight and whether a constraint was added.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.APC().fit(ml.load("denmark", sex="female", ages=(60, 89)))
        >>> fit.n_params, fit.converged
        (134, True)
        >>> fit.residuals().shape, fit.cohort.index[[0, -1]].tolist()
        ((30, 39), [1885, 1952])
    """

    model: Fitter
    #: By age: the yearly change that each has of its own, in a model with such a term.
    age_trend: pd.Series | None = None
    #: By year of birth, missing where no cell had weight. None in a model without cohorts.
    cohort: pd.Series | None
    #: By age.
    cohort_loading: pd.Series | None
    cohort_process: DynamicsFit | None
    #: The zero-mean law of each cell's own error, if the model has one.
    error_law: Law | None
    _estimate: Estimate
    _seen: Observations

    @property
    def predictor(self) -> pd.DataFrame:
        """The fitted predictor, ages by years. It is missing where an index was not estimated."""
        values = (
            self.alpha.to_numpy()[:, np.newaxis] + self.beta.to_numpy() @ self.period.to_numpy().T
        )
        if self.cohort is not None and self.cohort_loading is not None:
            by_cell = self.cohort.to_numpy()[self._estimate.structure.cohort_of]
            loading = self.cohort_loading.to_numpy()[:, np.newaxis]
            values += np.where(loading == 0, 0, loading * by_cell)
        if self.age_trend is not None:
            values += np.outer(self.age_trend, self.data.years - self.data.years.mean())
        return self._table(values)

    @property
    def weights(self) -> pd.DataFrame:
        """The weight that each cell had."""
        return self._table(self._seen.cells.weights)

    @property
    def constrained(self) -> bool:
        """Whether the cohort effect was denied a trend that would nearly cancel the period's."""
        return self._estimate.structure.terms.constrained

    @property
    def deviance(self) -> float:
        """The weighted sum of the squared residuals."""
        return float(np.nansum(self.weights * self.residuals() ** 2))

    def residuals(self, *, scaled: bool = False) -> pd.DataFrame:
        """Deviance residuals, or errors of the log rates if those were fitted; ages by years.

        They are those of the maximum likelihood estimate, and missing in cells without weight.
        ``scaled`` divides by the root of the deviance per degree of freedom, as StMoMo does.
        """
        cells, structure = self._seen.cells, self._estimate.structure
        predictor = np.where(structure.used, self._estimate.predictor, 0)
        if isinstance(cells, GaussianCells):
            values = cells.observed - predictor
        else:
            sign = np.sign(cells.deaths - cells.expected(predictor))
            values = sign * np.sqrt(np.maximum(cells.deviances(predictor), 0))
        if scaled:
            values /= np.sqrt(np.vdot(cells.weights, values**2) / (self.n_obs - structure.n_params))
        return self._table(np.where(structure.used, values, np.nan))

    def with_cohort_dynamics(self, dynamics: Dynamics) -> Self:
        """The same estimates with other dynamics for the cohort effect."""
        return self._cohorts_moving_by(cohort_dynamics=dynamics, cohort_innovations="normal")

    def with_cohort_innovations(self, law: str) -> Self:
        """The same estimates with another law for the shocks of the cohort effect."""
        if given := self.model.cohort_dynamics:
            return self.with_cohort_dynamics(replace(given, innovations=law))
        return self._cohorts_moving_by(cohort_innovations=law)

    def without_cell_errors(self) -> Self:
        """The same fit, but its forecasts are of the smooth rates, with no error in each cell."""
        return replace(self, error_law=None)

    def _parts(self) -> dict[str, LikelihoodFit]:
        cohorts = {"cohort dynamics": self.cohort_process} if self.cohort_process else {}
        return {**super()._parts(), **cohorts}

    def _cohorts_moving_by(self, **options: Any) -> Self:
        if self.cohort_process is None:
            raise MortlibError(f"{self.label} has no cohort effect.")
        model: Any = replace(self.model, **options)
        process = model._cohort_dynamics.fit(self.cohort_process.index)
        return replace(self, model=model, cohort_process=process)

    def _at(self, estimate: Estimate) -> "APCFit":
        """This model on these cells, but at another estimate, such as a search's earlier one."""
        return self.model._assembled(self.data, self._seen, estimate)

    def _reestimate(self, data: MortalityData) -> tuple[Observations, Estimate]:
        """The same terms and weights on other deaths, from this estimate, and all on arrays."""
        old, model = self._estimate, self.model
        seen = observe(data, old.structure.terms, model.errors, self._seen.cells.weights)
        at: Parameters | None = old.parameters
        if np.array_equal(seen.structure.used, old.structure.used):
            seen = replace(seen, structure=old.structure)  # with its cached parts
        else:
            at = model._carried_over(self, data, seen.structure)
        return seen, model._estimate(seen, at, old)

    def _refit(self, data: MortalityData) -> Self:
        fit = self.model._assembled(data, *self._reestimate(data), like=self)
        return fit if self.error_law else fit.without_cell_errors()  # type: ignore[return-value]

    def _batch(self) -> Batch | None:
        """What many refits can share, if this estimate is of a kind that allows it."""
        terms = self._estimate.structure.terms
        one_kind = len(set(terms.given)) == 1 and not terms.has_trend
        return Batch.of(self) if one_kind else None

    @property
    def why_unsound(self) -> str:
        """What did not converge or is degenerate, and what to try; empty if the fit is sound."""
        process = self.cohort_process
        if process and not process.sound:
            return f"The cohort process ({process.label}) is {process.status}. {process.message}"
        return super().why_unsound

    @property
    def _remedies(self) -> frozenset[str]:
        terms = self._estimate.structure.terms
        takes_groups = terms.has_alpha and not terms.has_cohort
        return super()._remedies | ({"group_ages"} if takes_groups else set())

    @property
    def _has_sampling_noise(self) -> bool:
        return self.error_law is not None

    def _further_terms(self, horizon: int) -> AddTerms | None:
        process, law = self.cohort_process, self.error_law
        loading = np.asarray(self.cohort_loading).reshape(-1, 1)
        n_ages, past, n_new = len(self.alpha), np.empty(0), horizon
        if process and self.cohort is not None:
            # Cohorts without an estimate are projected after the last known, and else interpolated.
            cohort = self.cohort.to_numpy()
            known = np.flatnonzero(~np.isnan(cohort))
            past = np.interp(np.arange(known[-1] + 1), known, cohort[known])
            n_new += len(cohort) - len(past)

        years, trend = self.data.years, None
        if self.age_trend is not None:
            trend = np.outer(self.age_trend, years[-1] + 1 + np.arange(horizon) - years.mean())

        def add(predictor: FloatArray, rng: np.random.Generator | None) -> None:
            if trend is not None:
                predictor += trend
            if process:
                new = process.paths(n_new, len(predictor), rng) if rng else process.central(n_new)
                new = new.reshape(-1, n_new)
                paths = np.hstack([np.broadcast_to(past, (len(new), len(past))), new])
                windows = sliding_window_view(paths[:, 1 - n_ages - horizon :], horizon, axis=1)
                predictor += loading * windows[:, ::-1]
            if law and rng:
                predictor += law.sample(predictor.shape, rng)

        return add if process or law or trend is not None else None

    def _why_no_mean(self, horizon: int = 1) -> str:
        if (reason := super()._why_no_mean(horizon)) or self.link == "logit":
            return reason
        lacking = "Expected rates do not exist: the fitted law of {} has no exponential moment."
        if self.error_law and not self.error_law.has_mgf(1.0):
            return lacking.format("the cell errors")
        loading = np.asarray(self.cohort_loading).reshape(-1, 1)
        if self.cohort_process and self.cohort is not None:
            unestimated = len(self.cohort) - len(self.cohort_process.index)
            if not self.cohort_process.has_mgf(loading, unestimated + horizon):
                return lacking.format("the cohort shocks")
        return ""
