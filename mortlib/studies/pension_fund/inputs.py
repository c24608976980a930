"""The fund's own tables, and what is known of its last valuation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlib._core.errors import DataError, MortlibError
from mortlib.actuarial import Portfolio
from mortlib.actuarial.engine.sources import is_projected
from mortlib.actuarial.funds.saved import SavedValuation, load_valuation
from mortlib.actuarial.funds.valuation import years_apart
from mortlib.actuarial.tables.generational import generational
from mortlib.data import MortalityData, load
from mortlib.data.populations import Populations
from mortlib.models.pooled import PooledFits
from mortlib.studies._shared.funds import RETIREMENT, read_in_full
from mortlib.studies.pension_fund.simulated import simulated_year
from mortlib.studies.pension_fund.study import Study

_FEWEST_CALM_YEARS = 10

#: By status, and then by sex.
Tables = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Records:
    """The ``fund`` to be valued, and whatever is known of the years since its last valuation."""

    fund: Portfolio
    previous: SavedValuation | None = None
    #: The rows, as they stood then, of the members who have died since.
    deaths: Portfolio | None = None
    #: A simulated fund's members a year earlier.
    earlier: Portfolio | None = None

    @property
    def linked(self) -> bool:
        """Whether any increase follows inflation."""
        return self.fund._owed.linked


def read_tables(
    study: Study, table: Sequence, deferred_table: Sequence, spouse_table: Sequence, scale: Sequence
) -> Tables | None:
    """The fund's tables by status and sex, each with its scale if there is one.

    Each argument lists one source for both sexes, or the women's and then the men's.
    """
    if not table:
        if deferred_table or spouse_table or scale:
            raise MortlibError(
                "deferred_table, spouse_table and scale go with the fund's main table. Give that "
                "too, as in -p table women.csv,men.csv."
            )
        return None
    given = {"other": table, "deferred": deferred_table, "spouse": spouse_table}
    if "active" in study.fund.members["status"].cat.categories:
        given["active"] = deferred_table
    tables: Tables = {status: {} for status, sources in given.items() if sources}
    for status, by_sex in tables.items():
        for sex in study.fund.sexes:
            base = load(str(_of_sex("A table", given[status], sex)), sex)
            own = _of_sex("scale", scale, sex) if scale else None
            improves = scale or is_projected(base, base.years[-1])
            by_sex[sex] = generational(base, own) if improves else base
    return tables


def improved(tables: Tables | None, forecasts: Mapping) -> Any:
    """The basis: tables that have no scale take the forecasts' improvements."""
    if tables is None:
        return forecasts
    return {
        status: {
            sex: generational({sex: one}, forecasts)[sex] if isinstance(one, MortalityData) else one
            for sex, one in by_sex.items()
        }
        for status, by_sex in tables.items()
    }


def read_records(
    study: Study, tables: Tables | None, previous: str, deaths: str, ignore: Sequence, seed: int
) -> Records:
    """The members with their last valuation and their deaths since, or else a simulated year."""
    if deaths and not previous:
        raise MortlibError("deaths needs last year's valuation. Give -p previous FILE.json too.")
    if previous and study.rescaled:
        raise MortlibError(
            "The amounts of so few members are rescaled, so they cannot be compared with a "
            "previous valuation. To show the true amounts, give -p hide_small_fund false."
        )
    date, fund, dead, earlier = study.fund.valuation_date, study.fund, None, None
    if not study.file:
        starts = [one.ages[0] for own in (tables or {}).values() for one in own.values()]
        if (youngest := int(max([study.data.ages[0], *starts]))) > RETIREMENT:
            raise DataError(
                f"A table starts at age {youngest}, and the simulated members are younger. Give "
                "your own, as in -p members members.csv."
            )
        earlier, dead, fund = simulated_year(study.populations, youngest, date, seed)
    if not previous:
        # The example's earlier valuation is on the same forecast, which must have begun by then.
        shown = date is not None and not tables and study.year > study.data.years[-1] + 1
        return Records(fund, None, dead, earlier) if shown else Records(fund)
    saved = load_valuation(previous)
    then = saved.assumptions["valuation_date"]
    years_apart(saved.assumptions, {"valuation_date": date and str(date), "year": study.year})
    return Records(fund, saved, read_in_full(deaths, then, ignore=ignore) if deaths else None)


def _of_sex(name: str, sources: Any, sex: str) -> Any:
    sources = [sources] if np.ndim(sources) == 0 else sources
    if len(sources) > 2 or (len(sources) == 2 and sex == "total"):
        raise MortlibError(
            f"{name} is one source for both sexes, or the women's and then the men's for members "
            f"whose sex is known; not {len(sources)} sources for these members."
        )
    return sources[-1 if sex == "male" else 0]


def before_the_shock(fits: PooledFits) -> Populations | None:
    """The data up to the last ordinary year, if they end in a shock and enough years remain."""
    data = fits.data
    last = min(fit._last_calm_year or 0 for fit in fits.values())
    enough = all(one.years[0] + _FEWEST_CALM_YEARS <= last for one in data.values())
    return data.select(years=(None, last)) if enough and last < data.years[-1] else None
