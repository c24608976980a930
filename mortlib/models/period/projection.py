"""Projection of every model that is driven by period indices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.dynamics.base import Dynamics
from mortlib.forecast.contract import Options
from mortlib.forecast.paths import Draw, Forecast, Quantity
from mortlib.models.period.driven import DrivenFit, shares_of
from mortlib.models.period.model import PeriodModel
from mortlib.models.period.resampling import Resampler, resampler

__all__ = ["AddTerms", "Link", "PeriodModel", "ProjectableFit", "observed_predictor"]

Link = Literal["log", "logit"]
#: Adds a model's further terms, in place, to predictors of shape (paths, ages, years).
#: Without a generator it adds their central values.
AddTerms = Callable[[FloatArray, np.random.Generator | None], None]

# A power tail now and then overflows exp(); at these bounds nobody, or everybody, dies anyway.
_LOG_RATE_BOUNDS = (-200.0, 20.0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProjectableFit(DrivenFit[Forecast]):
    r"""A fit of :math:`\eta_{x,t} = \alpha_x + \sum_i \beta^{(i)}_x k^{(i)}_t + \dots`.

    The predictor :math:`\eta` is :math:`\log m` or :math:`\operatorname{logit} q`, by ``link``.
    """

    model: PeriodModel
    data: MortalityData
    link: Link
    #: By age.
    alpha: pd.Series
    #: Ages by indices.
    beta: pd.DataFrame
    #: Years by indices; missing in years without data.
    period: pd.DataFrame

    #: Which of the parts ``loglik`` and ``aic`` are of.
    _likelihood_of: ClassVar[str] = "cells"

    @property
    def predictor(self) -> pd.DataFrame:
        """The fitted predictor, ages by years."""
        return (self.beta @ self.period.T).add(self.alpha, axis=0)

    @property
    def quantity(self) -> Quantity:
        """What the predictor is of: ``"rate"`` or ``"q"``."""
        return "q" if self.link == "logit" else "rate"

    @property
    def rates(self) -> pd.DataFrame:
        """Fitted central death rates, ages by years."""
        if self.link == "log":
            return np.exp(self.predictor)
        data = self.data
        return self._table(rates_from_q(expit(self.predictor), data.ages, data.widths, data.sex))

    @property
    def q(self) -> pd.DataFrame:
        """Fitted probabilities of dying, ages by years."""
        if self.link == "logit":
            return expit(self.predictor)
        data = self.data
        return self._table(q_from_rates(self.rates, data.ages, data.widths, data.sex))

    def residuals(self, *, scaled: bool = False) -> pd.DataFrame:
        """The observed less the fitted predictor; ``scaled`` to a mean square of one."""
        errors = self._observed_predictor - self.predictor
        return errors / np.sqrt(np.nanmean(errors**2)) if scaled else errors

    def summary(self) -> pd.Series:
        """The fit's main figures; then the likelihoods of its cells and its dynamics, apart."""
        figures, parts = super().summary(), self._parts()
        figures["likelihood of"] = f"the {self._likelihood_of}"
        figures["period steps"] = self.walk.label
        if "cohort dynamics" in parts:
            figures["cohort process"] = parts["cohort dynamics"].label
        for name, part in parts.items():
            figures[f"{name}: log-likelihood"] = round(part.loglik, 2)
            figures[f"{name}: AIC"] = round(part.aic, 2)
        if note := " ".join(filter(None, (self.message, *self.notes))):
            figures["note"] = note
        if self.status == "converged" and (complaint := self.why_unsound):
            figures["warning"] = complaint
        return figures

    def with_dynamics(self, dynamics: Dynamics) -> Self:
        """The same estimates with other dynamics for the period indices."""
        return self._moving_by(self.model.with_dynamics(dynamics))

    def with_innovations(self, law: str, *, symmetric: bool = False) -> Self:
        """The same estimates with another law for the innovations of the period indices."""
        return self._moving_by(self.model._with_innovations(law, symmetric))

    def _central(self, options: Options) -> Forecast:
        horizon = options.horizon
        index = self.walk.central(horizon)[np.newaxis]
        path = self._rates_from(horizon, options.jump_off)(index, None)
        return self._forecast(lambda paths, rng: path, horizon, 1, 0, notes=self.notes)

    def _draws(self, options: Options, rng: np.random.Generator) -> Forecast:
        horizon, n_paths, jump_off = options.horizon, options.n_paths, options.jump_off
        drift, refits = self._drift_and_refits(options, rng)
        fits = refits.fits[:n_paths] if refits else (self,)
        sources = [(fit.walk, fit._rates_from(horizon, jump_off, self)) for fit in fits]

        def draw(paths: range, rng: np.random.Generator) -> FloatArray:
            parts = []
            for owner, count in shares_of(paths, n_paths, len(sources)):
                walk, rates_from = sources[owner]
                index = walk.paths(horizon, count, rng)
                if drift:
                    index = index + walk.drift_errors(horizon, count, rng)
                parts.append(rates_from(index, rng))
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return self._forecast(
            draw,
            horizon,
            n_paths,
            rng,
            why_no_mean=next(filter(None, (fit._why_no_mean(horizon) for fit in fits)), ""),
            notes=(*self.notes, refits.note) if refits else self.notes,
            failed_refits=len(refits.failures) if refits else 0,
        )

    def _fitted_rates(self) -> pd.DataFrame:
        return self.rates

    def _resampler(self, kind: str) -> Resampler:
        return resampler(self, kind)

    def _table(self, values: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.data.rates.index, columns=self.data.rates.columns)

    def _parts(self) -> dict[str, LikelihoodFit]:
        return {"cells": self, "dynamics": self.walk}

    def _moving_by(self, model: PeriodModel) -> Self:
        return replace(self, model=model, walk=model.period_dynamics.fit(self.period))

    def _forecast(
        self, draw: Draw, horizon: int, n_paths: int, seed: Seed, **about: Any
    ) -> Forecast:
        return Forecast.from_draws(
            draw,
            self.data,
            label=self.label,
            horizon=horizon,
            n_paths=n_paths,
            seed=seed,
            quantity=self.quantity,
            **about,
        )

    def _further_terms(self, horizon: int) -> AddTerms | None:
        """What a model adds to the period terms: a cohort effect, or errors cell by cell."""
        return None

    def _refit(self, data: MortalityData) -> "ProjectableFit":
        """The same model on the same cells with other deaths. Subclasses start from this fit."""
        return self.model.with_dynamics(self.walk.dynamics).fit(data)

    @cached_property
    def _observed_predictor(self) -> pd.DataFrame:
        return observed_predictor(self.data, self.link)

    def _rates_from(
        self, horizon: int, jump_off: str, original: "ProjectableFit | None" = None
    ) -> Callable[[FloatArray, np.random.Generator | None], FloatArray]:
        """A function from indices (paths, years, indices) to ``quantity`` (paths, ages, years).

        A bootstrap refit starts from the rates that its ``original`` observed.
        """
        level, logit_link = self.alpha.to_numpy(), self.link == "logit"
        if jump_off == "observed":
            last = -1 - self.walk.years_stale
            observed = (original or self)._observed_predictor
            shift = observed.to_numpy()[:, last] - self.predictor.to_numpy()[:, last]
            level = level + np.nan_to_num(shift)
        add_terms = self._further_terms(horizon)
        loadings = np.column_stack([self.beta.to_numpy(), level])

        def rates_from(index: FloatArray, rng: np.random.Generator | None) -> FloatArray:
            # The level rides on an index of ones, which saves a pass over every cell.
            factors = np.ones((len(index), loadings.shape[1], horizon))
            factors[:, :-1] = index.transpose(0, 2, 1)
            predictor = loadings @ factors
            if add_terms:
                add_terms(predictor, rng)
            if logit_link:
                return expit(predictor, out=predictor)
            return np.exp(predictor.clip(*_LOG_RATE_BOUNDS, out=predictor), out=predictor)

        return rates_from

    def _why_no_mean(self, horizon: int = 1) -> str:
        if self.link == "logit" or self.walk.has_mgf(self.beta.to_numpy(), horizon):
            return ""
        return (
            f"Expected rates do not exist: a rate is the exponential of the period index, and the "
            f"fitted law of its steps ({self.walk.label}) has no such exponential moment."
        )


def observed_predictor(data: MortalityData, link: Link) -> pd.DataFrame:
    """Observed log rates or logits of q, missing where they would be infinite."""
    table = data.rates if link == "log" else data.q
    with np.errstate(divide="ignore"):
        values = (np.log if link == "log" else logit)(table.to_numpy())
    return pd.DataFrame(np.where(np.isinf(values), np.nan, values), table.index, table.columns)
