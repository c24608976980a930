"""A fitted Olivier-Smith model, and its simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray, Seed
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.forecast import Forecast
from mortlib.forecast.contract import Fit, Options
from mortlib.forecast.long_term import towards_long_term_rate
from mortlib.laws.copulas.law import Copula, CopulaFit
from mortlib.laws.tweedie import unit_inverse_log_mgf
from mortlib.models.olivier_smith.correction import CORRECTIONS, LARGEST_FORCE
from mortlib.models.olivier_smith.forward import forward_table, given_table
from mortlib.models.olivier_smith.joint import ShockLaw
from mortlib.models.olivier_smith.observed import ObservedShocks
from mortlib.models.olivier_smith.simulation import ForwardForecast, ForwardPaths

# Every year moves all later forward rates, so the work grows with the square of the horizon.
_LONGEST_HORIZON = 500
_NEGLIGIBLE_CHANCE = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OlivierSmithFit(Fit[Forecast], LikelihoodFit):
    """The fitted law of the observed shocks. The likelihood is that of marginals and copula.

    ``marginals`` holds a Tweedie law for each age, and ``dependence`` the copula's own fit.

    ``project`` gives today's forward rates, whose survival probabilities are the expected ones.
    ``simulate`` draws the rates that are realized when those fall due, and has two options of its
    own. ``forward`` replaces the best estimate: death probabilities by age and year, or another
    model's forecast, whose mean is taken. ``correction`` is how the bias correction is found under
    a copula: ``"regression"`` solves for it quickly and almost exactly, ``"newton"`` integrates
    numerically on every path, which is slow, and ``"none"`` leaves it out. For a common shock it
    has a closed form.
    """

    #: The :class:`~mortlib.OlivierSmith` that was fitted.
    model: Any
    data: MortalityData
    observed: ObservedShocks
    marginals: pd.Series
    dependence: CopulaFit | None
    notes: tuple[str, ...]

    _owns_long_term_rate: ClassVar[bool] = True
    _own_options: ClassVar[tuple[str, ...]] = ("forward", "correction")
    _refusals: ClassVar[Mapping[str, str]] = {
        "uncertainty": "It takes today's forward rates as known. Leave the option out, and vary "
        "them with forward= or long_term_rate=, or use ml.LeeCarter() or ml.Pooled()."
    }

    @property
    def why_unsound(self) -> str:
        """What did not converge or is degenerate, and what to try; empty if the fit is sound."""
        # Poisson shocks are fitted by moments. They cannot be ranked, but they can be simulated.
        return "" if self.marginals.iloc[0].power == 1 else self._why_not_converged

    @property
    def variances(self) -> pd.Series:
        """The fitted variance of the observed shock at each age."""
        return self.marginals.map(lambda law: law.cov).rename("variance")

    @property
    def correlation(self) -> pd.DataFrame:
        """The copula's correlations between ages, as estimated and before any repair."""
        ages = self.marginals.index
        otherwise = np.eye(len(ages)) if self.model.copula else np.ones((len(ages), len(ages)))
        matrix = self.dependence.estimate if self.dependence else otherwise
        return pd.DataFrame(matrix, index=ages, columns=ages)

    @property
    def volatility(self) -> float:
        """The standard deviation of a simulated shock, averaged over ages."""
        return self._law.volatility

    @property
    def chance_of_negative_shock(self) -> float:
        """The largest chance, at any age, that a simulated shock is negative and is set to zero."""
        return float(ndtr(-(self._law.variances.max() ** -0.5))) if self._law.power == 0 else 0.0

    def with_volatility(self, volatility: str | float) -> Self:
        """The same fit, simulating shocks of another size."""
        return replace(self, model=replace(self.model, volatility=volatility))

    def residuals(self, *, scaled: bool = False) -> pd.DataFrame:
        """The observed shocks less their fitted means; ``scaled`` by their standard deviations."""
        errors = self.observed.table.sub(self.marginals.map(lambda law: law.mean), axis=0)
        return errors.div(np.sqrt(self.variances), axis=0) if scaled else errors

    def best_estimate(self, horizon: int) -> Forecast:
        """Another name for :meth:`project`."""
        return self.project(horizon)

    def bias_correction(
        self, age: int, horizon: int, *, correction: str = "regression"
    ) -> pd.Series:
        """The first year's :math:`b` for those aged ``age``, by the year of the forward rate."""
        solve = CORRECTIONS[check_choice("correction", correction, CORRECTIONS)]
        q = self.project(horizon).unchecked().cohort(age).iloc[0]
        forces = _forces(q.to_numpy()[:, np.newaxis])
        weights = solve(forces, age - self.data.ages[0] + np.arange(len(q)), self._law)
        return pd.Series((weights / forces)[:, 0], index=q.index, name="b")

    def _central(self, options: Options) -> Forecast:
        table = forward_table(self.observed, options.horizon, self.model.trend, options.jump_off)
        central = Forecast.from_table(table, self.data, label="forward rates", quantity="q")
        return towards_long_term_rate(central, options.long_term_rate, options.convergence)

    def _forward(self, options: Options) -> FloatArray:
        """The death probabilities around which the paths move, ages by years."""
        if (forward := options.own["forward"]) is None:
            return self._central(options).unchecked().q[0]
        if options.long_term_rate is not None or options.jump_off != "fitted":
            raise MortlibError(
                "forward= replaces the central forecast, so long_term_rate and jump_off would have "
                "no effect. Give them to the forecast that you pass as forward."
            )
        return given_table(forward, self.observed, options.horizon).to_numpy(dtype=float)

    def _draws(self, options: Options, rng: np.random.Generator) -> Forecast:
        correction = options.own["correction"]
        solve = CORRECTIONS[check_choice("correction", correction, CORRECTIONS)]
        horizon = check_size("horizon", options.horizon, most=_LONGEST_HORIZON)
        forces = _forces(self._forward(options))
        if correction != "none":
            self._check_correction_exists(forces)
        notes = [*self.notes, *filter(None, [self.message])]
        if self.model.volatility == "observed":
            notes.append("The shocks include temporary noise, which the model makes permanent.")
        if self.chance_of_negative_shock > _NEGLIGIBLE_CHANCE:
            notes.append(
                f"A normal shock is negative with a chance of up to "
                f"{self.chance_of_negative_shock:.2g}. It is then set to zero, which ends "
                "mortality at its ages and makes survival slightly too low on average. "
                "Gamma shocks avoid this."
            )
            warn(notes[-1])
        return ForwardForecast.from_draws(
            ForwardPaths(forces, self._law, solve),
            self.data,
            label=self.label,
            horizon=horizon,
            n_paths=options.n_paths,
            seed=rng,
            quantity="q",
            notes=notes,
        )

    def simulate(
        self,
        horizon: int,
        n_paths: int = 10_000,
        seed: Seed = None,
        *,
        forward: pd.DataFrame | Forecast | None = None,
        correction: str = "regression",
        **options: Any,
    ) -> Forecast:
        """As every fit's ``simulate``, with this model's ``forward`` and ``correction``."""
        own: dict[str, Any] = {"forward": forward, "correction": correction}
        return super().simulate(horizon, n_paths, seed, **own, **options)

    @cached_property
    def _law(self) -> ShockLaw:
        copula = self.dependence.copula if self.dependence else None
        if self.model.copula == "independent":
            copula = Copula(np.eye(len(self.marginals)))
        law = ShockLaw(tuple(law.with_unit_mean() for law in self.marginals), copula)
        wanted = self.model.volatility
        if wanted == "observed":
            return law
        lasting = wanted == "lasting"
        return law.with_volatility(self.observed.lasting_volatility() if lasting else float(wanted))

    def _check_correction_exists(self, forces: FloatArray) -> None:
        law, (n_ages, horizon) = self._law, forces.shape
        if law.copula is None:
            hazards = np.array([forces.trace(offset) for offset in range(1 - n_ages, horizon)])
            worst = unit_inverse_log_mgf(-hazards, law.power, law.variances[0])
        else:
            pairs = zip(forces.max(axis=1), law.variances, strict=True)
            worst = np.array([unit_inverse_log_mgf(-force, law.power, v) for force, v in pairs])
        if np.isnan(worst).any():
            raise MortlibError(
                f"No bias correction exists: {law.marginals[0].name} shocks this large leave too "
                "many survivors whatever b is. Use gamma shocks, fewer ages or a lower volatility."
            )


def _forces(q: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-q), LARGEST_FORCE)
