"""The trials of the pooled model. Each scores one contestant on one population."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast.backtesting import standardized_log_rate
from mortlib.forecast.backtesting.rolling import sound_fit
from mortlib.forecast.paths import Forecast
from mortlib.models.apc.cbd import CBD
from mortlib.models.apc.lee_carter import LeeCarter
from mortlib.models.period.naive import Naive
from mortlib.models.pooled import Pooled
from mortlib.models.pooled.pool import Pool
from mortlib.stats import scores
from mortlib.studies._shared.rivals import rival_models

POOLED, WITH_WARS, SVD = "Pooled", "Pooled, with wars", "Lee-Carter by SVD"
IN_THE_POOL = "Pooled, not left out"
RIVALS = ("Lee-Carter", "CBD", "naive")
FROM_OBSERVED = ("Lee-Carter, from observed", "CBD, from observed")
PARTS = ("own data alone", "+ the pool", "+ cohorts", "+ doubt", "+ shocks")

#: The model was settled on outcomes up to this year.
LAST_DESIGN_YEAR = 1999
DESIGN, TEST = f"to {LAST_DESIGN_YEAR}", f"from {LAST_DESIGN_YEAR + 1}"
PANDEMIC, FIRST_YEAR, AGES = 2020, 1950, (55, 89)
HORIZONS, SINGLE_AGES = (1, 5, 10, 20), (55, 65, 75, 85)
#: The last outcome of each period of the trial of limits.
PERIODS = {"1901-1949": 1949, "1950-1999": 1999, "2000-2019": 2019, "2020": 2020, "later": 9999}
LIMIT = 0.995

_FEWEST_YEARS, _FEWEST_FOR_A_LIMIT, _YEARS_FOR_A_LIMIT = 10, 20, 70
_LAST_POINT_YEAR = 2016
_PATHS, _PATHS_FOR_A_LIMIT = 1000, 4000


@dataclass(frozen=True)
class Contestant:
    """A model, and the options with which it simulates."""

    model: Any
    options: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, past: MortalityData, horizon: int, n_paths: int, seed: int) -> Forecast:
        fit = sound_fit(self.model, past)
        return fit.simulate(horizon, n_paths, seed, **self.options).unchecked()


def parts(data: MortalityData, peers: Pool | None = None) -> dict[str, Contestant]:
    """The pooled model built a part at a time. At first its pool holds ``data`` alone."""
    whole = Pooled(peers=peers, sampling_noise=True)
    bare, sure = replace(whole, cohorts=False, shocks=False), {"uncertainty": False}
    contestants = (
        Contestant(replace(bare, peers=Populations(data)), sure),
        Contestant(bare, sure),
        Contestant(replace(bare, cohorts=True), sure),
        Contestant(replace(whole, shocks=False)),
        Contestant(whole),
    )
    return dict(zip(PARTS, contestants, strict=True))


def band_contestants(data: MortalityData, peers: Pool | None) -> dict[str, Contestant]:
    """The pooled model, three rivals as they come, and two started from the observed rates."""
    models = (LeeCarter(), CBD(), Naive())
    return {
        POOLED: Contestant(Pooled(peers=peers, sampling_noise=True)),
        **dict(zip(RIVALS, map(Contestant, models), strict=True)),
        **{
            name: Contestant(model, {"jump_off": "observed"})
            for name, model in zip(FROM_OBSERVED, models, strict=False)
        },
    }


def limit_contestants(data: MortalityData, peers: Pool | None) -> dict[str, Contestant]:
    """The pooled model without wars and with them, and every rival of the chapter ``backtest``."""
    pooled = Pooled(peers=peers, sampling_noise=True)
    rivals = {
        name: Contestant(model, {"jump_off": "observed"})
        for name, model in rival_models(data).items()
    }
    return {POOLED: Contestant(pooled), WITH_WARS: Contestant(replace(pooled, wars=True))} | rivals


def point_errors(data: MortalityData, models: Mapping[str, Any]) -> dict[str, float]:
    """10,000 times the mean squared error of the central rates at ages 0-99 in 2000-2016.

    Without ten years of data from 1950 to 1999 there is no result. ``chance`` is the error that
    the true rates would have.
    """
    if data.years[0] > LAST_DESIGN_YEAR - _FEWEST_YEARS + 1:
        return {}
    data = _between(data.select(ages=(0, 99)), FIRST_YEAR, _LAST_POINT_YEAR)
    past, later = _between(data, 0, LAST_DESIGN_YEAR), _between(data, LAST_DESIGN_YEAR + 1, 9999)
    squares = {}
    for name, model in models.items():
        central = model.fit(past).project(len(later.years))
        squares[name] = (central.unchecked().rates[0] - later.rates) ** 2
    if later.exposures is not None:
        squares["chance"] = later.rates / later.exposures
    return {name: 1e4 * float(np.nanmean(values)) for name, values in squares.items()}


def band_scores(data: MortalityData, contestant: Contestant) -> pd.DataFrame:
    """By horizon: the standardized rate's and single ages' scores, from origins 1990 to 2018."""
    cases = _band_cases(data, contestant, range(1990, PANDEMIC - 1), HORIZONS)
    return _averaged(cases.drop(columns="year"), ["horizon"])


def part_scores(data: MortalityData, contestant: Contestant) -> pd.DataFrame:
    """The same from every fifth year since 1969, for outcomes of the design and of the test."""
    cases = _band_cases(data, contestant, range(1969, PANDEMIC - 1, 5), HORIZONS[:-1])
    cases["period"] = np.where(cases.year <= LAST_DESIGN_YEAR, DESIGN, TEST)
    return _averaged(cases[["period", "horizon", "CRPS", "inside"]], ["period", "horizon"])


def limit_scores(data: MortalityData, contestant: Contestant) -> pd.DataFrame:
    """By period: next year's 99.5% limit of the standardized rate, from every origin since 1900.

    A fit reads the last 70 years. Where it fails, the naive forecast stands in.
    """
    data, rows = data.select(ages=AGES), []
    complete = data.complete_years()
    for origin in complete[_FEWEST_FOR_A_LIMIT - 1 :].tolist():
        if origin < 1900 or origin + 1 not in complete:
            continue
        past = _between(data, origin - _YEARS_FOR_A_LIMIT + 1, origin)
        measure, failed = standardized_log_rate(past), False
        try:
            forecast = contestant(past, 1, _PATHS_FOR_A_LIMIT, origin)
        except MortlibError:
            forecast, failed = Contestant(Naive())(past, 1, _PATHS_FOR_A_LIMIT, origin), True
        median, limit = np.quantile(forecast.map(measure), [0.5, LIMIT], method="weibull")
        outcome = measure(data.rates[[origin + 1]].to_numpy())[0]
        period = next(name for name, end in PERIODS.items() if origin < end)
        score = scores.quantile_score(limit, outcome, LIMIT)
        rows.append((period, float(score), outcome > limit, np.expm1(limit - median), failed))
    columns = ["period", "score", "passed", "limit", "failed"]
    return _averaged(pd.DataFrame(rows, columns=columns), ["period"])


Scorer = Callable[[MortalityData, Contestant], pd.DataFrame]
Entrants = Callable[[MortalityData, Pool | None], dict[str, Contestant]]
#: Each trial's contestants, and its scores.
TRIALS: dict[str, tuple[Entrants, Scorer]] = {
    "parts": (lambda data, peers: parts(_trial_data(data), peers), part_scores),
    "bands": (band_contestants, band_scores),
    "limits": (limit_contestants, limit_scores),
}


def _trial_data(data: MortalityData) -> MortalityData:
    return _between(data.select(ages=AGES), FIRST_YEAR, PANDEMIC - 1)


def _band_cases(
    data: MortalityData, contestant: Contestant, origins: Iterable[int], horizons: Iterable[int]
) -> pd.DataFrame:
    data = _trial_data(data)
    rows = [row for origin in origins for row in _scored(data, contestant, origin, horizons)]
    singles = [f"inside at {age}" for age in SINGLE_AGES]
    return pd.DataFrame(rows, columns=["horizon", "year", "error", "CRPS", "inside", *singles])


def _scored(
    data: MortalityData, contestant: Contestant, origin: int, horizons: Iterable[int]
) -> Iterator[tuple[float, ...]]:
    ahead = np.array([h for h in horizons if origin + h <= data.years[-1]])
    if not ahead.size or origin - data.years[0] + 1 < _FEWEST_YEARS:
        return
    measure, rows = standardized_log_rate(data), np.searchsorted(data.ages, SINGLE_AGES)
    forecast = contestant(_between(data, 0, origin), int(ahead[-1]), _PATHS, origin)
    paths, observed = forecast.rates[..., ahead - 1], data.rates[origin + ahead].to_numpy()
    draws, outcome = measure(paths), measure(observed)
    ranks = np.vstack([scores.pit(draws, outcome), scores.pit(paths[:, rows], observed[rows])])
    found = (outcome - np.median(draws, axis=0), scores.crps(draws, outcome))
    yield from zip(ahead, origin + ahead, *found, *(np.abs(ranks - 0.5) <= 0.45), strict=True)


def _averaged(cases: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = cases.groupby(keys, sort=False)
    return pd.concat([groups.size().rename("forecasts"), groups.mean().astype(float)], axis=1)


def _between(data: MortalityData, first: int, last: int) -> MortalityData:
    return data.select(years=(max(first, int(data.years[0])), min(last, int(data.years[-1]))))
