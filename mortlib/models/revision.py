"""Simulate next year, add it to the data, fit again, and project from there."""

import warnings
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.limits import progress
from mortlib._core.parallel import in_parallel
from mortlib._core.types import FloatArray, IntArray
from mortlib.data import MortalityData
from mortlib.data.conversions import q_from_rates
from mortlib.data.pooling import ratio
from mortlib.data.populations import Populations
from mortlib.forecast import Forecast
from mortlib.forecast.contract import Fit, Options, Revise, as_model

#: By population, as the data are keyed.
Keyed = dict[Any, Any]
#: Each population's central forecast (ages, years) after one refit, or why there is none.
Revised = dict[Any, FloatArray] | str

_PER_BATCH = 25
# A power tail now and then gives a rate that no population could die at.
_HIGHEST_RATE = 5.0


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model's fit to one population, or to several ``together``."""

    data: Mapping[Any, MortalityData]
    together: bool
    fit: Fit

    @classmethod
    def of(cls, model: Any, data: Mapping[Any, MortalityData], together: bool) -> Self:
        seen = Populations(data) if together else next(iter(data.values()))
        return cls(data, together, as_model(model).fit(seen))

    @property
    def model(self) -> Any:
        return self.fit.model

    def simulate(self, horizon: int, n_paths: int, seed: Any, **options: Any) -> Keyed:
        return self._keyed(self.fit.simulate(horizon, n_paths, seed, **options))

    def project(self, horizon: int, **options: Any) -> Keyed:
        forecasts = self._keyed(self.fit.project(horizon, **options))
        return {key: one.unchecked() for key, one in forecasts.items()}

    def refit(self, data: Mapping[Any, MortalityData]) -> Self:
        """To the same cells with other deaths, starting from this fit if the model can."""
        tables = list(data.values())
        return replace(self, data=data, fit=self.fit._refit(tables if self.together else tables[0]))

    def apart(self, horizon: int) -> list[Self]:
        """Fits that give the same central forecasts: those of each population, if that is so."""
        members = self.fit._apart(horizon)
        if members is None:
            return [self]
        return [type(self)({key: self.data[key]}, False, one) for key, one in members.items()]

    def name_of(self, key: Any) -> Any:
        """The ``(name, sex)`` by which the fit knows the population ``key``."""
        return key if self.together else next(iter(self.fit._by_population))

    def _keyed(self, forecasts: Any) -> Keyed:
        if isinstance(forecasts, Forecast):
            return {next(iter(self.data)): forecasts}
        return dict(forecasts)

    def observe(self, key: Any, rates: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The rates that would be seen, with Poisson deaths on the last exposures if any."""
        rates, exposures = rates.clip(max=_HIGHEST_RATE), _last_exposures(self.data[key])
        if exposures is None or self.fit._by_population[self.name_of(key)]._has_sampling_noise:
            return rates
        deaths = rng.poisson(np.nan_to_num(rates * exposures))
        return np.where(np.isnan(rates), np.nan, ratio(deaths.astype(float), exposures))


@dataclass(frozen=True, eq=False)
class Reviser:
    """Refits to a further year. They start from a ``first`` one, to that year's central rates."""

    first: Fitted
    batch: Any
    #: Today's central forecasts of the populations that are wanted.
    central: Keyed
    options: Mapping[str, Any]

    def __call__(self, observed: Mapping[Any, FloatArray]) -> list[Revised]:
        """``observed`` has each population's rates in that year: refits by ages."""
        key = next(iter(self.first.data))
        count = len(observed[key])
        maxima = [None] * count
        revised: list[Revised | None] = [None] * count
        if self.batch:
            rates = np.repeat(self.first.data[key].rates.to_numpy()[np.newaxis], count, axis=0)
            rates[..., -1] = observed[key]
            maxima = self.batch.maxima(rates)
            if not self.options:
                paths = self.batch.central(maxima, self._horizon)
                revised = [path if path is None else {key: path} for path in paths]
        # A refit's warning is counted, as a failure.
        with warnings.catch_warnings(action="ignore", category=MortlibWarning):
            return [
                done or self._one({key: rates[row] for key, rates in observed.items()}, at)
                for row, (done, at) in enumerate(zip(revised, maxima, strict=True))
            ]

    @property
    def _horizon(self) -> int:
        return len(next(iter(self.central.values())).years) - 1

    def _one(self, observed: Mapping[Any, FloatArray], at: Any) -> Revised:
        first = self.first
        data = {
            key: with_year(one, one.years[-1], observed[key]) for key, one in first.data.items()
        }
        try:
            if at:
                refit = replace(first, fit=self.batch.labelled(*data.values(), at))
            else:
                refit = first.refit(data)
            if complaint := refit.fit.why_unsound:
                return complaint
            forecasts = refit.project(self._horizon, **self.options)
        except (MortlibError, np.linalg.LinAlgError) as error:
            return str(error)
        return {key: as_drawn(forecasts[key], like)[0] for key, like in self.central.items()}


@dataclass(frozen=True, eq=False)
class AtOnce:
    """Refits to a further year by the family's own quick way. It leaves the rest to ``group``."""

    group: Fitted
    revise: Revise
    central: Keyed
    wanted: Sequence[Any]
    options: Mapping[str, Any]

    def __call__(self, observed: Mapping[Any, FloatArray]) -> list[Revised]:
        group = self.group
        paths = self.revise({group.name_of(key): observed[key] for key in group.data})
        own = {key: paths[group.name_of(key)] for key in group.data if key in self.wanted}
        settled = np.all([~np.isnan(one).any(axis=(1, 2)) for one in own.values()], axis=0)
        left = {key: rates[~settled] for key, rates in observed.items()}
        others = iter(() if settled.all() else _revise(self._one_by_one, left))
        return [
            {key: one[row] for key, one in own.items()} if done else next(others)
            for row, done in enumerate(settled)
        ]

    @cached_property
    def _one_by_one(self) -> list[Reviser]:
        return _from_a_first_refit(self.group, self.central, self.wanted, self.options)


def _from_a_first_refit(
    group: Fitted, central: Keyed, wanted: Sequence[Any], options: Mapping[str, Any]
) -> list[Reviser]:
    data = {
        key: with_year(one, central[key].years[0], central[key].rates[0, :, 0])
        for key, one in group.data.items()
    }
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        parts = Fitted.of(group.model, data, group.together).apart(2)
    return [
        Reviser(part, part.fit._batch(), own, options)
        for part in parts
        if (own := {key: central[key] for key in part.data if key in wanted})
    ]


def revisions(
    groups: Sequence[Fitted],
    central: Keyed,
    observed: Mapping[Any, FloatArray],
    wanted: Sequence[Any],
    options: Mapping[str, Any],
    n_jobs: int,
) -> Iterator[Revised]:
    """The central forecasts of the ``wanted`` populations, after each row of ``observed``."""
    revisers: list[Reviser | AtOnce] = []
    for group in groups:
        horizon = len(central[next(iter(group.data))].years) - 1
        asked = Options(horizon=horizon, **options)
        in_reach = asked.long_term_rate is None or group.fit._owns_long_term_rate
        if in_reach and (revise := group.fit._revise(asked)):
            revisers.append(AtOnce(group, revise, central, wanted, options))
        else:
            revisers += _from_a_first_refit(group, central, wanted, options)
    count = len(next(iter(observed.values())))
    quick = all(
        isinstance(one, AtOnce) or (one.batch and one.batch.always_sound) for one in revisers
    )
    size = 10 * _PER_BATCH if quick else 10
    pieces = (
        {key: rates[first : first + size] for key, rates in observed.items()}
        for first in range(0, count, size)
    )
    arriving = in_parallel(partial(_revise, revisers), pieces, n_jobs)
    return progress(chain.from_iterable(arriving), "refits", total=count)


def _revise(
    revisers: Sequence[Reviser | AtOnce], observed: Mapping[Any, FloatArray]
) -> list[Revised]:
    revised: list[Revised] = []
    count = len(next(iter(observed.values())))
    size = count if all(isinstance(one, AtOnce) for one in revisers) else _PER_BATCH
    for first in range(0, count, size):
        some = {key: rates[first : first + size] for key, rates in observed.items()}
        for parts in zip(*(reviser(some) for reviser in revisers), strict=True):
            done = {
                key: path for part in parts if isinstance(part, dict) for key, path in part.items()
            }
            revised.append(next((part for part in parts if isinstance(part, str)), done))
    return revised


def choose_refits(levels: FloatArray, n_refits: int) -> tuple[IntArray, IntArray]:
    """The paths to refit, in the order of their ``levels``, and which of them stands for each path.

    They are evenly spaced in the logit of their rank, so both tails are refitted nearly in full.
    """
    order, ranks = np.argsort(levels), np.arange(len(levels))
    position = np.log((ranks + 0.5) / (len(levels) - ranks - 0.5))

    def groups(fineness: float) -> IntArray:
        return np.unique(np.round(position * fineness / 1000), return_inverse=True)[1]

    group = ranks
    if n_refits < len(levels):
        # Far out a step is finer than the paths, so the one that gives n_refits is searched for.
        choices = range(1000 * len(levels))
        group = groups(bisect_left(choices, n_refits, key=lambda one: groups(one)[-1]) - 1)
    counts = np.bincount(group)
    stands_for = np.empty_like(order)
    stands_for[order] = group
    return order[counts.cumsum() - (counts + 1) // 2], stands_for


def as_drawn(forecast: Forecast, like: Forecast | None = None) -> FloatArray:
    """All the paths, as rates or probabilities: whichever ``like``, or the forecast, draws."""
    return forecast.unchecked().map(lambda block: block, quantity=(like or forecast).drawn)


def with_paths(like: Forecast, paths: FloatArray) -> Forecast:
    """A forecast of the same ages and years that holds these paths, and gives no warning."""
    return replace(like, n_paths=len(paths), _draw=lambda rows, rng: paths[rows]).unchecked()


def with_year(data: MortalityData, year: int, rates: FloatArray) -> MortalityData:
    """The data up to ``year``, in which these rates are seen on the last exposures."""
    last = {
        "rates": rates,
        "q": q_from_rates(rates[:, np.newaxis], data.ages, data.widths, data.sex)[:, 0],
    }
    if (exposures := _last_exposures(data)) is not None:
        last |= {"exposures": exposures, "deaths": np.where(exposures == 0, 0, rates * exposures)}
    years = pd.Index(np.arange(data.years[0], year + 1), name=data.rates.columns.name)
    frames: dict[str, Any] = {}
    for name, column in last.items():
        values = np.full((len(rates), len(years)), np.nan)
        values[:, : len(data.years)], values[:, -1] = getattr(data, name).to_numpy(), column
        frames[name] = pd.DataFrame(values, data.rates.index, years, copy=False)
    return replace(data, **frames)


def _last_exposures(data: MortalityData) -> FloatArray | None:
    if data.exposures is None:
        return None
    exposures = data.exposures.to_numpy()
    return exposures[
        np.arange(len(exposures)), np.isfinite(exposures).cumsum(axis=1).argmax(axis=1)
    ]
