"""Refit at each origin on the years up to it, and score the forecast of the years after it."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.types import FloatArray, IntArray, Seed
from mortlib.data import MortalityData
from mortlib.forecast.backtesting.measures import Measure, standardized_log_rate
from mortlib.forecast.backtesting.results import COVERAGES, QUANTILES, Backtest, percent
from mortlib.forecast.paths import Forecast
from mortlib.stats import scores

Forecaster = Callable[[MortalityData, int, int, int], Forecast]

_LOWER_ENDS = [(1 - coverage) / 2 for coverage in COVERAGES]
_LEVELS = np.array([0.5, *QUANTILES, *_LOWER_ENDS, *(1 - end for end in _LOWER_ENDS)])


class _MisuseError(MortlibError):
    """A mistake in the call, which would recur at every origin."""


def backtest(
    models: Mapping[str, Any],
    data: MortalityData | Sequence[MortalityData],
    *,
    origins: Iterable[int],
    horizons: Iterable[int] = (1, 5),
    window: int | None = None,
    measure: Measure | None = None,
    n_paths: int = 5000,
    seed: Seed = None,
    **options: Any,
) -> Backtest:
    """Score forecasts made from each of ``origins``, in one population or several.

    A model sees only the years up to the origin (the last ``window`` of them, if that is given),
    so its estimates and any choice of law hold nothing of the future. It is anything with
    ``fit(data).simulate(horizon, n_paths, seed, **options)``, or a function
    ``(data, horizon, n_paths, seed)`` that returns a ``Forecast``, and gets no ``options``.

    ``measure`` takes rates of shape (..., ages, years) to the scored number for each year; the
    default is :func:`standardized_log_rate`. Origins and outcomes without data are passed over.
    A fit that is refused or unsound is not scored, and is listed in ``failures``.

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
    forecasters = {name: _forecaster(name, model, options) for name, model in models.items()}
    populations = [data] if isinstance(data, MortalityData) else list(data)
    if len({population.label for population in populations}) < len(populations):
        raise MortlibError("Two populations have the same name and sex. Name each differently.")
    starts, leads = _whole_numbers("origins", origins), _whole_numbers("horizons", horizons)
    check_count("n_paths", n_paths)
    span = None if window is None else check_count("window", window)
    entropy = int(np.random.default_rng(seed).integers(2**63))
    cases, failures = [], []
    for number, population in enumerate(populations):
        scored = measure or standardized_log_rate(population)
        for past, ahead, observed in _splits(population, starts, leads, span, scored):
            origin = int(past.years[-1])
            # The models share a seed, so that less of a difference in score is simulation noise.
            shared = int(np.random.default_rng([entropy, number, origin]).integers(2**63))
            for name, forecaster in forecasters.items():
                key = {"population": population.label, "model": name, "origin": origin}
                try:
                    forecast = forecaster(past, int(leads[-1]), n_paths, shared)
                    _check_grid(name, forecast, past, int(leads[-1]))
                    found = _scores(forecast.map(scored)[:, ahead - 1], observed)
                except _MisuseError:
                    raise
                except MortlibError as error:
                    failures.append(key | {"reason": str(error)})
                    continue
                columns = {"horizon": ahead, "year": origin + ahead} | found
                cases += [
                    key | dict(zip(columns, row, strict=True)) | {"fit": forecast.label}
                    for row in zip(*columns.values(), strict=True)
                ]
    return _collected(cases, failures, list(models))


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
        warnings.warn(complaint, MortlibWarning, stacklevel=3)
    return Backtest(
        models=tuple(names),
        cases=pd.DataFrame(cases),
        failures=pd.DataFrame(failures, columns=["population", "model", "origin", "reason"]),
    )


