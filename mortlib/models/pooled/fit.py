"""The pooled model, fitted to one population or to several."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.data.keyed import ByPopulation
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations
from mortlib.forecast.long_term import CONVERGENCE, towards_long_term_rate
from mortlib.forecast.paths import Forecast
from mortlib.forecast.together import Forecasts
from mortlib.models.pooled.ages import GROUP_MIDDLES, GROUP_NAMES, Cells, between
from mortlib.models.pooled.paths import Chance, Future
from mortlib.models.pooled.pool import SEXES, Outlook, Pool
from mortlib.models.pooled.shocks import Precedents
from mortlib.models.pooled.state import State

# A population is strange if it is this many times further out, or more volatile, than the pool.
_FURTHER, _MORE_VOLATILE = 1.5, 5
_YEARS_FOR_RARE_SHOCKS, _YEARS_A_POOL_KEEPS = 100, 5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PooledFit:
    """A population's cleared level, its pace, its volatility, and the shocks that it may meet."""

    #: The :class:`Pooled` that was fitted, with ``as_of`` set.
    model: Any
    data: MortalityData
    _pool: Pool
    _outlook: Outlook
    _cells: Cells
    _state: State

    @property
    def label(self) -> str:
        """The model's name."""
        return "Pooled"

    @property
    def level(self) -> pd.DataFrame:
        """Death rates cleared of chance, swings and shocks, as they were judged in each year."""
        return self._by_year(np.exp(self._state.levels))

    @property
    def struck(self) -> pd.Series:
        """The probability that each year held a shock, at the ages where that is likeliest."""
        return self._by_year(self._state.struck).max().rename("probability of a shock")

    def residuals(self) -> pd.DataFrame:
        """Pearson residuals of the deaths about ``level``. They hold the swings and the shocks."""
        expected = self._cells.exposures * np.exp(self._state.levels)
        expected[expected == 0] = np.nan
        return self._by_year((self._cells.deaths - expected) / np.sqrt(expected))

    def improvements(self) -> pd.DataFrame:
        """Next year's fall in the log rate at each age, in its parts, and in the long run."""
        state, future, loadings = self._state, self._future, self._state.loadings
        level, pace, cohorts = state.split(state.mean)
        changes = {
            "pool": future.recent,
            "own": loadings.pace @ pace + loadings.catching_up * (state.pool_level - level),
            "cohort": loadings.cohort(future.year + 1, state.corners) @ cohorts,
        }
        changes |= {"next year": sum(changes.values(), 0 * level), "long run": future.usual}
        return 0 - pd.DataFrame(changes, self.data.rates.index)

    def precedents(self) -> pd.DataFrame:
        """Each shock in the pool: the rise in rates by age, whether in war, and whether drawn."""
        shocks = self._pool.shocks
        sexes = [self.data.sex] if self.data.sex in SEXES else SEXES
        rises = {
            group: np.expm1(shocks[[f"{sex} {group}" for sex in sexes]]).mean(axis=1)
            for group in GROUP_NAMES
        }
        drawn = (self.model.wars | ~shocks.war) & self.model.shocks
        return pd.DataFrame(rises).assign(war=shocks.war, drawn=drawn)

    def summary(self) -> pd.Series:
        """The fit's main figures, as averages over the deaths of the last year."""
        state, loadings, precedents = self._state, self._state.loadings, self._future.precedents
        deaths = self._last_exposures * np.exp(state.levels[:, -1])
        weights = deaths / deaths.sum()
        n_ages, years = len(weights), self.level.columns
        doubt = np.sqrt(weights @ state.covariance[:n_ages, :n_ages] @ weights)
        step, swing = (
            np.linalg.norm(weights * state.volatility[:, k] @ part)
            for k, part in enumerate((loadings.lasting, loadings.passing))
        )
        pace = weights @ self.improvements()
        shares = {
            "level, against the pool": np.expm1(weights @ (state.levels[:, -1] - state.pool_level)),
            "level, standard error": doubt,
            "shock in the last year": weights @ np.expm1(state.shock),
            **{f"improvement, {part}": value for part, value in pace.items()},
            "lasting step": step,
            "passing swing": swing,
            "chance of a shock": precedents.frequency * self.model.shocks,
            "shock left a year later": precedents.carried,
        }
        about = {
            "population": self.data.label,
            "years read": f"{years[0]}-{years[-1]}",
            "pool": f"{self._pool.by_year.countries.iloc[-1]} countries in {self._pool.last_year}",
            "years struck": spans(years[self.struck > 0.5].to_numpy()) or "none",
            "wars": "drawn" if self.model.wars and self.model.shocks else "left out",
        }
        return pd.Series(about | {name: f"{value:.1%}" for name, value in shares.items()})

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """Ways in which the population is far from all that the pool has seen."""
        state, outlook = self._state, self._outlook
        to_ages = state.loadings.weights @ between(GROUP_MIDDLES)
        held = to_ages.sum(axis=0) >= to_ages.sum(axis=0).max() / 4
        to_groups = (to_ages[:, held] / to_ages[:, held].sum(axis=0)).T
        gap = to_groups @ (state.levels[:, -1] - state.pool_level)
        wild = to_groups @ np.log(state.volatility) - outlook.volatility[-1, held]
        names, found = np.array(GROUP_NAMES)[held], []
        if (beyond := np.abs(gap) - outlook.reach[-1, held]).max() > np.log(_FURTHER):
            found.append(
                f"death rates at ages {names[beyond.argmax()]} are "
                f"{np.exp(gap[beyond.argmax()]):.2g} times the pool's, far outside its range"
            )
        if wild.max() > np.log(_MORE_VOLATILE):
            found.append(f"rates swing {np.exp(wild.max()):.0f} times as much as the pool's")
        if (late := self._future.year - self._pool.last_year) > _YEARS_A_POOL_KEEPS:
            found.append(f"the data end {late} years after the pool")
        return tuple(
            f"{self.data.label}: {finding}. What the pool teaches may not hold here. Check the "
            "data, or give peers= that are more like it."
            for finding in found
        )

    def simulate(
        self,
        horizon: int,
        n_paths: int = 10_000,
        seed: Seed = None,
        *,
        jump_off: str = "fitted",
        uncertainty: bool = True,
    ) -> Forecast:
        """Simulate the ``horizon`` years after the data.

        With ``uncertainty`` each path draws its own level, paces and volatilities from what the
        data leave open. Paths start from the cleared level, whatever ``jump_off`` says.
        """
        horizon, n_paths = check_size("horizon", horizon), check_size("n_paths", n_paths)
        future, about = self._future, self._about(jump_off, uncertainty)
        years = range(future.year + 1, future.year + 1 + horizon)

        def draw(paths: range, rng: np.random.Generator) -> FloatArray:
            return future.paths(years, len(paths), Chance.alone(rng), uncertainty)

        return Forecast.from_draws(
            draw, self.data, horizon=horizon, n_paths=n_paths, seed=seed, **about
        )

    def project(
        self,
        horizon: int,
        *,
        jump_off: str = "fitted",
        long_term_rate: float | None = None,
        convergence: int = CONVERGENCE,
    ) -> Forecast:
        """The central forecast: one path, with no new step, swing or shock.

        With ``long_term_rate``, improvements converge to that over ``convergence`` years.
        """
        horizon = check_size("horizon", horizon)
        path = self._future.central(self._future.year + horizon)[np.newaxis]
        central = Forecast.from_draws(
            lambda paths, rng: path,
            self.data,
            horizon=horizon,
            n_paths=1,
            seed=0,
            **self._about(jump_off),
        )
        return towards_long_term_rate(central, long_term_rate, convergence)

    def __repr__(self) -> str:
        return f"<Pooled fit: {self.data.label}, to {self._future.year}; {self._pool!r}>"

    @cached_property
    def _future(self) -> Future:
        weights = self._state.loadings.weights
        return Future(
            state=self._state,
            ages=self.data.ages,
            sex=self.data.sex,
            year=int(self.data.years[-1]),
            recent=weights @ self._outlook.recent[-1],
            usual=weights @ self._outlook.usual[-1],
            precedents=Precedents.of(self._pool, self.model.wars),
            new_shocks=self.model.shocks,
            exposures=self._last_exposures if self.model.sampling_noise else None,
        )

    @property
    def _last_exposures(self) -> FloatArray:
        exposures = self._cells.exposures
        latest = (exposures > 0).cumsum(axis=1).argmax(axis=1)
        return np.maximum(exposures[np.arange(len(latest)), latest], 1)

    def _by_year(self, values: FloatArray) -> pd.DataFrame:
        rates = self.data.rates
        return pd.DataFrame(values, rates.index, rates.columns[-values.shape[1] :])

    def _about(self, jump_off: str, uncertainty: bool = True) -> dict[str, Any]:
        if not isinstance(uncertainty, bool | np.bool_):
            raise MortlibError(
                f"The pooled model needs no refits: uncertainty is True or False, not "
                f"{uncertainty!r}."
            )
        notes = []
        if check_choice("jump_off", jump_off, ("fitted", "observed")) == "observed":
            notes.append("The pooled model starts from its cleared level, not the observed rates.")
        if self._cells.inferred:
            notes.append(
                "Without counts, the size of the population is judged by its rates' noise."
            )
        if self.model.shocks and (n := len(self._future.precedents.years)) < _YEARS_FOR_RARE_SHOCKS:
            notes.append(
                f"The pool has {n} years of precedents, too few to show the rarest shocks."
            )
        return {"label": self.label, "notes": notes}


