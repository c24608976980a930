"""Refit at each origin on the years up to it, and score the forecast of the years after it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size, progress
from mortlib._core.parallel import in_parallel
from mortlib._core.types import FloatArray, IntArray, Seed
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast.backtesting.measures import Measure, standardized_log_rate
from mortlib.forecast.backtesting.results import Backtest
from mortlib.forecast.backtesting.scoring import score_draws
from mortlib.forecast.contract.adapter import Model, as_model, sound_fit
from mortlib.forecast.contract.options import MisuseError
from mortlib.forecast.paths import Forecast

#: From one population to a Forecast or, for a model of several, from Populations to Forecasts.
Forecaster = Callable[[Any, int, int, int], Any]


class _Split(NamedTuple):
    """A population at an origin: its data until then, and the horizons that have an outcome."""

    number: int
    past: MortalityData
    measure: Measure
    ahead: IntArray
    observed: FloatArray


class _Trial(NamedTuple):
    """One fit of one model, to one population or to several together."""

    name: str
    forecaster: Forecaster
    splits: list[_Split]
    together: bool
    seed: int


def backtest(
    models: Mapping[str, Any],
    data: MortalityData | Sequence[MortalityData] | Populations,
    *,
    origins: Iterable[int],
    horizons: Iterable[int] = (1, 5),
    window: int | None = None,
    measure: Measure | None = None,
    n_paths: int = 5000,
    seed: Seed = None,
    n_jobs: int = 1,
    **options: Any,
) -> Backtest:
    """Score forecasts made from each of ``origins``, in one population or several.

    A model sees only the years up to the origin (the last ``window`` of them, if that is given),
    so its estimates and any choice of law hold nothing of the future. It is anything with
    ``fit(data).simulate(horizon, n_paths, seed, **options)``, or a function
    ``(data, horizon, n_paths, seed)`` that returns a ``Forecast``, and gets no ``options``.
    A model of several populations, such as ``LiLee``, is fitted to all that have data at the
    origin. It is known by a true attribute ``takes_populations``, which a function may have too.

    ``measure`` takes rates of shape (..., ages, years) to the scored number for each year; the
    default is :func:`standardized_log_rate`. Origins and outcomes without data are passed over.
    A fit that is refused or unsound is not scored, and is listed in ``failures``.

    The result does not depend on ``n_jobs``, the number of processes (-1 for all cores). Inside
    ``joblib.parallel_config(backend="dask")`` the fits go to a Dask cluster.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("us-hmd", ages=(60, 89), years=(1950, 2019))
        >>> models = {"CBD": ml.CBD(), "naive": ml.Naive()}
        >>> test = ml.backtest(models, data, origins=range(1990, 2019), n_paths=500, seed=1)
        >>> test.scores().loc[5, "CRPS"].idxmin()
        'CBD'
    """
    if not isinstance(models, Mapping) or not models:
        raise MortlibError('Give the models by name, such as {"CBD": ml.CBD()}.')
    adapted = {name: as_model(model, repr(name)) for name, model in models.items()}
    populations = _populations(data)
    starts, leads = _whole_numbers("origins", origins), _whole_numbers("horizons", horizons)
    run = partial(_run, check_size("horizon", leads[-1]), check_size("n_paths", n_paths))
    span = None if window is None else check_count("window", window)
    entropy = int(np.random.default_rng(seed).integers(2**63))
    splits = [
        split
        for number, population in enumerate(populations)
        for split in _splits(number, population, starts, leads, span, measure)
    ]
    by_origin = [[split for split in splits if split.past.years[-1] == year] for year in starts]
    trials = []
    for name, model in adapted.items():
        forecaster, together = partial(_forecast, model, options), model.takes_populations
        for group in by_origin if together else [[split] for split in splits]:
            if any(split.ahead.size for split in group):
                # The models share a seed, so that less of a difference in score is noise.
                stream = [entropy, group[0].number, int(group[0].past.years[-1])]
                shared = int(np.random.default_rng(stream).integers(2**63))
                trials.append(_Trial(name, forecaster, group, together, shared))
    done = progress(in_parallel(run, trials, n_jobs), "fits", total=len(trials))
    order = {population.label: number for number, population in enumerate(populations)}
    rows = sorted(
        (row for part in done for row in part),
        key=lambda row: (order[row["population"]], row["origin"]),
    )
    failures = [row for row in rows if "reason" in row]
    return _collected([row for row in rows if "reason" not in row], failures, list(models))


def _populations(data: Any) -> list[MortalityData]:
    given = data.values() if isinstance(data, Mapping) else data
    populations = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(population, MortalityData) for population in populations):
        raise MortlibError("A backtest takes mortality data, from ml.load or ml.load_many.")
    if len({population.label for population in populations}) < len(populations):
        raise MortlibError("Two populations have the same name and sex. Name each differently.")
    return populations


def _run(horizon: int, n_paths: int, trial: _Trial) -> list[dict]:
    """A row for each population and horizon, or for each population the reason for a failure."""
    pasts = {(split.past.name, split.past.sex): split.past for split in trial.splits}
    scored = [split for split in trial.splits if split.ahead.size]
    origin = int(scored[0].past.years[-1])
    keys = [{"population": one.past.label, "model": trial.name, "origin": origin} for one in scored]
    rows = []
    try:
        seen = Populations(pasts) if trial.together else scored[0].past
        made = trial.forecaster(seen, horizon, n_paths, trial.seed)
        for key, (_, past, measure, ahead, observed) in zip(keys, scored, strict=True):
            forecast: Any = made.get((past.name, past.sex)) if isinstance(made, Mapping) else made
            _check_grid(trial.name, forecast, past, horizon)
            found = score_draws(forecast.unchecked().map(measure)[:, ahead - 1], observed)
            columns = {"horizon": ahead, "year": origin + ahead} | found
            rows += [
                key | dict(zip(columns, row, strict=True)) | {"fit": forecast.label}
                for row in zip(*columns.values(), strict=True)
            ]
    except MisuseError:
        raise
    except MortlibError as error:
        return [key | {"reason": str(error)} for key in keys]
    return rows


def _collected(cases: list[dict], failures: list[dict], names: list[str]) -> Backtest:
    first = (
        "{model} on {population} at {origin}: {reason}".format(**failures[0]) if failures else ""
    )
    if not cases:
        raise MortlibError(
            f"No forecast could be scored. {first or 'No origin has data both at and after it.'}"
        )
    if failures:
        complaint = f"{len(failures)} fits failed and are listed in .failures. The first: {first}"
        warn(complaint)
    return Backtest(
        models=tuple(names),
        cases=pd.DataFrame(cases),
        failures=pd.DataFrame(failures, columns=["population", "model", "origin", "reason"]),
    )


def _forecast(
    model: Model, options: Mapping[str, Any], data: Any, horizon: int, n_paths: int, seed: int
) -> Any:
    given = {} if model.is_function else options
    try:
        return sound_fit(model, data).simulate(horizon, n_paths, seed, **given)
    except MisuseError as error:
        if not given:
            raise
        raise MisuseError(
            f"{error} A backtest's options go to every model. To give one its own, pass it as a "
            "function (data, horizon, n_paths, seed) that returns a Forecast."
        ) from None


def _whole_numbers(name: str, values: Iterable[int]) -> IntArray:
    given = values if isinstance(values, Iterable) else [values]
    numbers = np.unique([check_count(f"Each of {name}", value) for value in given])
    if not numbers.size:
        raise MortlibError(f"{name} is empty. Give at least one.")
    return numbers


def _splits(
    number: int,
    data: MortalityData,
    origins: IntArray,
    horizons: IntArray,
    window: int | None,
    measure: Measure | None,
) -> Iterator[_Split]:
    measure = measure or standardized_log_rate(data)
    values = np.asarray(measure(data.rates.to_numpy()), dtype=float)
    if values.shape != data.years.shape:
        raise MortlibError(
            f"measure must give one number for each of the {len(data.years)} years, not an array "
            f"of shape {values.shape}. Its argument has ages on the last axis but one."
        )
    known, first = data.years[np.isfinite(values)], int(data.years[0])
    for origin in origins[np.isin(origins, known)].tolist():
        ahead = horizons[np.isin(origin + horizons, known)]
        start = first if window is None else max(first, origin - window + 1)
        past = data.select(years=(start, origin))
        yield _Split(number, past, measure, ahead, values[origin + ahead - first])


def _check_grid(name: str, forecast: Forecast, past: MortalityData, horizon: int) -> None:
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
