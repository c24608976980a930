"""One model at one origin: what it may see, what followed, and its scores."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data import MortalityData
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations
from mortlib.forecast.backtesting.measures import Measure
from mortlib.forecast.backtesting.scoring import score_draws
from mortlib.forecast.contract.adapter import Model, sound_fit
from mortlib.forecast.contract.options import MisuseError
from mortlib.forecast.paths import Forecast


class Outcome(NamedTuple):
    """What a measure came to, at the horizons that have data."""

    measure: Measure
    ahead: IntArray
    observed: FloatArray
    #: How many years must be simulated.
    horizon: int


class Split(NamedTuple):
    """A population at an origin: its data until then, and its outcomes by measure."""

    number: int
    past: MortalityData
    outcomes: Mapping[str | None, Outcome]

    @property
    def key(self) -> Key:
        return self.past.name, self.past.sex


#: What is scored: one population, or the first of two less the second.
Subject = Sequence[Split]


class Trial(NamedTuple):
    """One model, fitted to ``splits`` together or each apart, and scored on ``subjects``."""

    name: str
    model: Model
    options: Mapping[str, Any]
    splits: Sequence[Split]
    subjects: Sequence[Subject]
    together: bool
    seed: int


def label_of(subject: Sequence[MortalityData]) -> str:
    """What the column ``population`` calls one population, or the gap between two."""
    return " minus ".join(data.label for data in subject)


def run(n_paths: int, trial: Trial) -> list[dict]:
    """A row for each subject, measure and horizon, or for each subject the reason for a failure."""
    origin = int(trial.splits[0].past.years[-1])
    keys = [
        {"population": label_of([one.past for one in each]), "model": trial.name, "origin": origin}
        for each in trial.subjects
    ]
    try:
        forecasts = _forecasts(trial, n_paths)
        return [
            key | row
            for key, subject in zip(keys, trial.subjects, strict=True)
            for row in _scored(subject, [forecasts[split.key] for split in subject], origin)
        ]
    except MisuseError:
        raise
    except MortlibError as error:
        return [key | {"reason": str(error)} for key in keys]


def _forecasts(trial: Trial, n_paths: int) -> dict[Key, Forecast]:
    scored = {split.key: split for subject in trial.subjects for split in subject}
    horizon = max(one.horizon for split in scored.values() for one in split.outcomes.values())
    if trial.together:
        seen = Populations({split.key: split.past for split in trial.splits})
        made = _simulated(trial, seen, horizon, n_paths, trial.seed)
        each = dict.fromkeys(scored, made)
    else:
        # With one seed, populations that are simulated apart would move as one.
        each = {
            key: _simulated(trial, split.past, horizon, n_paths, trial.seed + number)
            for number, (key, split) in enumerate(scored.items())
        }
    forecasts = {}
    for key, made in each.items():
        forecast = made.get(key) if isinstance(made, Mapping) else made
        forecasts[key] = _on_the_grid(trial.name, forecast, scored[key].past, horizon).unchecked()
    return forecasts


def _simulated(trial: Trial, data: Any, horizon: int, n_paths: int, seed: int) -> Any:
    try:
        return sound_fit(trial.model, data).simulate(horizon, n_paths, seed, **trial.options)
    except MisuseError as error:
        remedy = (
            " A backtest's options go to every model. To give one its own, pair it with them, as "
            'in {"CBD": (ml.CBD(), {"jump_off": "observed"})}.'
        )
        raise MisuseError(f"{trial.name!r}: {error}{remedy if trial.options else ''}") from None


def _scored(subject: Subject, forecasts: Sequence[Forecast], origin: int) -> Iterator[dict]:
    for name in subject[0].outcomes:
        if not all(name in split.outcomes for split in subject):
            continue
        outcomes = [split.outcomes[name] for split in subject]
        if not (ahead := np.intersect1d(outcomes[0].ahead, outcomes[-1].ahead)).size:
            continue
        draws = [
            forecast.map(outcome.measure)[:, ahead - 1]
            for forecast, outcome in zip(forecasts, outcomes, strict=True)
        ]
        observed = [outcome.observed[np.isin(outcome.ahead, ahead)] for outcome in outcomes]
        found = score_draws(draws[0] - sum(draws[1:]), observed[0] - sum(observed[1:]))
        columns = {"horizon": ahead, "year": origin + ahead} | found
        named = {} if name is None else {"measure": name}
        for row in zip(*columns.values(), strict=True):
            yield named | dict(zip(columns, row, strict=True)) | {"fit": forecasts[0].label}


def _on_the_grid(name: str, forecast: Any, past: MortalityData, horizon: int) -> Forecast:
    years = past.years[-1] + 1 + np.arange(horizon)
    if not (
        isinstance(forecast, Forecast)
        and np.array_equal(forecast.ages, past.ages)
        and np.array_equal(forecast.years[:horizon], years)
    ):
        raise MisuseError(
            f"{name!r} must give a Forecast of ages {past.ages[0]} to {past.ages[-1]} for "
            f"{years[0]} to {years[-1]}, not {forecast!r}."
        )
    return forecast
