"""What the chapter on forward mortality needs."""

from dataclasses import dataclass

import numpy as np

from mortlib._core.checks import check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import IntArray
from mortlib.actuarial.engine.yields import discount_factors
from mortlib.data import MortalityData
from mortlib.models.olivier_smith import observed_shocks
from mortlib.page.wording import listed, year_ranges
from mortlib.studies._shared.parameters import from_parameters
from mortlib.studies._shared.window import Bounds, Window, choose_window

PAPER = {
    "population": "GBRTENW",
    "sex": "female",
    "min_age": 49,
    "max_age": 99,
    "first_year": 1960,
    "last_year": 2009,
}

_FEWEST_YEARS, _FEWEST_AGES = 20, 15
# Eleven ages with free correlations need some more years than that.
_FEWEST_COMPLETE_YEARS = 15
_USUAL_AGE, _USUAL_TERM, _SHORTEST_TERM = 65, 30, 10
_BAND = 10
# Raw years differ in roughness by a factor of two or three, and smoothed ones by ten or more.
_SMOOTH = 0.2


@dataclass(frozen=True)
class Study(Window):
    """The data, with the age and term of the bond that the chapter prices."""

    age: int
    term: int
    #: Years whose rates seem to have been smoothed, unlike the rest.
    smoothed: IntArray

    @property
    def bond_age(self) -> int:
        """``age``, under the name of the notebook's parameter."""
        return self.age

    @property
    def bond_term(self) -> int:
        """``term``, under the name of the notebook's parameter."""
        return self.term

    @property
    def description(self) -> str:
        """What was chosen, and any years that seem to have been smoothed."""
        if not self.smoothed.size:
            return super().description
        kept = self.smoothed[-1] > self.data.years[0]
        return (
            f"{super().description} The shocks of {listed(year_ranges(self.smoothed))} vary far "
            "less from age to age than the others, as if those rates had been smoothed. "
            + ("**That can look like heavy tails.**" if kept else "So we start after those years.")
        )

    @property
    def bands(self) -> list[tuple[int, int]]:
        """Bands of eleven ages that share their ends; the last may be shorter."""
        first, last = (int(age) for age in self.data.ages[[0, -1]])
        return [(low, min(low + _BAND, last)) for low in range(first, last - 2, _BAND)]

    def ages_at(self, *shares: float) -> list[int]:
        """The ages that lie these shares of the way from the youngest to the oldest."""
        return [int(age) for age in np.quantile(self.data.ages, shares, method="nearest")]


def choose(
    data: MortalityData,
    ages: Bounds = (None, None),
    years: Bounds = (None, None),
    bond_age: int | None = None,
    bond_term: int | None = None,
    discount: float = 0.02,
) -> Study:
    """Choose ages with enough deaths, years with raw rates, and a bond within those ages."""
    discount_factors(discount, [1])
    window = choose_window(
        data,
        chapter="olivier-smith",
        ages=ages,
        years=years,
        usual_ages=(49, 99),
        usual_span=50,
        fewest_years=_FEWEST_YEARS,
        fewest_ages=_FEWEST_AGES,
    )
    window = _without_thin_ends(window, young=ages[0] is None, old=ages[1] is None)
    data, smoothed = window.data, _smoothed_years(window.data)
    if smoothed.size and years[0] is None:
        raw = np.setdiff1d(data.years[data.years > smoothed[-1]], window.missing_years)
        if raw.size >= _FEWEST_YEARS:
            data = data.select(years=(int(raw[0]), None))
    complete = observed_shocks(data).table.dropna(axis=1).shape[1]
    if complete < _FEWEST_COMPLETE_YEARS:
        raise DataError(
            f"The chapter olivier-smith needs {_FEWEST_COMPLETE_YEARS} years with a shock at every "
            f"age, and {data.label} has {complete}. Leave out ages with zero or missing rates."
        )
    first, last = int(data.ages[0]), int(data.ages[-1])
    usual_age = int(np.clip(_USUAL_AGE, first, last + 1 - _SHORTEST_TERM))
    age = usual_age if bond_age is None else check_count("bond_age", bond_age, 0)
    term = min(_USUAL_TERM, last + 1 - age) if bond_term is None else bond_term
    if not first <= age < last or age + check_count("bond_term", term, 2) > last + 1:
        raise MortlibError(
            f"The bond's cohort must stay within ages {first} to {last} for at least two years. "
            "Change bond_age or bond_term."
        )
    return Study(data, np.intersect1d(window.missing_years, data.years), age, term, smoothed)


def _smoothed_years(data: MortalityData) -> IntArray:
    roughness = np.log(observed_shocks(data).table).diff().abs().median()
    smooth = roughness < _SMOOTH * roughness.quantile(0.75)
    # A graduated table is smooth throughout, and the page says so in other words.
    return roughness.index[smooth & (not data.graduated)].to_numpy()


def _without_thin_ends(window: Window, *, young: bool, old: bool) -> Window:
    """Drop end ages at which a small population often has no deaths, or nobody alive."""
    data = window.data
    rates = data.rates.drop(columns=window.missing_years)
    undefined = rates.isna() if data.has_counts else ~(rates > 0)
    thin = (undefined.mean(axis=1) > 0.02) | ((rates == 0).mean(axis=1) > 0.1)
    middle = int(np.median(data.ages))
    below, above = thin.loc[: middle - _BAND], thin.loc[middle + _BAND :]
    first = int(below[below].index.max()) + 1 if young and below.any() else None
    last = int(above[above].index.min()) - 1 if old and above.any() else None
    return Window(data.select(ages=(first, last)), window.missing_years)


prepare = from_parameters(choose, n_paths=200)
