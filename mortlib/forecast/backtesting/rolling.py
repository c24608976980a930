"""Refit at each origin on the years up to it, and score the forecast of the years after it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size, progress
from mortlib._core.parallel import in_parallel
from mortlib._core.types import FloatArray, IntArray, Seed
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.keyed import ByPopulation
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations
from mortlib.forecast.backtesting.measures import Measure, Target, standardized_log_rate
from mortlib.forecast.backtesting.results import Backtest
from mortlib.forecast.backtesting.trials import Outcome, Split, Subject, Trial, label_of, run
from mortlib.forecast.contract import Model, as_model
from mortlib.forecast.contract import sound_fit as sound_fit  # release 0.2 had it here

Measures = Mapping[Any, Measure | Target | None]


def backtest(
    models: Mapping[str, Any],
    data: MortalityData | Sequence[MortalityData] | Populations,
    *,
    origins: Iterable[int],
    horizons: Iterable[int] = (1, 5),
    window: int | None = None,
    measure: Measure | Target | Mapping[str, Measure | Target] | None = None,
    gaps: Sequence[tuple[Key, Key]] = (),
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
    A pair ``(model, {"jump_off": "observed"})`` gives one model options of its own.
    A model of several populations, such as ``LiLee``, is fitted to all that have data at the
    origin. It is known by a true attribute ``takes_populations``, which a function may have too.

    ``measure`` takes rates of shape (..., ages, years) to the scored number for each year; the
    default is :func:`standardized_log_rate`. It may be a :class:`Target`, or a mapping that names
    several measures, which are scored on the same paths. ``gaps`` lists pairs of ``(name, sex)``:
    what is scored is then the measure of the first less that of the second, on paths that are
    drawn together by every model that can.

    Origins and outcomes without data are passed over. A fit that is refused or unsound is not
    scored, and is listed in ``failures``.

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
    entrants = {name: _entrant(name, model, options) for name, model in models.items()}
    populations = _populations(data)
    scored = _subjects(data, populations, gaps)
    starts, leads = _whole_numbers("origins", origins), _whole_numbers("horizons", horizons)
    check_size("horizon", leads[-1])
    work = partial(run, check_size("n_paths", n_paths))
    span = None if window is None else check_count("window", window)
    measures: Measures = measure if isinstance(measure, Mapping) else {None: measure}
    entropy = int(np.random.default_rng(seed).integers(2**63))
    by_origin: dict[int, dict[int, Split]] = {year: {} for year in starts.tolist()}
    for number, population in enumerate(populations):
        for split in _splits(number, population, starts, leads, span, measures):
            by_origin[split.past.years[-1]][number] = split
    trials = []
    for name, (model, own) in entrants.items():
        together = model.draws_together if gaps else model.takes_populations
        for year, splits in by_origin.items():
            for group, subjects in _groups(splits, scored, together):
                # The models share a seed, so that less of a difference in score is noise.
                stream = np.random.default_rng([entropy, group[0].number, year])
                shared = int(stream.integers(2**63))
                trials.append(Trial(name, model, own, group, subjects, together, shared))
    done = progress(in_parallel(work, trials, n_jobs), "fits", total=len(trials))
    order = [label_of([populations[number] for number in subject]) for subject in scored]
    rows = sorted(
        (row for part in done for row in part),
        key=lambda row: (order.index(row["population"]), row["origin"]),
    )
    failures = [row for row in rows if "reason" in row]
    return _collected([row for row in rows if "reason" not in row], failures, list(models))


def _entrant(name: str, given: Any, shared: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
    """A model, and the options of its ``simulate``."""
    paired = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], Mapping)
    model = as_model(given[0] if paired else given, repr(name))
    return model, {**({} if model.is_function else shared), **(given[1] if paired else {})}


def _subjects(data: Any, populations: Sequence[MortalityData], gaps: Sequence) -> list[list[int]]:
    """The number of each population that is scored, or the numbers of each pair."""
    if not gaps:
        return [[number] for number in range(len(populations))]
    keys = data if isinstance(data, Populations) else [(one.name, one.sex) for one in populations]
    numbers = ByPopulation({key: number for number, key in enumerate(keys)})
    if not all(isinstance(pair, Sequence) and len(pair) == 2 for pair in gaps):
        raise MortlibError('gaps lists pairs, such as [(("ITA", "male"), ("ITA", "female"))].')
    return [[numbers[key] for key in pair] for pair in gaps]


def _groups(
    splits: Mapping[int, Split], scored: Sequence[Sequence[int]], together: bool
) -> list[tuple[Sequence[Split], Sequence[Subject]]]:
    """For each trial at one origin, the populations that are fitted and what is scored."""
    subjects = [
        [splits[number] for number in subject]
        for subject in scored
        if all(number in splits and splits[number].outcomes for number in subject)
    ]
    if together and subjects:
        return [(list(splits.values()), subjects)]
    return [(subject, [subject]) for subject in subjects]


def _populations(data: Any) -> list[MortalityData]:
    given = data.values() if isinstance(data, Mapping) else data
    populations = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(population, MortalityData) for population in populations):
        raise MortlibError("A backtest takes mortality data, from ml.load or ml.load_many.")
    if len({population.label for population in populations}) < len(populations):
        raise MortlibError("Two populations have the same name and sex. Name each differently.")
    return populations


def _collected(cases: list[dict], failures: list[dict], names: list[str]) -> Backtest:
    first = (
        "{model} on {population} at {origin}: {reason}".format(**failures[0]) if failures else ""
    )
    if not cases:
        raise MortlibError(
            f"No forecast could be scored. {first or 'No origin has data both at and after it.'}"
        )
    if failures:
        complaint = f"{len(failures)} fits failed" if len(failures) > 1 else "1 fit failed"
        warn(f"{complaint}, and .failures gives the reasons. The first: {first}")
    return Backtest(
        models=tuple(names),
        cases=pd.DataFrame(cases),
        failures=pd.DataFrame(failures, columns=["population", "model", "origin", "reason"]),
    )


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
    measures: Measures,
) -> Iterator[Split]:
    first = int(data.years[0])
    plain = {
        name: measure or standardized_log_rate(data)
        for name, measure in measures.items()
        if not isinstance(measure, Target)
    }
    values = {name: _measured(measure, data) for name, measure in plain.items()}
    usable = np.all([data.rates.notna().any(), *map(np.isfinite, values.values())], axis=0)
    for origin in origins[np.isin(origins, data.years[usable])].tolist():
        start = first if window is None else max(first, origin - window + 1)
        past, outcomes = data.select(years=(start, origin)), {}
        for name, target in measures.items():
            leads = horizons
            if isinstance(target, Target):
                measure = target.measure_for(past)
                seen = _measured(measure, data)
                if target.horizons is not None:
                    leads = _whole_numbers("horizons", target.horizons)
            else:
                measure, seen = plain[name], values[name]
            if (ahead := leads[np.isin(origin + leads, data.years[np.isfinite(seen)])]).size:
                reach = ahead[-1] + target.span - 1 if isinstance(target, Target) else leads[-1]
                outcomes[name] = Outcome(measure, ahead, seen[origin + ahead - first], int(reach))
        yield Split(number, past, outcomes)


def _measured(measure: Measure, data: MortalityData) -> FloatArray:
    if not callable(measure):
        raise MortlibError(
            f"measure is a function of rates, such as lambda m: m[..., 5, :], not {measure!r}."
        )
    values = np.asarray(measure(data.rates.to_numpy()), dtype=float)
    if values.shape != data.years.shape:
        raise MortlibError(
            f"measure must give one number for each of the {len(data.years)} years, not an array "
            f"of shape {values.shape}. Its argument has ages on the last axis but one."
        )
    return values
