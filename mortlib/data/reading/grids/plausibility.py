"""Refuse numbers that cannot be what they are said to be."""

import re

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray
from mortlib.data.pooling import ratio
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.sources.options import NeedsOption, needs
from mortlib.data.reading.words.labels import COHORT_CAUSE

# So few deaths can give any rate by chance.
_FEW_DEATHS = 10


def check_grid(grid: Grid) -> None:
    """Check one quantity by itself."""
    values = grid.values.to_numpy()
    logs = " Give rates, not their logarithms." if grid.quantity == "rate" else ""
    grid.refuse(values < 0, f"It cannot be negative.{logs} Leave the cell empty if it is missing.")
    grid.refuse(np.isinf(values), "It must be finite. Leave the cell empty if it is missing.")
    if _ends_in_a_staircase(values) and (grid.widths[:-1] == 1).all():
        raise DataError(
            f"{grid.origin}: each of the last years stops one age earlier, so {COHORT_CAUSE}"
        )


def unknown_quantity(grid: Grid) -> NeedsOption:
    """The refusal of numbers that nothing names."""
    fractions = not (grid.values.to_numpy() > 2).any()
    survivors = (grid.values.diff().fillna(0) <= 0).all(axis=None) and len(grid.widths) > 9
    likely = ["q", "rate"] if fractions else ["deaths", "exposure", "rate", "q"]
    return needs(
        f"{grid.header_at}: it is not clear whether the numbers are "
        + (
            "q (probabilities of death) or rate (central death rates)"
            if fractions
            else "deaths, exposure, rate, q or lx (survivors)"
        )
        + ". Say which, in the name of the file or sheet or with the option quantity.",
        *({"quantity": name} for name in ["lx"] * bool(survivors) + likely),
    )


def check_scale(grid: Grid, exposures: Grid | None = None) -> None:
    """Check that rates or probabilities are per person."""
    values = grid.values.to_numpy()
    try:
        if grid.quantity == "q":
            cause = "A probability cannot exceed 1; these may be per 1,000 or percent."
            grid.refuse(values > 1, cause)
        else:
            by_chance = exposures is not None and grid.values * exposures.values < _FEW_DEATHS
            cause = "No population dies so fast; these may be rates per 1,000 or per 100,000."
            grid.refuse(_too_high(grid, values) & ~np.asarray(by_chance), cause)
        if grid.scale:
            raise DataError(
                f"{grid.origin}: it says {grid.scale!r}, but mortlib needs values per person."
            )
    except DataError as error:
        others = () if grid.scale else ({"per": per} for per in (1000, 100, 100_000, 10_000))
        cause = f"{error} Divide them, or state their unit with the option per."
        raise needs(cause, *others, per=likely_scale(grid)) from None


def likely_scale(grid: Grid) -> int:
    """What the numbers are per, by their caption or else by their size."""
    said = (grid.scale or "").lower()
    if digits := re.sub(r"\D", "", said):
        return int(digits)
    if "%" in said or "percent" in said:
        return 100
    return 100_000 if "hundred" in said or np.nanmax(grid.values.to_numpy()) > 2000 else 1000


def check_counts(deaths: Grid, exposures: Grid) -> None:
    """Check that the deaths could have come from the exposures."""
    died, exposed = deaths.values.to_numpy(), exposures.values.to_numpy()
    # Only at the highest ages can rounding turn the exposure of someone who died into zero.
    younger = deaths.values.index.to_numpy()[:, None] < 80
    exposures.refuse((exposed == 0) & (died >= 1) & younger, "But there are deaths at that age.")
    too_many = _too_high(deaths, ratio(died, np.maximum(exposed, 1e-9))) & (died >= _FEW_DEATHS)
    try:
        deaths.refuse(
            too_many,
            f"That is too many for the exposure in {exposures.origin}. Are the two swapped, for "
            "different populations, or are the exposures in thousands?",
        )
    except DataError as error:
        raise needs(str(error), counts_in={"exposure": 1000}) from None
    if np.array_equal(died, exposed, equal_nan=True):
        raise DataError(
            f"{exposures.origin}: the exposures equal the deaths. Is it the same table twice?"
        )


def check_same_population(grids: list[Grid]) -> None:
    """Check that no two grids name different countries."""
    titled = all(grid.country for grid in grids)  # then the names of the files do not count
    for attribute in ("country",) if titled else ("country", "country_code"):
        named = {
            name.casefold(): (name, grid) for grid in grids if (name := getattr(grid, attribute))
        }
        if len(named) > 1:
            (one, first), (other, second) = list(named.values())[:2]
            raise DataError(
                f"{first.origin} is for {one}, but {second.origin} is for {other}: different "
                "countries, going by their titles or names. Use files of one population."
            )


def _too_high(grid: Grid, rates: FloatArray) -> BoolArray:
    """Far above any rate on record: famine and war stay under 1 between infancy and old age."""
    ages = grid.values.index.to_numpy()[:, None]
    ceiling = np.select([ages < 70, ages < 85, ages < 95], [1.5, 3.0, 15.0], np.inf)
    usually_above_one = (rates > 1).sum(axis=1, keepdims=True) > 0.75 * (rates >= 0).sum(
        axis=1, keepdims=True
    )
    return (
        (rates > ceiling)
        | ((rates > 1) & usually_above_one & (ages < 90))
        | ((rates > 50) & usually_above_one)
    )


def _ends_in_a_staircase(values: FloatArray) -> bool:
    """Cohorts that are still alive have been observed up to one age less each."""
    observed = ~np.isnan(values)
    observed = observed[:, observed.any(axis=0)][:, -10:]
    oldest = len(observed) - np.argmax(observed[::-1], axis=0)
    return len(oldest) == 10 and bool((np.diff(oldest) == -1).all())
