"""The forecast that any model should beat."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.data.smoothed import warn_of_moving_average
from mortlib.dynamics.random_walk import yearly_steps
from mortlib.forecast import Forecast
from mortlib.forecast.backtesting.measures import standardized_log_rate
from mortlib.forecast.contract import Fit, Options

_UNCERTAIN: dict[str, Any] = {
    "notes": ("The naive model has no drift, so each path draws only its own volatility.",),
    "why_no_mean": "Expected rates do not exist: an uncertain volatility gives Student's t steps.",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class NaiveFit(Fit[Forecast]):
    """The latest rates, and the root mean square of past yearly changes in their log level."""

    model: "Naive"
    data: MortalityData
    label: str = "naive"
    volatility: float
    #: The last year with a rate at every age.
    year: int
    #: How many yearly changes the volatility rests on.
    n_obs: int

    def residuals(self, *, scaled: bool = False) -> pd.DataFrame:
        """Each year's change in the log rates; ``scaled`` by the volatility."""
        changes = np.log(self.data.rates.where(self.data.rates > 0)).diff(axis=1)
        return changes / self.volatility if scaled else changes

    def summary(self) -> pd.Series:
        """The fit's main figures."""
        figures = {"rates of": self.year, "volatility": round(self.volatility, 4)}
        return pd.Series(figures, name="naive", dtype=object)

    @property
    def _remedies(self) -> frozenset[str]:
        return frozenset()

    def _fitted_rates(self) -> pd.DataFrame:
        return self.data.rates

    def _central(self, options: Options) -> Forecast:
        still = replace(self, volatility=0.0)
        return still._draws(Options(horizon=options.horizon), np.random.default_rng(0))

    def _draws(self, options: Options, rng: np.random.Generator) -> Forecast:
        latest = self.data.rates[self.year].to_numpy()[:, np.newaxis]
        stale, horizon = int(self.data.years[-1]) - self.year, options.horizon

        def draw(paths: range, rng: np.random.Generator) -> FloatArray:
            steps = rng.normal(0, self.volatility, (stale + horizon, len(paths)))
            if options.uncertainty:
                steps *= np.sqrt(self.n_obs / rng.chisquare(self.n_obs, len(paths)))
            return latest * np.exp(steps.cumsum(axis=0)[stale:]).T[:, np.newaxis]

        forecast = Forecast.from_draws(
            draw, self.data, label=self.label, horizon=horizon, n_paths=options.n_paths, seed=rng
        )
        return replace(forecast, **_UNCERTAIN) if options.uncertainty else forecast


@dataclass(frozen=True)
class Naive:
    r""":math:`\log m_{x,t+1} = \log m_{x,t} + X_{t+1}`: the latest rates, with no trend.

    All ages share the step :math:`X`, which is normal with mean zero. Its variance is the mean
    square of past changes in the log of the age-standardized rate. With ``uncertainty=True`` each
    path draws its own variance. The fitted rates are the observed ones, so ``jump_off`` changes
    nothing.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.Naive().fit(ml.load("denmark", ages=(60, 89)))
        >>> fit.simulate(horizon=5, n_paths=100, seed=1)
        <Forecast by naive: 100 paths, ages 60 to 89, 2013 to 2017>
    """

    def fit(self, data: MortalityData) -> NaiveFit:
        """Measure how much the level of mortality has moved from year to year."""
        warn_of_moving_average(data)
        level = pd.DataFrame(standardized_log_rate(data)(data.rates.to_numpy()))
        steps = yearly_steps(level)
        return NaiveFit(
            model=self,
            data=data,
            volatility=float(np.sqrt(np.square(steps).mean())),
            year=int(data.complete_years()[-1]),
            n_obs=len(steps),
        )
