"""Projection of every model that is driven by period indices."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.dynamics.base import Dynamics, DynamicsFit
from mortlib.forecast.long_term import CONVERGENCE, towards_long_term_rate
from mortlib.forecast.paths import Draw, Forecast, Quantity
from mortlib.models.period.bootstrap import KINDS, Bootstrap, bootstrap
from mortlib.models.period.model import PeriodModel

__all__ = ["AddTerms", "Link", "PeriodModel", "ProjectableFit", "observed_predictor"]

Link = Literal["log", "logit"]
#: Adds a model's further terms, in place, to predictors of shape (paths, ages, years).
#: Without a generator it adds their central values.
AddTerms = Callable[[FloatArray, np.random.Generator | None], None]

# A power tail now and then overflows exp(); at these bounds nobody, or everybody, dies anyway.
_LOG_RATE_BOUNDS = (-200.0, 20.0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProjectableFit(LikelihoodFit):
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
    #: The fitted dynamics of ``period``, with its own likelihood.
    walk: DynamicsFit
    notes: tuple[str, ...] = ()

    @property
    def predictor(self) -> pd.DataFrame:
        """The fitted predictor, ages by years."""
        return (self.beta @ self.period.T).add(self.alpha, axis=0)

    @property
    def quantity(self) -> Quantity:
        """What the predictor is of: ``"rate"`` or ``"q"``."""
        return "q" if self.link == "logit" else "rate"

    def with_dynamics(self, dynamics: Dynamics) -> Self:
        """The same estimates with other dynamics for the period indices."""
        return self._moving_by(self.model.with_dynamics(dynamics))

    def with_innovations(self, law: str, *, symmetric: bool = False) -> Self:
        """The same estimates with another law for the innovations of the period indices."""
        return self._moving_by(self.model._with_innovations(law, symmetric))

    def bootstrap(
        self,
        n_refits: int = 200,
        *,
        kind: str | Sequence[str] = "semiparametric",
        seed: Seed = None,
        n_jobs: int = 1,
    ) -> Bootstrap:
        """Refit to resampled data, starting from this fit. Failures are counted and warned of.

        ``"semiparametric"`` draws Poisson deaths around the observed ones, and ``"residual"``
        reshuffles the fit's residuals. Both keep history as it was, and so barely move the period
        dynamics. ``"walk"``, alone or with one of them, refits that to a history drawn from it.
        The result does not depend on ``n_jobs``, the number of processes (-1 for all cores).
        """
        return bootstrap(self, n_refits, _names(kind), seed, n_jobs)

    def project(
        self,
        horizon: int,
        *,
        jump_off: str = "fitted",
        long_term_rate: float | None = None,
        convergence: int = CONVERGENCE,
    ) -> Forecast:
        """The central forecast, as one path: every index takes its expected value.

        With a ``long_term_rate``, such as 0.015, improvements converge to it over ``convergence``
        years: see :func:`~mortlib.forecast.long_term.towards_long_term_rate`. ``jump_off`` is as
        in :meth:`simulate`.
        """
        horizon = check_size("horizon", horizon)
        self._check_start("Projecting", jump_off)
        path = self._rates_from(horizon, jump_off)(self.walk.central(horizon)[np.newaxis], None)
        central = self._forecast(lambda paths, rng: path, horizon, 1, 0, notes=self.notes)
        return towards_long_term_rate(central, long_term_rate, convergence)

    def simulate(
        self,
        horizon: int,
        n_paths: int = 10_000,
        seed: Seed = None,
        *,
        jump_off: str = "fitted",
        uncertainty: str | Sequence[str] | Bootstrap | None = None,
        n_refits: int = 200,
        n_jobs: int = 1,
    ) -> Forecast:
        """Simulate the ``horizon`` years after the data.

        With ``jump_off="observed"`` the paths start from the last year's observed rates, and from
        the fitted rate in any cell that has no deaths or no data. If the last years are missing or
        skipped, they start from the last year that is not, and walk through the others.

        ``uncertainty`` lets the parameters differ between paths. With ``"drift"`` each path draws
        its own drift, from the sampling distribution of its estimate. With a kind of
        :meth:`bootstrap`, or its result, the paths are shared out among ``n_refits`` refits.
        Names combine, as in ``("drift", "semiparametric")``.
        """
        horizon, n_paths = check_size("horizon", horizon), check_size("n_paths", n_paths)
        self._check_start("Simulating from", jump_off)
        rng = np.random.default_rng(seed)
        drift, refits = self._uncertainty(uncertainty, n_refits, rng, n_jobs)
        fits = refits.fits[:n_paths] if refits else (self,)
        sources = [(fit.walk, fit._rates_from(horizon, jump_off, self)) for fit in fits]

        def draw(paths: range, rng: np.random.Generator) -> FloatArray:
            owners, counts = np.unique(
                np.array(paths) * len(sources) // n_paths, return_counts=True
            )
            parts = []
            for owner, count in zip(owners, counts.tolist(), strict=True):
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

    def _moving_by(self, model: PeriodModel) -> Self:
        return replace(self, model=model, walk=model.period_dynamics.fit(self.period))

    def _check_start(self, doing: str, jump_off: str) -> None:
        check_choice("jump_off", jump_off, ("fitted", "observed"))
        if complaint := self._complaint():
            warnings.warn(f"{doing} an unsound fit. {complaint}", MortlibWarning, 3)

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

    def _complaint(self) -> str:
        """What is wrong with this fit or its walk; empty if both are sound."""
        unsound = [fit for fit in (self, self.walk) if not fit.sound]
        return f"{unsound[0].label} is {unsound[0].status}. {unsound[0].message}" if unsound else ""

    @cached_property
    def _observed_predictor(self) -> pd.DataFrame:
        return observed_predictor(self.data, self.link)

    def _uncertainty(
        self,
        wanted: str | Sequence[str] | Bootstrap | None,
        n_refits: int,
        rng: np.random.Generator,
        n_jobs: int,
    ) -> tuple[bool, Bootstrap | None]:
        """Whether each path draws a drift, and the refits that the paths share."""
        if isinstance(wanted, Bootstrap):
            if wanted.original.walk is not self.walk:
                raise MortlibError("These refits are of another fit. Call bootstrap() on this one.")
            return False, wanted
        names = [check_choice("uncertainty", name, ("drift", *KINDS)) for name in _names(wanted)]
        if "drift" in names and "walk" in names:
            raise MortlibError('"walk" includes the uncertainty of the drift: leave out "drift".')
        if "drift" in names:  # a dynamics without it refuses here, and not when paths are drawn
            self.walk.drift_errors(1, 1, np.random.default_rng(0))
        kinds = [name for name in names if name != "drift"]
        return "drift" in names, bootstrap(self, n_refits, kinds, rng, n_jobs) if kinds else None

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


def _names(given: object) -> list:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]
