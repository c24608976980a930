"""Person-years, from whatever a source gives in their place."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib.data.reading.grids import plausibility
from mortlib.data.reading.grids.alignment import on_one_grid
from mortlib.data.reading.grids.grid import Grid

Found = dict[str, Grid]
Notes = tuple[str, ...]

_STAND_INS = ("exposure", "population", "initial", "january", "december")
# Only so many deaths show whether published rates rest on this population or on another.
_MANY_DEATHS = 100
_ROUNDING = 0.002


def with_exposures(found: Found, stated: str | None) -> tuple[Found, Notes]:
    """The grids with central exposures under ``exposure``, if they can be had.

    ``stated`` is the user's word on what the source's exposure or population is.
    """
    found = dict(found)
    if stated and (given := next((name for name in _STAND_INS if name in found), None)):
        _rename(found, given, "exposure" if stated == "central" else stated)
    if "december" in found and "january" not in found:
        _rename(found, "december", "january")
        values = found["january"].values
        found["january"] = replace(
            found["january"], values=values.set_axis(values.columns + 1, axis=1)
        )
    if "exposure" in found:
        return found, ()
    if "initial" in found and {"deaths", "rate", "q"} & set(found):
        return _from_initial(found)
    notes: Notes = ()
    if "population" in found and _counted_in_january(found):
        _rename(found, "population", "january")
        notes = ("The given rates show that the population is that of 1 January.",)
    if "population" in found and {"deaths", "rate"} & set(found):
        _rename(found, "population", "exposure")
        over = ", summed over the years of each period" * bool(found["exposure"].periods)
        return found, (
            "The population is taken as the exposure, which is right for a mean or mid-year "
            f'population{over}. If it is that of 1 January, set the option exposure to "january".',
        )
    if _has_deaths_and_rates(found):
        found, more = _from_rates(found)
        return found, notes + more
    if "january" in found and {"deaths", "rate"} & set(found):
        means = _mean_population(found["january"])
        if "deaths" not in found:  # so that no year's rates are lost
            means = means.reindex(columns=found["rate"].values.columns)
        if means.notna().to_numpy().any():
            found["exposure"] = replace(
                found["january"], quantity="exposure", values=means, rows=None
            )
            notes += ("The exposures are the means of successive populations on 1 January.",)
    return found, notes


def _rename(found: Found, old: str, new: str) -> None:
    found[new] = replace(found.pop(old), quantity=new)


def _from_initial(found: Found) -> tuple[Found, Notes]:
    """Those who die are exposed for half a year on average: E = E0 - D/2."""
    name = next(name for name in ("deaths", "q", "rate") if name in found)
    if name != "deaths":
        plausibility.check_scale(found[name])
    other, initial, notes = on_one_grid(found[name], found.pop("initial"))
    deaths = other.values
    if name != "deaths":
        annual = other.values if name == "q" else other.values / (1 + other.values / 2)
        if name == "q" and (other.widths > 1).any():  # the q of a group is not for one year
            annual = annual.where(np.broadcast_to(other.widths[:, None] == 1, annual.shape))
        deaths = annual * initial.values
    initial.refuse(
        (deaths > initial.values + 1).to_numpy(), "More died than were there. Are the two swapped?"
    )
    central = (initial.values - deaths / 2).clip(lower=0)
    found["deaths"] = replace(other, quantity="deaths", values=deaths)
    found["exposure"] = replace(initial, quantity="exposure", values=central)
    return found, (
        *notes,
        "The initial exposures were converted to person-years by taking off half the deaths.",
    )


def _mean_population(january: Grid) -> pd.DataFrame:
    values = january.values
    means = ((values + values.shift(-1, axis=1)) / 2).iloc[:, :-1]
    # The next January's count is for another territory.
    means.loc[:, means.columns.isin([year - 1 for year in january.new_territory])] = np.nan
    return means


def _same_ages(first: Grid, second: Grid) -> bool:
    return first.values.index.equals(second.values.index)


def _has_deaths_and_rates(found: Found) -> bool:
    if not {"deaths", "rate"} <= set(found) or not _same_ages(found["deaths"], found["rate"]):
        return False
    # A life table's deaths add up to its radix, and are nobody's deaths.
    totals = found["deaths"].values.sum().to_numpy()
    digits = np.log10(totals[totals > 0])
    radix = (np.abs(digits - digits.round()) < 0.005).all() and len(found["deaths"].widths) > 10
    return not radix and not {"lx", "q"} & set(found)


def _counted_in_january(found: Found) -> bool:
    """Whether deaths over rates are far nearer the mean of two years' populations than to one."""
    if not _has_deaths_and_rates(found) or not _same_ages(found["deaths"], found["population"]):
        return False
    deaths, population = found["deaths"].values, found["population"]
    implied = deaths.where(deaths >= _MANY_DEATHS) / found["rate"].values
    own, mean = (
        (candidate / implied - 1).abs().stack().median()
        for candidate in (population.values, _mean_population(population))
    )
    return bool(own > _ROUNDING and mean < own / 2)


def _from_rates(found: Found) -> tuple[Found, Notes]:
    rates = found["rate"]
    deaths = found["deaths"].for_years(rates.values.columns)
    values = deaths.values.where(deaths.values > 0) / rates.values.where(rates.values > 0)
    plausibility.check_scale(rates, replace(rates, values=values))
    note = "The exposures are deaths over rates"
    if "january" in found and _same_ages(rates, found["january"]):
        # The last year has no January after it.
        last = found["january"].values.iloc[:, -1:].where(deaths.values == 0)
        values = values.fillna(_mean_population(found["january"])).fillna(last)
        note += "; where nobody died, the mean of successive populations on 1 January"
    if (unknown := (values.isna() & deaths.values.notna() & rates.values.notna()).to_numpy()).any():
        note += f". That leaves {unknown.sum():,} cells with a rate but no counts"
    found["deaths"] = replace(deaths, values=deaths.values.where(values.notna()))
    found["exposure"] = replace(rates, quantity="exposure", values=values)
    return found, (f"{note}.",)
