"""What the chapter ``hedging`` needs: a fund, its population, and the one that hedges follow."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mortlib._core.errors import DataError, MortlibError, MortlibWarning
from mortlib.actuarial import Adjustment, Portfolio
from mortlib.actuarial.capital.risk_margin import cost_of_holding
from mortlib.actuarial.contracts.wang import wang_transform
from mortlib.data import MortalityData, load
from mortlib.data.populations import Populations
from mortlib.data.sources import find
from mortlib.page.wording import plain
from mortlib.studies._shared.funds import (
    FEWEST_TO_SHOW,
    USUAL,
    load_sexes,
    read_fund,
    shared_windows,
    simulated_members,
)
from mortlib.studies._shared.parameters import check_discount, from_parameters
from mortlib.studies._shared.window import Bounds, Window
from mortlib.studies.hedging.history import LAST_YEAR, NEIGHBOURS
from mortlib.studies.hedging.steps import LONGEST_TERM, models_for

PAPER: dict[str, Any] = {"population": "GBR_SCO", "index_population": "GBRTENW"}
OPTIONAL = True

_AGES = (40, 89)
_USUAL_INDEX = NEIGHBOURS | {"denmark": "finland", "finland": "denmark"}
# Before then the bundled Finnish rates are interpolated, and so move with nobody's.
_FIRST_YEARS = {"finland": 1986}
_FEWEST_YEARS = 15


@dataclass(frozen=True)
class Study(Window):
    """A fund, and both sexes of its population and of the index's, in the same years."""

    populations: Populations
    fund: Portfolio
    #: The name of the members' file; empty if they are simulated.
    file: str
    #: The year at whose start the fund is valued.
    year: int
    #: The years before COVID-19, to which the models that would keep its shock are fitted.
    calm: Populations
    #: Those of the models beside the pooled one that have a sound fit.
    rivals: dict[str, Any]

    @property
    def population(self) -> str:
        """The fund's population, as ``populations`` names it."""
        return self.populations.names[0]

    @property
    def index_population(self) -> str:
        """That of the index."""
        return self.populations.names[-1]

    @property
    def names(self) -> tuple[str, str]:
        """What the text calls the fund's population and the index's."""
        first, *_, last = [*self.populations.values()] * 2
        return first.name, last.name

    @property
    def horizon(self) -> int:
        """The years of forecast that the fund and its hedges need."""
        return self.year - int(self.data.years[-1]) - 1 + max(self.fund._horizon, LONGEST_TERM)

    @property
    def rescaled(self) -> bool:
        """Whether the members are so few that their amounts were made to add up to 100."""
        return len(self.fund) < FEWEST_TO_SHOW

    @property
    def label(self) -> str:
        """The population's name and sexes, safe to put in Markdown."""
        both = len(self.populations.sexes) > 1
        return plain(f"{self.data.name}, females and males" if both else self.data.label)

    @property
    def description(self) -> str:
        index = list(self.populations.values())[-1]
        if self.population == self.index_population:
            return f"{super().description} The hedges follow the same population."
        credit = f" (source: {plain(index.source).rstrip('.')})" if index.source else ""
        return f"{super().description} The hedges follow **{plain(index.name)}**{credit}."


def choose(
    population: str,
    index_population: str,
    ages: Bounds,
    years: Bounds,
    members: str,
    valuation_date: str,
    discount: float,
    own_level: float,
    own_level_sd: float,
    price_of_risk: float,
    cost_of_capital: float,
    seed: int,
) -> Study:
    """Read the members or simulate them, and choose data of both populations that cover them."""
    check_discount(discount)
    Adjustment(factor=own_level, sd=own_level_sd)
    wang_transform(0.5, price_of_risk)
    cost_of_holding([1.0], discount, cost_of_capital)
    fund = read_fund(members, valuation_date) if members else None
    if valuation_date and not fund:
        raise MortlibError("valuation_date is the date of a members' file, so give members too.")
    series = _series(population, index_population)
    first = max(_FIRST_YEARS.get(one.code, int(one.years[0])) for one in series)
    last = min(int(one.years[-1]) for one in series)
    if fund and fund._year and years[1] is None:
        last = min(last, fund._year - 1)
    if last - first + 1 < _FEWEST_YEARS:
        raise DataError(
            f"The chapter hedging needs {_FEWEST_YEARS} years of data that the fund's population "
            f"and the index's share, before the valuation, and has {max(last - first + 1, 0)}. "
            "Choose longer series."
        )
    series = [one.select(years=(years[0] or first, years[1] or last)) for one in series]
    youngest = min(_AGES[0], fund.youngest // 10 * 10) if fund else _AGES[0]
    windows = shared_windows(series, ages, years, (youngest, _AGES[1]), chapter="hedging")
    own, data = windows[0].data, Populations([window.data for window in windows])
    if fund and fund.youngest < own.ages[0]:
        raise DataError(
            f"A member or a spouse is younger than {own.ages[0]}, where the data start. Lower "
            "min_age, or choose data with younger ages."
        )
    fund = fund or Portfolio(simulated_members(USUAL, int(own.ages[0]), seed))
    if (year := fund._year or int(own.years[-1]) + 1) <= own.years[-1]:
        raise DataError(f"The fund is valued in {year}, so last_year must be before that.")
    long_enough = own.years[0] + _FEWEST_YEARS <= LAST_YEAR
    calm = data.select(years=(None, LAST_YEAR)) if long_enough else data
    return Study(
        own,
        windows[0].missing_years,
        populations=data,
        fund=fund,
        file=Path(members).name,
        year=year,
        calm=calm,
        rivals=_sound_rivals(calm),
    )


def _series(population: str, index_population: str) -> list[MortalityData]:
    """Both sexes of both populations or, if either lacks a sex, one series of each."""
    if not isinstance(index_population, str):
        raise MortlibError(f"index_population is one name, code or file, not {index_population!r}.")
    own = load_sexes(population)
    named = index_population or _USUAL_INDEX.get(own[0].code, population)
    try:
        index = load_sexes(named)
    except DataError:
        if index_population:
            raise
        index = own
    if len(own) == len(index) == 2:
        both = [own, index]
    else:
        both = [
            [replace(load(one), sex="total")]
            for one in (population, population if index is own else named)
        ]
    if all(one.rates.equals(other.rates) for one, other in zip(*both, strict=True)):
        return both[0]
    return both[0] + both[1]


def also_reads(values: Mapping[str, Any]) -> list[str]:
    """The neighbour that serves as the index if none is named, where its data are at hand."""
    with suppress(DataError):
        usual = _USUAL_INDEX.get(find(values["population"], None).code)
        return [find(usual, None).code] if usual and not values["index_population"] else []
    return []


def _sound_rivals(data: Populations) -> dict[str, Any]:
    sound = {}
    for name, model in list(models_for(data).items())[1:]:
        with (
            warnings.catch_warnings(action="ignore", category=MortlibWarning),
            suppress(MortlibError),
        ):
            if model.fit(data).sound:
                sound[name] = model
    return sound


prepare = from_parameters(choose, n_paths=1000)
