"""What the chapter ``swiss-re-bond`` needs: an index, and the dates of two bonds on it."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib.actuarial.contracts.catastrophe_bond import CatastropheBond
from mortlib.actuarial.contracts.wang import wang_transform
from mortlib.data import load
from mortlib.data.mortality_data import SEX_IN_WORDS
from mortlib.data.periods import MOVING_AVERAGE
from mortlib.data.populations import Populations
from mortlib.models.index import MortalityIndex, PandemicRegression, Splice, mortality_index
from mortlib.models.index.checks import shocks_of
from mortlib.models.index.fits import rates_to_fit
from mortlib.models.index.pandemics import SEVERE_PANDEMICS
from mortlib.models.index.weighted import VITA_COUNTRIES, VITA_SEXES
from mortlib.page.wording import listed, plain, year_ranges
from mortlib.studies._shared.parameters import from_parameters

PAPER = {"population": "USA", "five_countries": True}
_FIVE_COUNTRIES = ("USA", "GBRTENW", "GBR_NP", "FRATNP", "CHE", "ITA")

_FEWEST_YEARS = 20
# The thesis fits 1900-1998, four years short of the bond's reference year.
_FIRST_YEAR, _LAST_YEAR, _REFERENCE_YEAR = 1900, 1998, 2002
_LAG = _REFERENCE_YEAR - _LAST_YEAR
_LATE_REFERENCE_YEAR = 2018
# National data appear years late, so a new bond's cover starts this long after they end.
_DELAY, _NEW_TERM, _LONGEST_DELAY = 5, 4, 30
_AGES = (20, 79)
#: The US Social Security tables end in 2007.
_UNITED_STATES = Splice("us-ssa", "us-hmd", at=2008)


@dataclass(frozen=True)
class Case:
    """An index, and a bond written on it."""

    #: The population's name, safe to put in Markdown.
    label: str
    rates: pd.Series
    bond: CatastropheBond
    #: The pandemic term of the US index of 1900-1998, if this one holds no pandemic to measure.
    borrowed_effect: float | None


@dataclass(frozen=True)
class NewIssue(Case):
    """A bond issued after the data end, whose reference year is the last that was no shock."""

    #: Every country and sex of the index, by age.
    populations: Populations
    #: How far the data's last year stood above its course, as a share; 0 unless it was a shock.
    last_shock: float


@dataclass(frozen=True)
class Study(Case):
    """The bond of 2003; in ``late`` its design issued at the end of 2019; and a ``new`` bond."""

    index: MortalityIndex
    #: The index as the thesis built it, of five-year death probabilities.
    probabilities: pd.Series
    last_year: int
    late: Case
    #: The US index, if it stands in for data that do not reach 2020.
    stand_in: MortalityIndex | None
    new: NewIssue

    @property
    def first_year(self) -> int:
        """The first year of the index that is used."""
        return int(self.rates.index[0])

    @property
    def new_first_year(self) -> int:
        """The first year of the new bond's cover."""
        return self.new.bond.years[0]

    @property
    def description(self) -> str:
        """A paragraph of Markdown that says what was chosen."""
        years, reference = self.rates.index, self.bond.reference_year
        text = (
            f"This run studies **{self.label}**, in the years {years[0]} to {years[-1]}. "
            f"The models are first fitted up to {self.last_year}, and the bond is issued at the "
            f"end of {reference + 1}."
        )
        if self.index.rates.index[0] < years[0]:
            text += " Earlier years of the data are left out."
        if reference != _REFERENCE_YEAR:
            text += " The real bond was issued in 2003; this one has the same design."
        if (missing := years[self.rates.isna()].to_numpy()).size:
            text += (
                f" The data lack {listed(year_ranges(missing))}, and no change across a gap is "
                "taken for a yearly one."
            )
        return text


