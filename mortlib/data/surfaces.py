"""Checks that turn a caller's ages-by-years DataFrames into complete, labelled grids."""

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data.axes import complete_ages, parse_age, parse_year, spans


def labelled(values: FloatArray, ages: IntArray, years: IntArray) -> pd.DataFrame:
    """A copy of ``values`` with index "age" and columns "year"."""
    index, columns = pd.Index(ages, name="age"), pd.Index(years, name="year")
    return pd.DataFrame(np.array(values, dtype=float), index=index, columns=columns)


def complete_surface(
    frame: pd.DataFrame, quantity: str, open_age: int | None
) -> tuple[pd.DataFrame, FloatArray]:
    """The frame on a sorted grid without gaps, and the widths of its ages."""
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise DataError(
            f"Give the {quantity} as a DataFrame with ages as index and years as columns."
        )
    intervals = [parse_age(label) for label in frame.index]
    years = [parse_year(label) for label in frame.columns]
    for kind, labels, parsed in (
        ("an age", frame.index, intervals),
        ("a year", frame.columns, years),
    ):
        if None in parsed:
            raise DataError(
                f"In the {quantity}, {str(labels[parsed.index(None)])!r} is not {kind}. "
                "Ages go in the index and calendar years in the columns."
            )
    stated = dict(filter(None, intervals))
    if len(stated) < len(intervals) or len(set(years)) < len(years):
        raise DataError(f"The {quantity} have the same age or the same year twice.")
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"The {quantity} must be numbers ({error}).") from None
    surface = pd.DataFrame(values, index=list(stated), columns=years)
    check_range(surface, quantity)
    ages, widths = complete_ages(stated, open_age)
    all_years = np.arange(surface.columns.min(), surface.columns.max() + 1)
    return labelled(
        surface.reindex(index=ages, columns=all_years).to_numpy(), ages, all_years
    ), widths


def ends_in_a_closed_group(q: pd.DataFrame, widths: FloatArray) -> bool:
    """Whether a seemingly open group has a probability for as many years as the one before it."""
    if len(widths) < 2 or widths[-2] == 1 or np.isfinite(widths[-1]):
        return False
    before, last = q.iloc[-2:].dropna(axis=1).to_numpy()
    return bool(last.size and np.mean((last > 0.8 * before) & (last < 1)) > 0.5)


def check_range(surface: pd.DataFrame, quantity: str) -> None:
    """Refuse negative and infinite values, and probabilities above 1."""
    values = surface.to_numpy()
    is_probability = quantity == "probabilities"
    impossible = (values < 0) | np.isinf(values) | (is_probability & (values > 1))
    if impossible.any():
        row, column = np.argwhere(impossible)[0]
        allowed = "between 0 and 1" if is_probability else "finite and not negative"
        raise DataError(
            f"The {quantity} must be {allowed}, but age {surface.index[row]} in "
            f"{surface.columns[column]} has {values[row, column]:g}."
        )


def check_not_swapped(deaths: pd.DataFrame, exposures: pd.DataFrame) -> None:
    """Refuse more deaths than person-years in all, which only the very oldest can show."""
    both = (deaths.notna() & exposures.notna()).to_numpy()
    died, lived = deaths.to_numpy()[both].sum(), exposures.to_numpy()[both].sum()
    youngest = deaths.index[0]
    highest_rate = 1 if youngest < 95 else 1.5 if youngest < 105 else np.inf
    if died >= 20 and died > highest_rate * max(lived, 1):
        raise DataError(
            f"There are {died:,.0f} deaths in {lived:,.0f} person-years. Are the two swapped? "
            "The deaths come first, and the exposures are not in thousands."
        )


def matching_exposures(
    exposures: pd.DataFrame, other: pd.DataFrame, open_age: int | None
) -> pd.DataFrame:
    """The exposures as a complete surface, which must have the grid of ``other``."""
    surface, _ = complete_surface(exposures, "exposures", open_age)
    if not (surface.index.equals(other.index) and surface.columns.equals(other.columns)):
        raise DataError(
            f"The exposures cover {extent(surface)}, but the deaths or rates {extent(other)}. "
            "Give both on the same grid."
        )
    return surface


def extent(surface: pd.DataFrame) -> str:
    """The grid in words."""
    ages, years = surface.index, surface.columns
    return f"{len(ages)} ages from {ages[0]} to {ages[-1]} in {years[0]}-{years[-1]}"


def describe_gaps(rates: pd.DataFrame, exposures: pd.DataFrame | None) -> tuple[str, ...]:
    """Sentences on the missing rates. A cell in which nobody lived is no gap."""
    missing = np.isnan(rates.to_numpy())
    years = missing.all(axis=0)
    scattered = missing & ~years & (exposures is None or exposures.to_numpy() != 0)
    gaps = []
    if years.any():
        gaps.append(f"There are no data for {spans(rates.columns[years])}.")
    if scattered.any():
        ages = spans(rates.index[scattered.any(axis=1)])
        gaps.append(
            f"Rates are missing in {scattered.sum():,} of {missing.size:,} cells (age {ages})."
        )
    return tuple(gaps)
