"""Hedges set up in past years with what was known then, and followed through the years that came.

The fund is a whole nation's pensioners of three ages, and the hedges follow a larger neighbour.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.results import read_result
from mortlib._core.types import FloatArray
from mortlib.actuarial.capital.outcomes import best_notionals
from mortlib.actuarial.contracts.hedges import (
    IndexHedge,
    LongevityBond,
    LongevitySwap,
    QForward,
    SurvivorForward,
)
from mortlib.actuarial.contracts.legs import legs_of
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast import Forecast

#: Each population, and the larger neighbour whose index hedges it.
NEIGHBOURS = {
    "GBR_SCO": "GBRTENW",
    "GBR_NIR": "GBRTENW",
    "IRL": "GBRTENW",
    "BEL": "FRATNP",
    "CHE": "FRATNP",
    "NLD": "DEUTW",
    "AUT": "DEUTW",
    "DNK": "SWE",
    "NOR": "SWE",
    "FIN": "SWE",
    "PRT": "ESP",
    "CAN": "USA",
}
AGES, COHORTS, TERMS = (55, 89), (60, 65, 70), (10, 20)
#: The last years of data. Every outcome is known by 2019, before COVID-19.
ORIGINS, LAST_YEAR = range(1974, 2010, 5), 2019
YEARS_FITTED, DISCOUNT, N_PATHS = 30, 0.02, 600

_RESAMPLES, _INTERVAL = 2000, (0.05, 0.95)


def hedges_for(term: int, index: str) -> dict[str, list[IndexHedge]]:
    """Four ways to hedge pensions that are paid for ``term`` years."""
    half = term // 2
    on: dict[str, Any] = {"population": index}
    return {
        "index swaps": [LongevitySwap(age=age, term=term, **on) for age in COHORTS],
        "survivor forwards": [
            SurvivorForward(age=age, term=7 * term // 10, **on) for age in COHORTS
        ],
        "q-forwards": [QForward(age=age + half - 3, n_ages=5, term=half, **on) for age in COHORTS],
        "a longevity bond": [LongevityBond(age=COHORTS[1], term=term, coupons=True, **on)],
    }


def follow(
    model: Any, options: Mapping[str, Any], pair: Populations, origin: int, seed: int
) -> Iterator[dict[str, Any]]:
    """What ``model`` promised of each hedge at the end of ``origin``, and what then happened.

    ``pair`` holds one sex of the fund's population, and then of the index's. Surprises are shares
    of the expected liability, and variances are those of the surprises.
    """
    (fund, sex), (index, _) = pair
    terms = [term for term in TERMS if origin + term <= pair.years[-1]]
    known = pair.select(years=(origin - YEARS_FITTED + 1, origin))
    futures = model.fit(known).simulate(max(terms), N_PATHS, seed, **options)
    futures = {key: _as_observed(futures[key], known[key]) for key in known}

    groups = {
        (term, name): hedges
        for term in terms
        for name, hedges in (
            {"pensions": [LongevitySwap(age=age, term=term, population=fund) for age in COHORTS]}
            | hedges_for(term, index)
        ).items()
    }
    contracts = [hedge for hedges in groups.values() for hedge in hedges]
    expected = legs_of(contracts, futures, origin + 1)
    later = {
        key: Forecast.from_table(pair[key].rates.loc[:, origin + 1 :], known[key], label="history")
        for key in known
    }
    came = legs_of(contracts, {key: one.unchecked() for key, one in later.items()}, origin + 1)
    # The last row is what happened, settled against the fixed legs that the forecast set.
    values = np.transpose(
        [
            replace(leg, floating=np.vstack([leg.floating, real.floating])).unit_value(DISCOUNT)
            for leg, real in zip(expected, came, strict=True)
        ]
    )
    worth = np.array([leg.fixed @ leg.prices(DISCOUNT) for leg in expected])
    owners = np.repeat(np.arange(len(groups)), [len(hedges) for hedges in groups.values()])
    for number, (term, name) in enumerate(groups):
        if name == "pensions":
            surprise = values[:, owners == number].sum(axis=1) / worth[owners == number].sum()
            continue
        units, chosen_on = values[:, owners == number], slice(N_PATHS // 2)
        left = surprise - units @ best_notionals(
            surprise[chosen_on], units[chosen_on], allow_short=False
        )
        measured = slice(N_PATHS // 2, N_PATHS)
        low, high = np.quantile(left[measured], _INTERVAL)
        yield {
            "population": fund,
            "sex": sex,
            "origin": origin,
            "hedge": name,
            "term": term,
            "promised before": surprise[measured].var(),
            "promised after": left[measured].var(),
            "real before": surprise[-1] ** 2,
            "real after": left[-1] ** 2,
            "inside": float(low <= left[-1] <= high),
        }


def _as_observed(forecast: Forecast, known: MortalityData) -> Forecast:
    """With the sampling noise of the last exposures, since history is made of observed rates."""
    exposures = np.asarray(known.exposures)[:, -1:]

    def draw(paths: range, rng: np.random.Generator) -> FloatArray:
        drawn = forecast._draw(paths, rng)
        return np.abs(drawn + np.sqrt(drawn / exposures) * rng.standard_normal(drawn.shape))

    return replace(forecast, _draw=draw).unchecked()


def summarize(cases: pd.DataFrame) -> pd.Series:
    """One model's record with one hedge, with 90% intervals.

    Cases of one pair, or of one origin, are alike, so the intervals resample whole pairs and whole
    origins.
    """
    rng, weights = np.random.default_rng(1), np.ones((1 + _RESAMPLES, len(cases)))
    for cluster in ("population", "origin"):
        codes, kinds = pd.factorize(cases[cluster])
        picked = rng.integers(len(kinds), size=(_RESAMPLES, len(kinds), 1))
        weights[1:] *= (picked == np.arange(len(kinds))).sum(axis=1)[:, codes]
    columns = ["promised before", "promised after", "real before", "real after", "inside"]
    means = weights @ cases[columns].to_numpy() / weights.sum(axis=1, keepdims=True)
    promised_before, promised_after, before, after, inside = means.T
    figures = {
        "promised": 1 - promised_after[0] / promised_before[0],
        "surprise promised": np.sqrt(promised_before[0]),
        "surprise": np.sqrt(before[0]),
        "left promised": np.sqrt(promised_after[0]),
        "left": np.sqrt(after[0]),
    }
    for name, draws in {
        "removed": 1 - after / before,
        "left over promised": np.sqrt(after / promised_after),
        "inside": inside,
    }.items():
        low, high = np.quantile(draws[1:], _INTERVAL)
        figures |= {name: draws[0], f"{name}, low": low, f"{name}, high": high}
    return pd.Series(figures)


def recorded_history() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The recorded test of history: by term, hedge and model; and for index swaps, by pair."""
    return (
        read_result("hedging-history", ["term", "hedge", "model"]),
        read_result("hedging-pairs", ["population", "model"]),
    )