def choose(
    population: str,
    sex: str,
    five_countries: bool,
    years: tuple[int | None, int | None],
    attachment: float,
    exhaustion: float,
    spread: float,
    interest_rate: float,
    degrees_of_freedom: float,
    *,
    new_attachment: float = 1.1,
    new_exhaustion: float = 1.2,
    new_first_year: int | None = None,
) -> Study:
    """Build the index, and date the bond as near to 2003 as the data allow."""
    if not isinstance(five_countries, bool):
        raise MortlibError(f"five_countries must be True or False, not {five_countries!r}.")
    design = CatastropheBond(attachment=attachment, exhaustion=exhaustion, spread=spread)
    design.break_even_loss(interest_rate)
    wang_transform(0.5, 0, df=degrees_of_freedom)
    first_year, last_year = years
    first = _FIRST_YEAR if first_year is None else check_count("first_year", first_year)

    loader = cache(load)
    sexes = _sex_weights("us-hmd" if five_countries else population, sex, loader)
    build = partial(mortality_index, sexes=sexes, loader=loader)
    own = _UNITED_STATES if population == "us-ssa" else population
    source = VITA_COUNTRIES if five_countries else own
    index = build(source)
    if not five_countries and loader(population, next(iter(sexes))).overlapping_periods:
        index = replace(index, notes=(*index.notes, MOVING_AVERAGE))
    name = "the five countries" if five_countries else plain(index.sources.population.iloc[-1])
    who = SEX_IN_WORDS[next(iter(sexes))] if len(sexes) == 1 else "65% males and 35% females"
    held = index.rates.loc[first:].dropna().index
    last, reference = _dates(held.to_numpy(), last_year, index)
    rates = index.rates.loc[held[0] :]
    rates_to_fit(rates.loc[:last])

    def borrowed_effect(known: pd.Series) -> float | None:
        if known.dropna().index.isin(SEVERE_PANDEMICS).any():
            return None
        return PandemicRegression().fit(build("us-ssa").rates.loc[:_LAST_YEAR]).pandemic_effect

    late_bond = replace(design, reference_year=_LATE_REFERENCE_YEAR)
    reaches = {_LATE_REFERENCE_YEAR, late_bond.years[0]} <= set(held)
    enough = (held <= _LATE_REFERENCE_YEAR).sum() >= _FEWEST_YEARS
    stand_in = None if reaches and enough else build(_UNITED_STATES)
    late_name, late_rates = (name, rates) if stand_in is None else ("United States", stand_in.rates)
    new_bond, last_shock = _new_bond(
        rates, replace(design, attachment=new_attachment, exhaustion=new_exhaustion), new_first_year
    )
    countries = VITA_COUNTRIES if five_countries else [own]
    latest = [one.later if isinstance(one, Splice) else one for one in countries]
    by_age = Populations([loader(one, each) for one in latest for each in sexes])
    by_age = by_age.select(ages=_AGES, years=(None, int(held[-1])))
    return Study(
        f"{name}, {who}",
        rates,
        replace(design, reference_year=reference),
        borrowed_effect(rates.loc[:last]),
        index=index,
        probabilities=build(source, quantity="q").rates.loc[held[0] :],
        last_year=last,
        late=Case(f"{late_name}, {who}", late_rates, late_bond, borrowed_effect(late_rates)),
        stand_in=stand_in,
        new=NewIssue(f"{name}, {who}", rates, new_bond, borrowed_effect(rates), by_age, last_shock),
    )


def _new_bond(
    rates: pd.Series, design: CatastropheBond, first_year: int | None
) -> tuple[CatastropheBond, float]:
    last = int(rates.dropna().index[-1])
    first = last + _DELAY if first_year is None else check_count("new_first_year", first_year)
    if not last < first <= last + _LONGEST_DELAY:
        raise MortlibError(
            f"The data end in {last}, so new_first_year must be from {last + 1} to "
            f"{last + _LONGEST_DELAY}, not {first}."
        )
    excess, calm = shocks_of(rates.dropna()).get(last, (0.0, last))
    bond = replace(design, reference_year=calm, first_year=first, term=_NEW_TERM)
    return bond, float(np.expm1(excess))


def _sex_weights(population: str, sex: str, loader: Any) -> dict[str, float]:
    """``total`` stands for the bond's mix of the sexes, or for whatever one series a file has."""
    if sex != "total":
        return {loader(population, sex).sex: 1.0}
    try:
        for each in VITA_SEXES:
            loader(population, each)
    except DataError:
        return {loader(population, None).sex: 1.0}
    return VITA_SEXES


def _dates(years: np.ndarray, last_year: int | None, index: MortalityIndex) -> tuple[int, int]:
    """The last year fitted, and the reference year."""
    possible = years[np.searchsorted(years, years - _LAG, side="right") >= _FEWEST_YEARS]
    if not possible.size:
        raise DataError(
            f"The chapter swiss-re-bond needs {_FEWEST_YEARS} years to fit and {_LAG} more for "
            f"the bond's reference year, and {index.sources.population.iloc[-1]} has {years.size} "
            "in all. Choose a longer series, or an earlier first_year."
        )
    if last_year is None:
        reference = int(possible[np.abs(possible - _REFERENCE_YEAR).argmin()])
    elif (reference := check_count("last_year", last_year) + _LAG) not in possible:
        raise DataError(
            f"The chapter swiss-re-bond needs {_FEWEST_YEARS} years up to last_year, and the year "
            f"{_LAG} later as the bond's reference. Choose last_year from "
            f"{listed(year_ranges(possible - _LAG), 'or')}, not {last_year}."
        )
    return int(years[years <= reference - _LAG][-1]), reference


def also_reads(values: dict[str, Any]) -> tuple[str, ...]:
    """The populations that ``five_countries`` brings in."""
    return _FIVE_COUNTRIES if values["five_countries"] else ()


prepare = from_parameters(choose, n_paths=1000)
