"""Alai, Ignatieva and Sherris (2019): women in England and Wales, 1960 to 2009."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortlib.data import MortalityData
from mortlib.models.olivier_smith import copula_aics, gamma_fits, observed_shocks
from mortlib.replication.record import paper_record
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Repeats

FIRST_YEAR, LAST_YEAR, OLDEST_AGE = 1960, 2009, 105

Figures = dict[tuple[str, str, str], float]

_BANDS = [(low, low + 10) for low in range(49, 90, 10)]
_REESTIMATED_FROM, _ALMOST_EXTINCT_FROM = 80, 90
_SLIPS = {"Table 1": "ages 49 to 105", "W²": "1/12 in place of 1/(12n)"}
_OLDER_EXPOSURES = "exposures as in older releases, the mean of two January populations"
# These samples hang on cohorts that have been recounted since. The older exposures do not restore
# their gamma fits, so a statistic that lands on the paper's does so by chance.
_RECOUNTED = ("age 85", "year 2000", "year 2009")
_NOTE = "The paper's release of the data is not available"


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record("olivier-smith", compute(sources), sources)


def compute(sources: Sources) -> Iterator[Computed]:
    """Tables 1, 3 and 4 as the paper describes them, with evidence about each gap."""
    data = sources.load(
        "GBRTENW", "female", ages=(0, OLDEST_AGE), years=(FIRST_YEAR, LAST_YEAR + 1)
    )
    slipped = _figures(data.rates)
    earlier, guessed = (_figures(earlier_rates(data, guess=guess)) for guess in (False, True))
    for key, value in _figures(data.rates, slips=False).items():
        table, row, column = key
        slip = _SLIPS.get(table) or _SLIPS.get(column)
        evidence = [Repeats(f"With {slip}", slipped[key])] if slip else []
        if row not in _RECOUNTED:
            reason = f"With {slip}, and" if slip else "With"
            evidence.append(Repeats(f"{reason} {_OLDER_EXPOSURES}", earlier[key]))
        note = _NOTE
        if table == "Table 1":
            note += f". {evidence[-1]}"
        elif abs(guessed[key] / earlier[key] - 1) > 0.1:
            note += f". A guess at its populations over 80 gives {guessed[key]:.3g}"
        yield Computed(*key, value, evidence, note=note)


def earlier_rates(data: MortalityData, *, guess: bool = False) -> pd.DataFrame:
    """Rates whose exposure is the mean of the populations on two successive 1 Januarys.

    Below age 80 this reproduces the men's rates in the release of 2014. With ``guess``, the cohorts
    that were under 90 when the paper's data ended also keep, from age 80, the numbers that follow
    from their size at 79. That removes a step at 80 in today's release, of 6% for those born in
    1920. It was found by trying, and no release of the time confirms it, so it is not evidence.
    """
    assert data.deaths is not None and data.population is not None
    population = data.population.copy()
    end, age = LAST_YEAR + 1, _REESTIMATED_FROM
    for born in range(end - _ALMOST_EXTINCT_FROM, end - age) if guess else ():
        year = born + age
        rate = data.rates.loc[age - 1 : age, year - 2 : year + 2].to_numpy().mean()
        gap = population.loc[age - 1, year] * np.exp(-rate) - population.loc[age, year + 1]
        for later in range(year + 1, end + 1):
            population.loc[later - 1 - born, later] += gap
    return data.deaths / ((population + population.shift(-1, axis=1)) / 2)


def _figures(rates: pd.DataFrame, *, slips: bool = True) -> Figures:
    data = MortalityData.from_rates(rates.loc[:, :LAST_YEAR], sex="female")
    return _components(data, slips) | _gamma_fits(data, slips) | _copulas(data)


def _components(data: MortalityData, slips: bool) -> Figures:
    shares = (
        observed_shocks(data.select(ages=(49, OLDEST_AGE if slips else 99))).components().shares
    )
    return {
        ("Table 1", f"component {number}", column): values[number]
        for column, values in (("share", shares), ("cumulative share", shares.cumsum()))
        for number in range(1, 17)
    }


def _gamma_fits(data: MortalityData, slips: bool) -> Figures:
    shocks = observed_shocks(data)
    samples = {f"age {age}": shocks.table.loc[age] for age in (105, 85, 65, 45)}
    # The paper's x is an age in 1960, so a year's sample holds only those already born then.
    for year in (1961, 1967, 2000, 2009):
        samples[f"year {year}"] = shocks.table.loc[year - 1 - FIRST_YEAR :, year]
    for age in (56, 36, 16, 1):
        samples[f"aged {age} in {FIRST_YEAR}"] = shocks.of_cohort(FIRST_YEAR - age)
    fits = gamma_fits(samples)
    if slips:
        fits["W²"] += (1 / 12 - 1 / (12 * fits.n)) * (1 + 1 / fits.n)
    cells = fits.drop(columns="n").stack()
    return {("Table 3", row, column): value for (row, column), value in cells.items()}


def _copulas(data: MortalityData) -> Figures:
    return {
        ("Table 4", f"ages {band}", f"{copula} copula, {marginals} marginals"): aic
        for (band, copula, marginals), aic in copula_aics(data, _BANDS)["copula alone"].items()
    }
