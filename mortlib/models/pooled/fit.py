"""The pooled model, fitted to one population."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.forecast.contract import Fit, Options, Revise
from mortlib.forecast.long_term import CONVERGENCE
from mortlib.forecast.paths import Forecast
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GROUP_MIDDLES, GROUP_NAMES, Cells, between
from mortlib.models.pooled.estimate import Estimate
from mortlib.models.pooled.paths import Future, together
from mortlib.models.pooled.pool import SEXES, Outlook, Pool
from mortlib.models.pooled.shocks import Precedents
from mortlib.models.pooled.ties import Course
from mortlib.models.pooled.trend import long_term_rates, yearly_error

# A population is strange if it is this many times further out, or more volatile, than the pool.
_FURTHER, _MORE_VOLATILE = 1.5, 5
_YEARS_FOR_RARE_SHOCKS, _YEARS_A_POOL_KEEPS = 100, 5


class PooledContract:
    """What a pooled fit of one population and a pooled fit of several promise alike."""

    model: Any
    label = "Pooled"
    _uncertain_by_default: ClassVar[bool] = True
    _owns_long_term_rate: ClassVar[bool] = True

    @property
    def _remedies(self) -> frozenset[str]:
        return frozenset()

    @property
    def _has_sampling_noise(self) -> bool:
        return self.model.sampling_noise

    def _revise(self, options: Options) -> Revise:
        return partial(_revised, dict(self._by_population), options)  # type: ignore[attr-defined]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PooledFit(PooledContract, Fit[Forecast]):
    """A population's underlying death rates, their trend, and the shocks that it may meet.

    Its paths start from ``level``, whatever ``jump_off`` says. ``long_term_rate`` in ``project``
    or ``simulate`` takes the place of the fit's own.
    """

    #: The :class:`Pooled` that was fitted, with ``as_of`` set.
    model: Any
    data: MortalityData
    _pool: Pool
    _outlook: Outlook
    _cells: Cells
    _estimate: Estimate

    @property
    def level(self) -> pd.DataFrame:
        """Death rates cleared of chance, swings and shocks, as they were judged in each year."""
        return self._by_year(np.exp(self._estimate.levels))

    @property
    def struck(self) -> pd.Series:
        """The probability that each year held a shock, at the ages where that is likeliest."""
        struck = self._estimate.whole.noise.struck.T
        return self._by_year(struck).max().rename("probability of a shock")

    @property
    def long_term_rate(self) -> float:
        """The improvement rate to which the forecast converges, at ages up to 85.

        Unless the model sets it, it is that of the reference populations over the last few decades,
        averaged over both sexes and ages 20 to 89.
        """
        chosen = self.model.long_term_rate
        return float(long_term_rates(self._outlook)[-1]) if chosen is None else chosen

    def residuals(self, *, scaled: bool = False) -> pd.DataFrame:
        """Pearson residuals of the deaths about ``level``. They hold the swings and the shocks.

        ``scaled`` divides them by their root mean square.
        """
        expected = self._cells.exposures * np.exp(self._estimate.levels)
        expected[expected == 0] = np.nan
        values = (self._cells.deaths - expected) / np.sqrt(expected)
        return self._by_year(values / np.sqrt(np.nanmean(values**2)) ** scaled)

    def improvements(self) -> pd.DataFrame:
        """Next year's fall in the log rate at each age, in its parts, and in the long run."""
        changes = {part: change[:, 0] for part, change in self._estimate.changes(1).items()}
        changes["next year"] = np.sum(list(changes.values()), axis=0)
        changes["long run"] = self._estimate.long_term(self.long_term_rate)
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
        """The fit's main figures. Those that vary by age are averages over last year's deaths."""
        state, precedents = self._estimate.whole, self._precedents
        weights, years = self._deaths / self._deaths.sum(), self.level.columns
        doubt = np.sqrt(weights @ state.covariance[: len(weights), : len(weights)] @ weights)
        step = np.linalg.norm(weights * state.noise.step[-1] @ state.loadings.lasting)
        swing = np.linalg.norm(weights * state.noise.swing[-1] @ state.loadings.passing)
        pace = weights @ self.improvements()
        shares = {
            "level, against the pool": np.expm1(weights @ self._above_the_pool[:, -1]),
            "level, standard error": doubt,
            "shock in the last year": weights @ self._estimate.shock,
            **{f"improvement, {part}": value for part, value in pace.items()},
            "improvement, error of the pool's": yearly_error(self._pool.latest["trend error"]),
            "lasting step": step,
            "passing swing": swing,
            "chance of a shock": precedents.frequency * self.model.shocks,
            "shock left a year later": precedents.lately,
        }
        source = "as in the pool's past" if self.model.long_term_rate is None else "as you set it"
        about = {
            "population": self.data.label,
            "years read": f"{years[0]}-{years[-1]}",
            "pool": f"{self._pool.latest.countries:.0f} countries in {self._pool.last_year}",
            "long-term improvement rate": f"{self.long_term_rate:.2%} (an assumption, {source})",
            "years struck": spans(years[self.struck > 0.5].to_numpy()) or "none",
            "wars": "drawn" if self.model.wars and self.model.shocks else "left out",
        }
        return pd.Series(about | {name: f"{value:.1%}" for name, value in shares.items()})

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """Ways in which the population is far from all that the pool has seen."""
        state, outlook = self._estimate.whole, self._outlook
        to_ages = state.loadings.weights @ between(GROUP_MIDDLES)
        held = to_ages.sum(axis=0) >= to_ages.sum(axis=0).max() / 4
        to_groups = (to_ages[:, held] / to_ages[:, held].sum(axis=0)).T
        gap = to_groups @ self._above_the_pool[:, -1]
        sizes = np.column_stack([state.noise.step[-1], state.noise.swing[-1]])
        wild = to_groups @ np.log(sizes) - outlook.volatility[-1, held]
        names, found = np.array(GROUP_NAMES)[held], []
        if (beyond := np.abs(gap) - outlook.reach[-1, held]).max() > np.log(_FURTHER):
            found.append(
                f"death rates at ages {names[beyond.argmax()]} are "
                f"{np.exp(gap[beyond.argmax()]):.2g} times those of the reference populations, "
                "far outside their range"
            )
        if wild.max() > np.log(_MORE_VOLATILE):
            found.append(
                f"rates swing {np.exp(wild.max()):.0f} times as much as those of the reference "
                "populations"
            )
        if (late := state.year - self._pool.last_year) > _YEARS_A_POOL_KEEPS:
            found.append(f"the data end {late} years after those of the reference populations")
        return tuple(
            f"{self.data.label}: {finding}. The forecast borrows from those populations, and may "
            "not hold here. Check the data, or give peers= that are more like it."
            for finding in found
        )

    def __repr__(self) -> str:
        return f"<Pooled fit: {self.data.label}, to {self.data.years[-1]}; {self._pool!r}>"

    def _fitted_rates(self) -> pd.DataFrame:
        return self.level

    def _central(self, options: Options) -> Forecast:
        path = self._future(options).central(options.horizon)[np.newaxis]
        return Forecast.from_draws(lambda *_: path, self.data, seed=0, **self._about(options))

    def _draws(self, options: Options, rng: np.random.Generator) -> Forecast:
        future = self._future(options)
        years = range(future.year + 1, future.year + 1 + options.horizon)
        alone = together([future], [self.data.name], np.ones((1, 1)), 0)

        def draw(paths: range, block: np.random.Generator) -> FloatArray:
            chance = alone.chance(0, int(block.integers(2**63)))
            return future.paths(years, len(paths), alone, chance, options.uncertainty)

        return Forecast.from_draws(draw, self.data, seed=rng, **self._about(options))

    def _future(self, options: Options) -> Future:
        rate = options.long_term_rate
        return Future(
            estimate=self._estimate,
            sex=self.data.sex,
            long_term_rate=self.long_term_rate if rate is None else rate,
            convergence=options.convergence,
            pool_error=yearly_error(self._pool.latest["trend error"]),
            precedents=self._precedents,
            new_shocks=self.model.shocks,
            exposures=self._cells.last_exposures if self.model.sampling_noise else None,
        )

    @property
    def _last_calm_year(self) -> int | None:
        """The latest year in which most of the deaths were probably not struck by a shock."""
        struck = self._estimate.whole.noise.struck @ self._deaths / self._deaths.sum()
        calm = self.level.columns[struck < 0.5]
        return int(calm[-1]) if len(calm) else None

    @cached_property
    def _precedents(self) -> Precedents:
        return Precedents.of(self._pool, self.model.wars)

    @property
    def _deaths(self) -> FloatArray:
        """Those that the level would give at each age in the last year."""
        return self._cells.last_exposures * np.exp(self._estimate.levels[:, -1])

    @property
    def _above_the_pool(self) -> FloatArray:
        return self._estimate.levels - np.log(self._cells.people @ np.exp(self._outlook.level.T))

    def _course(self, name: str) -> Course:
        """How the pension ages, or all ages if there are none, have moved against the pool."""
        old = self.data.ages >= settings.PENSION_AGE
        deaths = self._deaths * (old if old.any() else 1)
        gap = self._by_year(self._above_the_pool).T @ deaths / deaths.sum()
        # The first level is mostly the prior's.
        return Course(name, gap.iloc[1:], deaths.sum())

    def _by_year(self, values: FloatArray) -> pd.DataFrame:
        rates = self.data.rates
        return pd.DataFrame(values, rates.index, rates.columns[-values.shape[1] :])

    def _about(self, options: Options) -> dict[str, Any]:
        notes = []
        if options.long_term_rate is not None or options.convergence != CONVERGENCE:
            rate = self._future(options).long_term_rate
            notes.append(
                f"Improvements converge over {options.convergence} years to {rate:.2%} a year, "
                "fading above age 85. This is not the CMI's model."
            )
        if options.jump_off == "observed":
            notes.append(
                "The pooled model does not use jump_off: it starts from the latest rates, with "
                "noise and temporary shocks removed."
            )
        if self._cells.inferred:
            notes.append(
                "The data have no counts, so the size of the population is judged by the noise in "
                "its rates."
            )
        if self.model.shocks and (n := len(self._precedents.years)) < _YEARS_FOR_RARE_SHOCKS:
            notes.append(
                f"The reference populations have {n} years of history, too few to show the rarest "
                "shocks."
            )
        about = {"horizon": options.horizon, "n_paths": options.n_paths}
        return about | {"label": self.label, "notes": notes}


def _revised(
    fits: Mapping[Any, PooledFit], options: Options, observed: Mapping[Any, FloatArray]
) -> dict[Any, FloatArray]:
    """Each population's central forecasts after each row of rates in one more year."""
    revised = {}
    for key, fit in fits.items():
        pool = fit._pool.outlook(fit.data.sex, fit.data.years[-1:] + 1)
        later = fit._estimate.after(fit._cells.next_year(observed[key]), pool)
        revised[key] = replace(fit._future(options), estimate=later).central(options.horizon)
    return revised
