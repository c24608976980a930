"""The design of the book's own backtest, shared by the chapter and its recorded study."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.forecast.backtesting.measures import standardized_log_rate
from mortlib.forecast.backtesting.results import Backtest
from mortlib.forecast.contract import sound_fit
from mortlib.models.pooled import Pooled
from mortlib.studies._shared.rivals import rival_models as rival_models

PANDEMIC = 2020
AGES, FIRST_YEAR, FIRST_ORIGIN = (55, 94), 1950, 1989

STRUCTURES = ("Lee-Carter", "CBD")
GAUSSIAN = "Lee-Carter, Gaussian"
#: The same with its parameters redrawn by a bootstrap.
UNCERTAIN = f"{GAUSSIAN}, uncertain parameters"
POOLED = "pooled"
#: Each challenger, and the Gaussian model that it must beat.
BASELINES = {
    f"{structure}, {name}": f"{structure}, Gaussian"
    for structure in STRUCTURES
    for name in ("heavy tails", "jumps")
} | dict.fromkeys(("cohort model", "naive", POOLED), GAUSSIAN)
BASELINES[UNCERTAIN] = GAUSSIAN


def every_model(data: MortalityData) -> dict[str, Any]:
    """The eight models of one population, and the pooled model of what will be observed."""
    return rival_models(data) | {POOLED: Pooled(sampling_noise=True)}


def priced_models(data: MortalityData) -> dict[str, Any]:
    """Lee-Carter and CBD under each kind of step, and the pooled model of the true rates."""
    six = {name: model for name, model in rival_models(data).items() if name.startswith(STRUCTURES)}
    return six | {POOLED: Pooled()}


def sound_fits(models: Mapping[str, Any], data: MortalityData) -> dict[str, Any]:
    """Each model's fit, leaving out any that is refused or unsound."""
    fits = {}
    for name, model in models.items():
        with suppress(MortlibError):
            fits[name] = sound_fit(model, data)
    return fits


def dependable(test: Backtest) -> Backtest:
    """Leave out any rival that failed at over a quarter of the origins, which all would lose."""
    n_origins = len({*test.cases.origin, *test.failures.origin})
    failed = test.failures.model.value_counts()
    often = failed.index[failed > n_origins / 4].drop(GAUSSIAN, errors="ignore")
    return test.select(models=[name for name in test.models if name not in often])


def gains(test: Backtest, score: str = "CRPS") -> pd.DataFrame:
    """Each challenger's score less its baseline's, and the baseline's own score."""
    scores = test.scores()[score]
    pairs = [pair for pair in BASELINES.items() if set(pair) <= set(test.models)]
    against = {name: test.compare(name, score=score) for name in {pair[1] for pair in pairs}}
    rows = {
        (horizon, model): dict(against[baseline].loc[horizon, model])
        | {"baseline": scores[horizon, baseline]}
        for horizon in scores.index.unique("horizon")
        for model, baseline in pairs
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["horizon", "model"])


def baseline_ratios(losses: pd.DataFrame) -> pd.DataFrame:
    """Each row of a challenger over that of its Gaussian baseline."""
    pairs = [pair for pair in BASELINES.items() if set(pair) <= set(losses.index)]
    return pd.DataFrame({model: losses.loc[model] / losses.loc[base] for model, base in pairs}).T


def relative(differences: pd.DataFrame) -> pd.DataFrame:
    """The differences of :func:`gains` and their intervals, as shares of the baseline's score."""
    return differences[["difference", "lower", "upper"]].div(differences.baseline, axis=0)


def surprise(fits: Mapping[str, Any], data: MortalityData, n_paths: int, seed: int) -> pd.DataFrame:
    """How the standardized rate in the year after each fit's last compared with its forecast.

    ``outcome`` and ``limit``, the 99.5% quantile, are shares above the median. ``as bad`` counts
    the ``paths`` that reached the outcome.
    """
    measure = standardized_log_rate(data)
    observed = pd.Series(measure(data.rates.to_numpy()), index=data.years)
    rows = {}
    for name, fit in fits.items():
        forecast = fit.simulate(1, n_paths, seed, jump_off="observed")
        draws, outcome = forecast.map(measure)[:, 0], observed[forecast.years[0]]
        median, limit = np.quantile(draws, [0.5, 0.995])
        rows[name] = {
            "outcome": np.expm1(outcome - median),
            "limit": np.expm1(limit - median),
            "as bad": int((draws >= outcome).sum()),
            "paths": len(draws),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