def _forecaster(name: str, model: Any, options: Mapping[str, Any]) -> Forecaster:
    if isinstance(model, type) or not (hasattr(model, "fit") or callable(model)):
        raise MortlibError(
            f"{name!r} must be an unfitted model, such as ml.CBD(), or a function that returns a "
            f"Forecast, not {model!r}."
        )
    if not hasattr(model, "fit"):
        return model

    def forecast(data: MortalityData, horizon: int, n_paths: int, seed: int) -> Forecast:
        fit = sound_fit(model, data)
        try:
            inspect.signature(fit.simulate).bind(horizon, n_paths, seed, **options)
        except TypeError as error:
            raise _MisuseError(
                f"The simulate of {name!r} {error}. Options go to every model; to give one its "
                "own, pass it as a function (data, horizon, n_paths, seed) that returns a Forecast."
            ) from None
        return fit.simulate(horizon, n_paths, seed, **options)

    return forecast


def sound_fit(model: Any, data: MortalityData) -> Any:
    """The model's fit, or an error if that or a process that projects it is unsound."""
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        fit = model.fit(data)
    for part in (fit, getattr(fit, "walk", None), getattr(fit, "cohort_process", None)):
        if part is not None and not getattr(part, "sound", True):
            raise MortlibError(f"{part.label} is {part.status}. {part.message}")
    return fit


def _whole_numbers(name: str, values: Iterable[int]) -> IntArray:
    given = values if isinstance(values, Iterable) else [values]
    numbers = np.unique([check_count(f"Each of {name}", value) for value in given])
    if not numbers.size:
        raise MortlibError(f"{name} is empty. Give at least one.")
    return numbers


def _splits(
    data: MortalityData, origins: IntArray, horizons: IntArray, window: int | None, measure: Measure
) -> Iterator[tuple[MortalityData, IntArray, FloatArray]]:
    """For each origin: the data up to it, the horizons that have an outcome, and the outcomes."""
    values = np.asarray(measure(data.rates.to_numpy()), dtype=float)
    if values.shape != data.years.shape:
        raise MortlibError(
            f"measure must give one number for each of the {len(data.years)} years, not an array "
            f"of shape {values.shape}. Its argument has ages on the last axis but one."
        )
    known, first = data.years[np.isfinite(values)], int(data.years[0])
    for origin in origins[np.isin(origins, known)].tolist():
        ahead = horizons[np.isin(origin + horizons, known)]
        if ahead.size:
            start = first if window is None else max(first, origin - window + 1)
            yield data.select(years=(start, origin)), ahead, values[origin + ahead - first]


def _check_grid(name: str, forecast: Forecast, past: MortalityData, horizon: int) -> None:
    years = past.years[-1] + 1 + np.arange(horizon)
    if not (
        isinstance(forecast, Forecast)
        and np.array_equal(forecast.ages, past.ages)
        and np.array_equal(forecast.years[:horizon], years)
    ):
        raise _MisuseError(
            f"{name!r} must give a Forecast of ages {past.ages[0]} to {past.ages[-1]} for "
            f"{years[0]} to {years[-1]}, not {forecast!r}."
        )


def _scores(draws: FloatArray, observed: FloatArray) -> dict[str, np.ndarray]:
    draws = np.sort(draws, axis=0)
    # These plotting positions give a new draw the stated chance to fall below each quantile.
    median, *quantiles = np.quantile(draws, _LEVELS, axis=0, method="weibull")
    lower, upper = np.split(np.array(quantiles[len(QUANTILES) :]), 2)
    has_density = len(draws) >= scores.FEWEST_DRAWS and np.all(
        draws[len(draws) // 4] < draws[3 * len(draws) // 4]
    )
    columns = {
        "observed": observed,
        "median": median,
        "PIT": scores.pit(draws, observed),
        "CRPS": scores.crps(draws, observed),
        "log score": scores.log_score(draws, observed) if has_density else observed * np.nan,
    }
    for level, quantile in zip(QUANTILES, quantiles, strict=False):
        columns[f"quantile {percent(level)}"] = quantile
        columns[f"quantile score {percent(level)}"] = scores.quantile_score(
            quantile, observed, level
        )
    for coverage, low, high in zip(COVERAGES, lower, upper, strict=True):
        columns[f"inside {percent(coverage)}"] = (low <= observed) & (observed <= high)
    return columns
