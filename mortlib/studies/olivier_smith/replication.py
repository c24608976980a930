"""Alai, Ignatieva and Sherris (2019): women in England and Wales, 1960 to 2009."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import fligner

from mortlib.data import MortalityData
from mortlib.models.olivier_smith import OlivierSmith, copula_aics, gamma_fits, observed_shocks
from mortlib.replication.claims import LAST_YEAR
from mortlib.replication.paper import paper_record
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Figures, Key, Repeats
from mortlib.studies._replicating.older_data import EVEN_BIRTHS, UNRECOUNTED, with_even_births
from mortlib.studies.olivier_smith.claims import BANDS, CLAIMS, FIXED_AGES, OWN_TESTS

FIRST_YEAR, FINAL_YEAR, OLDEST_AGE = 1960, 2009, 105


_SLIPS = {"Table 1": "ages 49 to 105", "W²": "1/12 in place of 1/(12n)"}
# These samples hang on cohorts that have been recounted since. The older exposures do not restore
# their gamma fits, so a statistic that lands on the paper's does so by chance.
_RECOUNTED = ("age 85", "year 2000", "year 2009")
_NEEDS = "HMD's release of 2013 for England and Wales"
_SAMPLES = 199


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record(
        "olivier-smith",
        sources,
        compute(sources),
        today=today(sources),
        claims=CLAIMS,
        contest=_contest,
    )


def compute(sources: Sources) -> Iterator[Computed]:
    """Tables 1, 3 and 4 as the paper describes them, with evidence about each gap."""
    data = sources.load(
        "GBRTENW", "female", ages=(0, OLDEST_AGE), years=(FIRST_YEAR, FINAL_YEAR + 1)
    )
    own = data.select(years=(None, FINAL_YEAR))
    slipped = _figures(own)
    earlier, guessed = (_figures(with_even_births(data, recounted=r)) for r in (True, False))
    for key, value in (_figures(own, slips=False) | _own_tests(own)).items():
        table, row, column = key
        slip = _SLIPS.get(table) or _SLIPS.get(column)
        evidence = [Repeats(f"With {slip}", slipped[key])] if slip else []
        opening = f"With {slip}," if slip else "With"
        if key in earlier and row not in _RECOUNTED:
            evidence.append(Repeats(f"{opening} {'and ' * bool(slip)}{EVEN_BIRTHS}", earlier[key]))
        if key in guessed:
            evidence.append(Repeats(f"{opening} {UNRECOUNTED}", guessed[key], tuned=True))
        note = str(evidence[-1]) if evidence else ""
        yield Computed(*key, value, evidence, needs=_NEEDS, note=note)


def today(sources: Sources) -> Figures:
    """The shocks up to the last year."""
    data = sources.load("GBRTENW", "female", ages=(0, OLDEST_AGE), years=(FIRST_YEAR, None))
    return _own_tests(data) | {("", "England and Wales", LAST_YEAR): int(data.years[-1])}


def _contest(key: Key) -> tuple[str, str] | None:
    return key[1:] if key[0] == "Table 4" else None


def _rates_alone(data: MortalityData) -> MortalityData:
    return MortalityData.from_rates(data.rates, sex="female")


def _figures(data: MortalityData, *, slips: bool = True) -> Figures:
    data = _rates_alone(data)
    return _components(data, slips) | _gamma_fits(data, slips) | _copulas(data)


def _own_tests(data: MortalityData) -> Figures:
    """What the claims need, where the paper has a picture or a test that cannot decide."""
    data = _rates_alone(data)
    shocks = observed_shocks(data).table
    spreads = fligner(*shocks.loc[BANDS[0][0] : BANDS[-1][1]].to_numpy())
    figures = {("all ages", "p-value"): spreads.pvalue}
    samples = {f"age {age}": shocks.loc[age] for age in FIXED_AGES}
    for age, p_value in gamma_fits(samples, n_samples=_SAMPLES, seed=1).p_value.items():
        figures[age, "p-value"] = p_value
    for (band, copula, marginals), aic in copula_aics(data, BANDS)["whole model"].items():
        figures[f"ages {band}", f"{copula} copula, {marginals} marginals"] = aic
    for low, high in BANDS:
        row, band = f"ages {low}–{high}", data.select(ages=(low, high))
        pairs = observed_shocks(band).correlation().to_numpy()
        figures[row, "correlation"] = pairs[np.triu_indices_from(pairs, 1)].mean()
        fit = OlivierSmith(copula="gaussian").fit(band)
        figures[row, "minimum pattern"] = fit.aic if fit.sound else np.nan
    return {(OWN_TESTS, *place): value for place, value in figures.items()}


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
    samples = {f"age {age}": shocks.table.loc[age] for age in FIXED_AGES}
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
        for (band, copula, marginals), aic in copula_aics(data, BANDS)["copula alone"].items()
    }
