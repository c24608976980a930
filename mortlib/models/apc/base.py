"""What every age-period-cohort model shares: its options, and the steps of a fit."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.advice import advised
from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data import MortalityData
from mortlib.data.smoothed import warn_of_moving_average
from mortlib.dynamics.autoregressive_steps import AutoregressiveSteps
from mortlib.dynamics.base import Dynamics
from mortlib.dynamics.no_index import NoIndex
from mortlib.laws import LAW_NAMES
from mortlib.models.apc.cells import GaussianCells
from mortlib.models.apc.error_laws import estimate_with_law
from mortlib.models.apc.estimate import Estimate, estimate_predictor
from mortlib.models.apc.fit import APCFit, Fitter
from mortlib.models.apc.observations import COUNT_ERRORS, Observations, cell_weights, observe
from mortlib.models.apc.structure import Parameters, Structure, Terms
from mortlib.models.period.model import check_dynamics
from mortlib.models.period.projection import Link

_TRENDS = ("level", "linear trend", "quadratic trend")
# On the log scale: no real cohort differs from its neighbour by a factor e.
_LARGEST_COHORT_STEP = 1.0
WILD_COHORTS = advised(
    "The cohort loading is near zero at the only ages where some cohorts are seen, so the effects "
    "of those cohorts are implausibly large and spoil a forecast.",
    'fit with cohort_loading="constant"',
)


@dataclass(frozen=True, kw_only=True)
class APCModel(Fitter):
    """A predictor made of age, period and cohort terms, fitted by maximum likelihood.

    ``errors`` is ``"poisson"`` (deaths, with a predictor for the log rate), ``"binomial"`` (deaths,
    with a predictor for logit q) or a law, for the errors of the log rates. ``clip_cohorts`` gives
    that many of the oldest and of the youngest cohorts no weight.

    A cohort effect moves by ``cohort_dynamics``. Without that it is an ARIMA(1,1,0) process whose
    shocks follow ``cohort_innovations``.
    """

    clip_cohorts: int = 0
    cohort_innovations: str = "normal"

    _name: ClassVar[str]
    _error_choices: ClassVar[tuple[str, ...]] = (*COUNT_ERRORS, *LAW_NAMES)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("errors", self.errors, self._error_choices)
        check_count("clip_cohorts", self.clip_cohorts, 0)
        check_choice("law", self.cohort_innovations, LAW_NAMES)
        if self.cohort_dynamics is not None:
            check_dynamics("cohort_dynamics", self.cohort_dynamics)
            if self.cohort_innovations != "normal":
                raise MortlibError(
                    "Give cohort_innovations or cohort_dynamics, not both. The dynamics takes its "
                    'own law, as in ARIMA(2, 0, 0, innovations="t").'
                )

    def fit(
        self, data: MortalityData, *, weights: ArrayLike | None = None, start: APCFit | None = None
    ) -> APCFit:
        """Estimate the predictor, then the processes that project its indices.

        ``weights``, ages by years, multiply each cell's log-likelihood. ``start`` is an earlier fit
        of the same model from which to search; its ages and years may differ.
        """
        if not isinstance(data, MortalityData):
            raise MortlibError(
                f"fit takes mortality data, not a {type(data).__name__}. Read them with ml.load."
            )
        data = self._without_skipped(data)
        terms = self._terms(data)
        seen = observe(data, terms, self.errors, cell_weights(data, weights, self.clip_cohorts))
        seen = replace(seen, notes=seen.notes + warn_of_moving_average(data))
        at = None if start is None else self._carried_over(start, data, seen.structure)
        return self._assembled(data, seen, self._estimate(seen, at, self._like(start)))

    @abstractmethod
    def _terms(self, data: MortalityData) -> Terms: ...

    @property
    def _link(self) -> Link:
        return "logit" if self.errors == "binomial" else "log"

    @property
    def _may_constrain(self) -> bool:
        return True

    def _like(self, start: APCFit | None) -> Estimate | None:
        """The earlier estimate, if its law of errors can start ours."""
        return start._estimate if start and start.model.errors == self.errors else None

    def _estimate(
        self, seen: Observations, at: Parameters | None, like: Estimate | None
    ) -> Estimate:
        # A structure that already has the constraint, as in a refit, keeps it.
        terms = seen.structure.terms
        may_constrain = self._may_constrain and terms.can_run_away and not terms.constrained
        estimate = estimate_predictor(seen.structure, seen.cells, at, may_constrain=may_constrain)
        if not isinstance(seen.cells, GaussianCells):
            return estimate
        if at and like and self.errors != "normal" and estimate.structure is seen.structure:
            estimate = replace(estimate, parameters=at, law=like.law)
        return estimate_with_law(estimate, seen.cells.observed, self.errors)

    def _carried_over(
        self, start: APCFit, data: MortalityData, structure: Structure
    ) -> Parameters | None:
        """The parameters of ``start`` on our ages and years, each taken from the nearest."""
        if not isinstance(start, APCFit) or type(start.model) is not type(self):
            raise MortlibError(f"start must be an earlier fit of {type(self).__name__}.")
        terms, old = structure.terms, start._estimate.structure
        if _outline(old.terms) != _outline(terms):
            raise MortlibError("start must be a fit with the same terms as this model.")
        if terms.hidden_cohorts is not None:
            return None  # its constraints are not those of other ages and years
        alpha, beta, period, loading, cohort = start._estimate.parameters
        ages = _nearest(data.ages, start.data.ages, old.ages)
        at = Parameters(
            alpha=alpha[ages],
            beta=beta[ages],
            period=period[_nearest(data.years, start.data.years, old.years)],
            cohort_loading=loading[ages],
            cohort=cohort[_nearest(_births(data), _births(start.data), old.cohorts)],
        )
        if terms.given.any():
            at.beta[:, ~terms.free] = terms.given_beta
        if terms.has_trend:
            at.period[:, -1] = data.years - data.years.mean()
        if terms.has_cohort and not terms.free_cohort_loading:
            at.cohort_loading[:] = terms.cohort_loading
        return structure.without_cohort_trends(at)

    def _assembled(
        self,
        data: MortalityData,
        seen: Observations,
        estimate: Estimate,
        like: APCFit | None = None,
    ) -> APCFit:
        """Label the estimate, and fit the processes of its indices (starting from ``like``)."""
        structure, ages = estimate.structure, data.rates.index
        n, names = structure.terms.n_indices, _index_names(structure.terms.n_indices)
        signs = like.beta.to_numpy() if like and n > 1 else None
        parameters = structure.normalized(estimate.parameters, signs)
        indices, notes = self._period_to_project(data, seen, parameters)
        period = pd.DataFrame(indices[:, :n], index=data.rates.columns, columns=names, copy=False)
        fit_walk = like.walk.refit if like else self.period_dynamics.fit if n else NoIndex.of
        cohort = loading = process = None
        if structure.terms.has_cohort:
            cohort = pd.Series(parameters.cohort, pd.Index(_births(data), name="cohort"))
            loading = pd.Series(parameters.cohort_loading, ages)
            estimated = cohort.iloc[: np.flatnonzero(structure.cohorts)[-1] + 1].to_frame("cohort")
            before = like.cohort_process if like else None
            process = before.refit(estimated) if before else self._cohort_dynamics.fit(estimated)
        return APCFit(
            label=self._label,
            loglik=estimate.loglik,
            n_params=structure.n_params + estimate.n_law_params,
            n_obs=int(structure.used.sum()),
            converged=estimate.converged,
            degenerate=estimate.degenerate,
            message=estimate.message or ("" if estimate.converged else self._no_maximum),
            model=self,
            data=data,
            link=self._link,
            alpha=pd.Series(parameters.alpha, ages, copy=False),
            beta=pd.DataFrame(parameters.beta[:, :n], index=ages, columns=names, copy=False),
            period=period,
            walk=fit_walk(period),
            age_trend=pd.Series(parameters.beta[:, -1], ages)
            if structure.terms.has_trend
            else None,
            cohort=cohort,
            cohort_loading=loading,
            cohort_process=process,
            error_law=estimate.law,
            notes=seen.notes + notes + self._notes(structure, parameters),
            _estimate=estimate,
            _seen=seen,
        )

    @property
    def _label(self) -> str:
        return f"{self._name}, {'Poisson' if self.errors == 'poisson' else self.errors} errors"

    @property
    def _no_maximum(self) -> str:
        return advised(
            "The search found no maximum of the likelihood.",
            "leave out ages that have few deaths",
            "give the cohorts with few cells no weight, with clip_cohorts=3",
        )

    def _period_to_project(
        self, data: MortalityData, seen: Observations, parameters: Parameters
    ) -> tuple[FloatArray, tuple[str, ...]]:
        return parameters.period, ()

    def _notes(self, structure: Structure, parameters: Parameters) -> tuple[str, ...]:
        terms, notes = structure.terms, []
        if self._may_constrain and terms.constrained:
            degree = terms.least_degree + 1
            trend = _TRENDS[degree] if degree < len(_TRENDS) else f"trend of degree {degree}"
            notes.append(
                "The data cannot tell a cohort trend from the period trend, so the cohort effect "
                f"is constrained to have no {trend}."
            )
        if terms.free_cohort_loading:
            steps = np.abs(np.diff(parameters.cohort)) * np.abs(parameters.cohort_loading).max()
            if np.nanmax(steps) > _LARGEST_COHORT_STEP:
                notes.append(WILD_COHORTS)
        return tuple(notes)

    @property
    def _cohort_dynamics(self) -> Dynamics:
        return self.cohort_dynamics or AutoregressiveSteps(
            innovations=self.cohort_innovations, symmetric=self.symmetric
        )

    def _need_single_ages(self, data: MortalityData) -> None:
        if not data.single_ages or data.open_age is not None:
            raise DataError(
                f"{self._name} needs single ages, and {data.label} has "
                f"{'an open age group' if data.single_ages else 'age groups'}. "
                "Select closed single ages, such as ages=(60, 90)."
            )


@cache
def _index_names(count: int) -> pd.Index:
    return pd.Index(["k"] if count == 1 else [f"k{number + 1}" for number in range(count)])


def _outline(terms: Terms) -> tuple:
    return terms.free.tolist(), terms.n_indices, terms.n_by_age, terms.has_cohort


def _births(data: MortalityData) -> IntArray:
    ages, years = data.ages, data.years
    return years[0] - ages[-1] + np.arange(len(ages) + len(years) - 1)


def _nearest(wanted: IntArray, labels: IntArray, estimated: np.ndarray) -> IntArray:
    positions = np.flatnonzero(estimated)
    return positions[np.abs(wanted[:, np.newaxis] - labels[positions]).argmin(axis=1)]
