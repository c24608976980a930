"""The forecast that any model should beat."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.data.smoothed import warn_of_moving_average
from mortlib.dynamics.random_walk import yearly_steps
from mortlib.forecast import Forecast
from mortlib.forecast.backtesting.measures import standardized_log_rate
from mortlib.forecast.long_term import CONVERGENCE, towards_long_term_rate


@dataclass(frozen=True, kw_only=True, eq=False)
class NaiveFit:
    """The latest rates, and the root mean square of past yearly changes in their log level."""

    data: MortalityData
    volatility: float
    #: The last year with a rate at every age.
    year: int

    def residuals(self, *, scaled: bool = False) -> pd.DataFrame:
        """Each year's change in the log rates; ``scaled`` by the volatility."""
        changes = np.log(self.data.rates.where(self.data.rates > 0)).diff(axis=1)
        return changes / self.volatility if scaled else changes

    def summary(self) -> pd.Series:
        """The fit's main figures."""
        figures = {"rates of": self.year, "volatility": round(self.volatility, 4)}
        return pd.Series(figures, name="naive", dtype=object)

    def project(
        self,
        horizon: int,
        *,
        jump_off: str = "observed",
        long_term_rate: float | None = None,
        convergence: int = CONVERGENCE,
    ) -> Forecast:
        """The latest rates for ever, or with improvements that converge to ``long_term_rate``."""
        still = replace(self, volatility=0.0).simulate(horizon, 1, 0, jump_off=jump_off)
        return towards_long_term_rate(still, long_term_rate, convergence)

    def simulate(
        self, horizon: int, n_paths: int = 10_000, seed: Seed = None, *, jump_off: str = "observed"
    ) -> Forecast:
        """Simulate the ``horizon`` years after the data. Fitted rates are the observed ones."""
        check_choice("jump_off", jump_off, ("fitted", "observed"))
        horizon = check_size("horizon", horizon)
        latest = self.data.rates[self.year].to_numpy()[:, np.newaxis]
        stale = int(self.data.years[-1]) - self.year

        def draw(paths: range, rng: np.random.Generator) -> FloatArray:
            steps = rng.normal(0, self.volatility, (stale + horizon, len(paths)))
            return latest * np.exp(steps.cumsum(axis=0)[stale:]).T[:, np.newaxis]

        return Forecast.from_draws(
            draw, self.data, label="naive", horizon=horizon, n_paths=n_paths, seed=seed
        )


@dataclass(frozen=True)
class Naive:
    r""":math:`\log m_{x,t+1} = \log m_{x,t} + X_{t+1}`: the latest rates, with no trend.

    All ages share the step :math:`X`, which is normal with mean zero. Its variance is the mean
    square of past changes in the log of the age-standardized rate.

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
        volatility = float(np.sqrt(np.square(yearly_steps(level)).mean()))
        return NaiveFit(data=data, volatility=volatility, year=int(data.complete_years()[-1]))
