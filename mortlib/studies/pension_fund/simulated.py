"""Simulated members and their deaths, since real ones are personal data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortlib.actuarial import Portfolio
from mortlib.data import MortalityData
from mortlib.studies._shared.funds import RETIREMENT, USUAL, simulated_members

__all__ = ["other_funds", "simulated_deaths", "simulated_members"]

#: Members of a small fund and of a large one.
SMALL, LARGE = 100, 20_000


def other_funds(youngest: int, seed: int) -> dict[str, Portfolio]:
    """Simulated funds to compare: small and large, with pensions, life cover or both."""
    small, large = (simulated_members(count, youngest, seed) for count in (SMALL, LARGE))
    # Whole months make many members alike, and each distinct contract is valued only once.
    large[["deferral", "cover_term"]] = np.ceil(12 * large[["deferral", "cover_term"]]) / 12
    return {
        "small, pensions": Portfolio(small.assign(sum_assured=0)),
        "large, pensions": Portfolio(large.assign(sum_assured=0)),
        "large, pensions and cover": Portfolio(large),
        "large, cover alone": Portfolio(large[large["sum_assured"] > 0].assign(amount=0)),
    }


def simulated_deaths(
    data: Mapping[tuple[str, str], MortalityData], multiple: float, seed: int
) -> pd.DataFrame:
    """Five years of invented pensioners, who die at ``multiple`` of the latest rates."""
    rng, parts = np.random.default_rng(seed), []
    for one in data.values():
        rates = multiple * one.rates.ffill(axis=1).iloc[:, -1].fillna(0)
        edges, hazard = np.append(one.ages, one.ages[-1] + 1), np.append(0, rates.cumsum())
        count = USUAL // len(data)
        entry = rng.uniform(RETIREMENT, one.ages[-1] - 4, count)
        death = np.interp(
            np.interp(entry, edges, hazard) + rng.exponential(size=count), hazard, edges
        )
        lives = {"sex": one.sex, "entry_age": entry, "exit_age": np.minimum(death, entry + 5)}
        amount = rng.lognormal(9.2, 0.6, count)
        parts.append(pd.DataFrame(lives | {"died": death < entry + 5, "amount": amount}))
    return pd.concat(parts, ignore_index=True)
