"""What the atlas computes for one population and sex."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.advice import only_advising
from mortlib._core.types import FloatArray
from mortlib.actuarial import annuity_due, life_expectancy
from mortlib.data import MortalityData
from mortlib.forecast import Forecast
from mortlib.forecast.backtesting import backtest
from mortlib.models.pooled import Pooled
from mortlib.models.pooled.pool import Pool
from mortlib.studies._shared.rivals import rival_models
from mortlib.studies.atlas.record import MODELS, POOLED

AGES, FIRST_YEAR, PANDEMIC = (55, 89), 1950, 2020
AGE, DISCOUNT, FAN_YEARS = 65, 0.02, 30
HORIZONS = (1, 10)

# The European Standard Population of 2013, in the groups 55-59 to 85-89.
_STANDARD = np.repeat([6500, 6000, 5500, 5000, 4000, 2500, 1500], 5)
_ORIGINS, _FEWEST_YEARS = range(1991, PANDEMIC - 1, 3), 10
_PATHS, _PATHS_OF_A_TRIAL, _PATHS_FOR_ONE_YEAR, _SEED = 4000, 1000, 40_000, 1
_BAND = (0.05, 0.5, 0.95)


def log_rate(rates: FloatArray) -> FloatArray:
    """The log of the standardized rate per 1,000, from rates of shape (..., ages, years)."""
    return np.log(1000 * _STANDARD @ rates / _STANDARD.sum())


def history(data: MortalityData) -> pd.DataFrame:
    """The standardized rate in each year with data."""
    rates = np.exp(log_rate(data.rates.to_numpy()))
    return pd.DataFrame({"rate": rates}, data.rates.columns).dropna()


def outlooks(
    data: MortalityData, others: Pool | None = None
) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Each model's name, its fan of the standardized rate, and its figures.

    The forecast is the one that a reader's own run gives. Only the backtest uses ``others``, the
    pool without this country.
    """
    known = rival_models(data) | {POOLED: Pooled()}
    models = {name: known[name] for name in MODELS}
    # Observed rates hold idiosyncratic risk, which Lee-Carter's steps take in anyway.
    trials = _trials(data, models | {POOLED: Pooled(peers=others, sampling_noise=True)})
    for name, model in models.items():
        fit = model.fit(data)
        if not fit.sound:
            unsound = "The fit did not converge or is degenerate, so it is not shown."
            yield name, pd.DataFrame(), trials.get(name, {}) | {"warnings": unsound}
            continue
        forecast = fit.simulate(120 - AGE, _PATHS, _SEED, jump_off="observed").unchecked()
        logs = forecast.map(log_rate)[:, :FAN_YEARS]
        fan = pd.DataFrame(
            np.exp(np.quantile(logs, _BAND, axis=0).T),
            forecast.years[:FAN_YEARS],
            ["lower", "rate", "upper"],
        )
        year = fit.simulate(1, _PATHS_FOR_ONE_YEAR, _SEED, jump_off="observed").unchecked()
        figures = _values(forecast) | {"rate limit": _limit(np.exp(year.map(log_rate)))}
        warnings = only_advising(" ".join([*fit.cautions, *forecast.flags]), ())
        yield name, fan, figures | trials.get(name, {}) | {"warnings": warnings}


def _values(forecast: Forecast) -> dict[str, float]:
    lower, median, upper = np.quantile(life_expectancy(forecast, age=AGE), _BAND)
    prices = np.asarray(annuity_due(forecast, age=AGE, discount=DISCOUNT))
    return {
        "life expectancy": median,
        "lower": lower,
        "upper": upper,
        "annuity": float(np.median(prices)),
        "annuity limit": _limit(prices),
    }


def _limit(values: FloatArray) -> float:
    """How far the one-in-200 outcome lies above the median."""
    median, limit = np.quantile(values, [0.5, 0.995])
    return limit / median - 1


def _trials(data: MortalityData, models: dict[str, Any]) -> dict[str, dict[str, float]]:
    """Each model's scores before the pandemic."""
    options: dict[str, Any] = {"measure": log_rate, "seed": _SEED, "jump_off": "observed"}
    found: dict[str, dict[str, float]] = {name: {} for name in models}
    before = data.select(years=(None, min(PANDEMIC - 1, int(data.years[-1]))))
    earliest = data.years[0] + _FEWEST_YEARS - 1
    if origins := [year for year in _ORIGINS if earliest <= year < before.years[-1]]:
        test = backtest(
            models, before, origins=origins, horizons=HORIZONS, n_paths=_PATHS_OF_A_TRIAL, **options
        )
        for (horizon, name), row in test.scores().join(test.coverage()["inside 90%"]).iterrows():
            found[name] |= {
                f"forecasts {horizon}": row["forecasts"],
                f"CRPS {horizon}": row["CRPS"],
                f"held {horizon}": row["inside 90%"],
            }
    return found
