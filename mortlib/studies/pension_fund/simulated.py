"""Simulated members and their deaths, since real ones are personal data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortlib.actuarial import Portfolio
from mortlib.data import MortalityData
from mortlib.studies._shared.funds import RETIREMENT, USUAL, simulated_members

__all__ = ["other_funds", "simulated_deaths", "simulated_members", "simulated_year"]

#: Members of a small fund and of a large one.
SMALL, LARGE = 100, 20_000
_INFLATION, _REVALUATION_CAP, _GUARANTEE = 0.03, 0.025, 5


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


def simulated_year(
    data: Mapping[tuple[str, str], MortalityData], youngest: int, date: Any, seed: int
) -> tuple[Portfolio, Portfolio, Portfolio]:
    """An invented fund a year before ``date``, those of its members who died, and the fund now.

    Its increases follow inflation, which turned out at 3%. Members and spouses die at the latest
    rates of ``data``, and a member's surviving spouse joins with half the pension.
    """
    then = simulated_members(USUAL, youngest, seed)
    waiting, rng = then["deferral"] > 0, np.random.default_rng([seed, 1])
    then = then.assign(
        escalation="inflation",
        escalation_floor=0.0,
        escalation_cap=0.05,
        revaluation="inflation",
        revaluation_cap=_REVALUATION_CAP,
        guarantee=(RETIREMENT + _GUARANTEE - then["age"]).clip(0, _GUARANTEE),
        spouse_before_retirement=then["spouse_fraction"] > 0,
    )
    spouse_sex = then["sex"].map({"male": "female", "female": "male"})
    died = rng.random(USUAL) < _dying(data, then["age"], then["sex"])
    widowed = rng.random(USUAL) < _dying(data, then["spouse_age"], spouse_sex)
    married = (then["spouse_fraction"] > 0) & ~widowed
    now = then.assign(
        age=then["age"] + 1,
        amount=then["amount"] * (1 + np.where(waiting, _REVALUATION_CAP, _INFLATION)),
        spouse_age=(then["spouse_age"] + 1).where(married),
        spouse_fraction=then["spouse_fraction"] * married,
        spouse_before_retirement=married,
        sum_assured=then["sum_assured"] * (then["cover_term"] > 1),
        **{name: (then[name] - 1).clip(0) for name in ("deferral", "cover_term", "guarantee")},
    )
    kept = now[["frequency", "escalation", "escalation_floor", "escalation_cap"]]
    widows = kept.assign(age=now["spouse_age"], sex=spouse_sex, amount=now["amount"] / 2)
    now = pd.concat([now[~died], widows[died & married].assign(status="spouse")])
    earlier = None if date is None else pd.Timestamp(date) - pd.DateOffset(years=1)
    return (
        Portfolio(then, valuation_date=earlier),
        Portfolio(then[died], valuation_date=earlier),
        Portfolio(now, valuation_date=date),
    )


def _dying(
    data: Mapping[tuple[str, str], MortalityData], ages: pd.Series, sexes: pd.Series
) -> np.ndarray:
    """The chance of dying in a year. Beyond the data, the rate rises by a tenth with each age."""
    chances = np.zeros(len(ages))
    for one in data.values():
        latest = one.rates.ffill(axis=1).iloc[:, -1].fillna(0)
        rates = np.interp(ages, one.ages, latest) * 1.1 ** (ages - one.ages[-1]).clip(0)
        chances = np.where((sexes == one.sex) | (len(data) == 1), -np.expm1(-rates), chances)
    return chances
