"""What the chapters on a pension fund share: its members, and the data of both sexes."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib.actuarial import Portfolio
from mortlib.data import MortalityData, load
from mortlib.studies._shared.window import Bounds, Window, choose_window

RETIREMENT = 65
#: Members of the chapters' simulated fund.
USUAL = 2000
#: Years of pension that a member's life is insured for, until retirement.
COVER = 10
#: The sums of fewer members than this would give their rows away.
FEWEST_TO_SHOW = 20


def simulated_members(count: int, youngest: int, seed: int) -> pd.DataFrame:
    """An invented fund: monthly pensions from 65 that rise by 1% a year, and life cover until then.

    Six in ten members have a spouse, who gets half the pension. Amounts are lognormal.
    """
    rng = np.random.default_rng(seed)
    age, male = rng.triangular(youngest, RETIREMENT + 2, 95, count), rng.random(count) < 0.5
    married, amount = rng.random(count) < 0.6, rng.lognormal(9.2, 0.6, count)
    spouse_age = (age + rng.normal(np.where(male, -3, 3), 3)).clip(youngest, 100)
    to_retirement = (RETIREMENT - age).clip(0)
    return pd.DataFrame(
        {
            "age": age,
            "sex": np.where(male, "male", "female"),
            "amount": amount,
            "frequency": 12,
            "escalation": 0.01,
            "deferral": to_retirement,
            "spouse_age": np.where(married, spouse_age, np.nan),
            "spouse_fraction": 0.5 * married,
            "sum_assured": COVER * amount * (to_retirement > 0),
            "cover_term": to_retirement,
        }
    )


def read_fund(members: str, valuation_date: str, **options: Any) -> Portfolio:
    """The members of a file. If they are few, their amounts are rescaled to add up to 100."""
    fund = read_in_full(members, valuation_date, **options)
    if len(fund) >= FEWEST_TO_SHOW:
        return fund
    table, money = fund.members, ["amount", "sum_assured"]
    table[money] *= 100 / table[money].to_numpy().sum()
    return Portfolio(table, valuation_date=fund.valuation_date)


def read_in_full(members: str, valuation_date: str, **options: Any) -> Portfolio:
    """The members of a file, with a remedy that suits the command line if the date is missing."""
    try:
        return Portfolio(members, valuation_date=valuation_date or None, **options)
    except DataError as error:
        raise DataError(
            str(error).replace('valuation_date="2024-12-31"', "-p valuation_date 2024-12-31")
        ) from None


def load_sexes(population: str) -> list[MortalityData]:
    """Women and men or, if the source lacks either, whatever it has."""
    with suppress(DataError):
        both = [load(population, sex) for sex in ("female", "male")]
        if not both[0].rates.equals(both[1].rates):
            return both
    return [load(population)]


def shared_windows(
    sexes: list[MortalityData],
    ages: Bounds,
    years: Bounds,
    usual_ages: tuple[int, int],
    *,
    chapter: str,
) -> list[Window]:
    """The same years of each. A single series counts as that of both sexes, and so serves all."""

    def of(data: MortalityData, years: Bounds) -> Window:
        return choose_window(
            data,
            chapter=chapter,
            ages=ages,
            years=years,
            usual_ages=usual_ages,
            usual_span=50,
            fewest_years=15,
            annuity_ages=(60, 80),
        )

    spans = [of(data, years).data.years[[0, -1]] for data in sexes]
    shared = (int(max(span[0] for span in spans)), int(min(span[1] for span in spans)))
    windows = [of(data, shared) for data in sexes]
    if len(windows) == 1:
        return [replace(windows[0], data=replace(windows[0].data, sex="total"))]
    return windows
