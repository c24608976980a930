"""The level of mortality, its rise with age, and the life expectancy that follows."""

from itertools import pairwise

import numpy as np

from mortlib._core.types import BoolArray, FloatArray
from mortlib.data import projections
from mortlib.data.mortality_data import MortalityData
from mortlib.data.pooling import person_years, ratio

# Central death rates below and above which no group of people stays, by age.
_KNOTS = (0, 5, 30, 50, 65, 80, 90, 100)
_LOWEST = (2e-5, 2e-6, 1e-5, 1e-4, 6e-4, 5e-3, 0.033, 0.085)
_HIGHEST = (1.0, 0.1, 0.12, 0.15, 0.22, 0.45, 0.9, 5.0)
# A projection may fall to this share of the lowest.
_IN_THE_FUTURE = 0.4
_BANDS = (0, 15, 40, 60, 75, 90, 100)
# Years of life left at 60.
_SHORTEST, _LONGEST = 6.0, 36.0
_STANDARD_ERRORS = 4
SWAPPED = "the sexes may be swapped"
_CHECK = (
    "Check what the columns hold and their units; the options columns, quantity and per state them."
)


def middle_ages(data: MortalityData) -> FloatArray:
    """The typical age in each interval. Most of an open group is within ten years of its start."""
    return data.ages + np.where(np.isinf(data.widths), 10, data.widths - 1) / 2


def beyond_chance(deaths: FloatArray, expected: FloatArray) -> BoolArray:
    """Whether Poisson counts cannot be this far from their mean. Their roots have variance 1/4."""
    return 2 * np.abs(np.sqrt(deaths + 3 / 8) - np.sqrt(expected + 3 / 8)) > _STANDARD_ERRORS


def pooled(data: MortalityData) -> tuple[FloatArray, FloatArray]:
    """Each age's rate over all years, and its exposure, which is NaN without counts."""
    rates = data.rates.to_numpy()
    known = ~np.isnan(rates)
    if data.exposures is None or not data.has_counts:
        return ratio(np.nansum(rates, axis=1), known.sum(axis=1)), np.full(len(rates), np.nan)
    exposed = np.where(known, data.exposures.to_numpy(), 0)
    return ratio(np.nansum(rates * exposed, axis=1), exposed.sum(axis=1)), exposed.sum(axis=1)


def _reaches_the_future(data: MortalityData) -> bool:
    return data.projected_from is not None or data.years[-1] > projections.present_year()


def _multiple(rates: FloatArray, standard: FloatArray, exposed: FloatArray) -> float:
    """The rates as a multiple of a standard; 1 where chance could explain the difference."""
    if np.isnan(exposed).any():
        return float(np.mean(rates / standard))
    deaths, expected = rates @ exposed, standard @ exposed
    return float(deaths / expected) if beyond_chance(deaths, expected) else 1.0


def impossible_level(data: MortalityData) -> str | None:
    """Rates in a band of ages, or a life expectancy, that no population has."""
    (rates, exposed), ages = pooled(data), middle_ages(data)
    low, high = (np.exp(np.interp(ages, _KNOTS, np.log(bound))) for bound in (_LOWEST, _HIGHEST))
    low *= _IN_THE_FUTURE if _reaches_the_future(data) else 1
    for first, end in reversed(list(pairwise(_BANDS))):
        at = (ages >= first) & (ages < end) & ~np.isnan(rates)
        if not at.any():
            continue
        # Without counts, rates of zero may only mean that few people were there.
        sparse = np.isnan(exposed[at]).any() and (rates[at] == 0).any() and rates[ages > 0].any()
        too_low = not sparse and _multiple(rates[at], low[at], exposed[at]) < 1
        if too_low or _multiple(rates[at], high[at], exposed[at]) > 1:
            i = np.flatnonzero(at)[at.sum() // 2]
            return (
                f"The death rates are too {'low' if too_low else 'high'} for human mortality: "
                f"about {rates[i]:.2g} a year at age {data.ages[i]}. {_CHECK}"
            )
    return _impossible_expectancy(data, rates, exposed)


def _impossible_expectancy(
    data: MortalityData, rates: FloatArray, exposed: FloatArray
) -> str | None:
    at = (data.ages >= 60) & (data.ages < 100) & ~np.isnan(rates)
    ages, widths = data.ages[at], data.widths[at].copy()
    few_deaths = np.nansum(rates[at] * exposed[at]) < 100 and data.has_counts
    if not at.any() or ages[0] != 60 or ages[-1] < 80 or few_deaths or not rates[at].all():
        return None
    # Taking the last rate to hold for life overstates what is left; ending there understates it.
    least = person_years(rates[at, None], ages, widths, data.sex).sum()
    widths[-1] = np.inf
    most = person_years(rates[at, None], ages, widths, data.sex).sum()
    if most > _SHORTEST and (least < _LONGEST or _reaches_the_future(data)):
        return None
    return (
        f"The rates give a period life expectancy at 60 of {least:.0f} years, which no population "
        f"has. {_CHECK}"
    )


def no_rise_with_age(data: MortalityData) -> str | None:
    """Over twenty years of later life, mortality rises several times over."""
    (rates, exposed), ages = pooled(data), middle_ages(data)
    at = np.flatnonzero((ages >= 55) & (ages < 95) & (rates > 0))
    if at.size < 3 or ages[at[-1]] - ages[at[0]] < 15:
        return None
    young, old = at[: at.size // 3], at[-(at.size // 3) :]
    earlier, later = rates[young].mean(), rates[old].mean()
    deaths = [rates[each] @ exposed[each] for each in (young, old)]
    if later > 1.1 * earlier or any(count < 30 for count in deaths):
        return None
    return (
        f"The death rates do not rise with age: they are about {earlier:.2g} from age "
        f"{data.ages[young[0]]} and {later:.2g} from age {data.ages[old[0]]}. {_CHECK}"
    )


def sexes_swapped(female: MortalityData, male: MortalityData) -> str | None:
    """In later middle age, women die less often than men in every population."""
    if not np.array_equal(female.ages, male.ages):
        return None
    (women, exposed), (men, _) = pooled(female), pooled(male)
    at = (female.ages >= 50) & (female.ages < 80) & (women > 0) & (men > 0)
    if not at.any() or (excess := _multiple(women[at], men[at], exposed[at]) - 1) < 0.15:
        return None
    return (
        f"Women's death rates are {excess:.0%} above men's in later life, so {SWAPPED}. "
        "Check the options sex_codes and columns."
    )