class PooledFits(ByPopulation[PooledFit]):
    """A mapping from ``(name, sex)`` to :class:`PooledFit`, whose paths are drawn together.

    All meet the same past year's shocks, and the sexes of a country share its fate. Their other
    surprises are correlated as those of the pool's sexes and countries have been.
    """

    def __init__(self, fits: Mapping[Key, PooledFit], *, model: Any, data: Populations) -> None:
        super().__init__(fits)
        self.model, self.data = model, data

    def summary(self) -> pd.DataFrame:
        """A column for each population."""
        return pd.concat({key: fit.summary() for key, fit in self.items()}, axis=1)

    def simulate(
        self,
        horizon: int,
        n_paths: int = 10_000,
        seed: Seed = None,
        *,
        jump_off: str = "fitted",
        uncertainty: bool = True,
    ) -> Forecasts:
        """As :meth:`PooledFit.simulate`, for the years after the latest of any population."""
        horizon, n_paths = check_size("horizon", horizon), check_size("n_paths", n_paths)
        futures = {key: fit._future for key, fit in self.items()}
        ends = [future.year for future in futures.values()]
        years = range(min(ends) + 1, max(ends) + 1 + horizon)
        ties = next(iter(self.values()))._pool.by_year.iloc[-1]
        shares = (ties.neighbours, ties.sexes - ties.neighbours, 1 - ties.sexes)
        names = self.names

        def draw(key: Key, entropy: int, paths: range, own: np.random.Generator) -> FloatArray:
            world, country = (
                np.random.default_rng([entropy, stream]) for stream in (0, 1 + names.index(key[0]))
            )
            chance = Chance(world, country, own, shares)
            return futures[key].paths(years, len(paths), chance, uncertainty)[..., -horizon:]

        return Forecasts.from_draws(
            lambda paths, rng: int(rng.integers(2**63)),
            {key: partial(draw, key) for key in self},
            self.data,
            seed=seed,
            about={key: fit._about(jump_off, uncertainty) for key, fit in self.items()},
            horizon=horizon,
            n_paths=n_paths,
        )

    def project(
        self,
        horizon: int,
        *,
        jump_off: str = "fitted",
        long_term_rate: float | None = None,
        convergence: int = CONVERGENCE,
    ) -> Forecasts:
        """As :meth:`PooledFit.project`, for the years after the latest of any population."""
        horizon = check_size("horizon", horizon)
        last = int(self.data.years[-1]) + horizon
        paths = {
            key: fit._future.central(last)[np.newaxis, :, -horizon:] for key, fit in self.items()
        }
        central = Forecasts.from_draws(
            lambda *_: None,
            {key: partial(_as_it_is, path) for key, path in paths.items()},
            self.data,
            seed=0,
            about={key: fit._about(jump_off) for key, fit in self.items()},
            horizon=horizon,
            n_paths=1,
        )
        return Forecasts(
            {key: towards_long_term_rate(central[key], long_term_rate, convergence) for key in self}
        )

    def __repr__(self) -> str:
        return f"<Pooled fits: {self._listed()}>"


def _as_it_is(path: FloatArray, *_: object) -> FloatArray:
    return path
