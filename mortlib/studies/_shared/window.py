"""Choose ages and years that a population's data can support."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import IntArray
from mortlib.data import MortalityData
from mortlib.data.axes import age_label
from mortlib.page import was_cautioned
from mortlib.page.wording import listed, plain, year_ranges

Bounds = tuple[int | None, int | None]

# A small population lacks a few top ages in many years; that does not make them missing years.
_SHARE_OF_AGES_NEEDED = 0.8


@dataclass(frozen=True)
class Window:
    """The ``data`` that a chapter studies, and the years among them that are missing."""

    data: MortalityData
    missing_years: IntArray

    @property
    def label(self) -> str:
        """The population's name, safe to put in Markdown."""
        return plain(self.data.label)

    @property
    def age_labels(self) -> pd.Series:
        """Such as ``0``, ``1-4`` and ``95+``, by lowest age."""
        return pd.Series(map(age_label, self.data.ages, self.data.widths), index=self.data.ages)

    @property
    def description(self) -> str:
        """A paragraph of Markdown that says what was chosen, and where it comes from."""
        data = self.data
        top = f"{data.ages[-1]}{'' if data.open_age is None else '+'}"
        ages = "ages" if data.single_ages else f"{len(data.ages)} age groups from"
        sentences = [
            f"This run studies **{self.label}**, {ages} {data.ages[0]} to {top}, "
            f"in the years {data.years[0]} to {data.years[-1]}.",
            f"Source: {plain(data.source).rstrip('.')}." if data.source else "",
            *(plain(note) for note in data.notes if not was_cautioned(note)),
        ]
        if self.missing_years.size:
            sentences.append(
                f"The data lack {listed(year_ranges(self.missing_years))}, "
                "so no yearly change is computed across that gap."
            )
        return " ".join(filter(None, sentences))


def choose_window(
    data: MortalityData,
    *,
    chapter: str,
    ages: Bounds = (None, None),
    years: Bounds = (None, None),
    usual_ages: tuple[int, int],
    usual_span: int,
    fewest_years: int,
    fewest_ages: int = 10,
    single_ages: bool = True,
    counts: bool = False,
    annuity_ages: Bounds = (None, None),
) -> Window:
    """Select from ``data``, or refuse with what ``chapter`` needs.

    The ends of ``ages`` and ``years`` that the reader gave are kept. The others are as near to
    ``usual_ages``, and to the latest ``usual_span`` years, as the data allow. With ``single_ages``
    the open age group is left out; with ``counts`` only years with deaths and exposures serve.
    A chapter that prices an annuity gives in ``annuity_ages`` the ages that the data must span.
    """
    needs, data = f"The chapter {chapter} needs", observed_years(data, chapter, years[1])
    if counts and data.deaths is None:
        raise DataError(
            f"{needs} deaths and exposures, and {data.label} has only rates. "
            "Choose a population with counts, such as denmark or one from HMD."
        )
    data = _choose_ages(data, needs, ages, usual_ages, fewest_ages, single_ages)
    (low, high), (first, last) = annuity_ages, data.ages[[0, -1]]
    pricing = f"The chapter {chapter} prices an annuity, so it needs ages"
    if low is not None and first > low:
        raise DataError(f"{pricing} from {low}, and these start at {first}. Lower min_age.")
    if high is not None and last < high:
        raise DataError(f"{pricing} up to {high}, and these end at {last}. Raise max_age.")
    data = data.select(years=years)
    usable = _usable_years(data, counts)
    if years[0] is None and usable.size:
        usable = usable[usable > usable[-1] - usual_span]
    if usable.size < fewest_years:
        raise DataError(
            f"{needs} at least {fewest_years} years of {'counts' if counts else 'data'}, and "
            f"{data.label} has {usable.size} between {data.years[0]} and {data.years[-1]}. "
            "Choose a longer series."
        )
    data = data.select(years=(int(usable[0]), int(usable[-1])))
    return Window(data, np.setdiff1d(data.years, usable))


def observed_years(data: MortalityData, chapter: str, last_year: int | None) -> MortalityData:
    """The data without a publisher's projection, which no chapter may fit or take as an outcome."""
    if (first := data.projected_from) is None:
        return data
    needs = f"The chapter {chapter} needs observed death rates, and those of {data.label} are a"
    if first <= data.years[0]:
        raise DataError(f"{needs} projection in every year. Choose other data.")
    if last_year is not None and last_year >= first:
        raise DataError(
            f"{needs} projection from {first} on. Set last_year to {first - 1} or less."
        )
    note = f"The years from {first} on are a projection, and are left out."
    return replace(data.select(years=(None, first - 1)), notes=(*data.notes, note))


def _choose_ages(
    data: MortalityData,
    needs: str,
    given: Bounds,
    usual: tuple[int, int],
    fewest: int,
    single: bool,
) -> MortalityData:
    serving = data.ages[data.widths == 1] if single else data.ages
    low = usual[0] if given[0] is None else given[0]
    high = usual[1] if given[1] is None else given[1]
    serving = serving[(serving >= low) & (serving <= high)]
    if serving.size < fewest:
        raise DataError(
            f"{needs} at least {fewest} {'single ages' if single else 'ages or age groups'} from "
            f"{low} to {high}, and {data.label} has {serving.size}: its "
            f"{'ages' if data.single_ages else 'age groups'} run from {data.ages[0]} to "
            f"{data.ages[-1]}. Choose other data, or set min_age and max_age."
        )
    first = int(serving[0]) if given[0] is None else given[0]
    last = int(serving[-1]) if given[1] is None else given[1]
    chosen = data.select(ages=(first, last))
    if single and np.any(chosen.widths != 1):
        raise DataError(
            f"{needs} single ages, and {data.label} has them only from {serving[0]} to "
            f"{serving[-1]}. Set min_age and max_age within those."
        )
    return chosen


def _usable_years(data: MortalityData, counts: bool) -> IntArray:
    table = data.deaths if counts else data.rates
    if table is None:
        return data.years[:0]
    return data.years[table.notna().mean().to_numpy() >= _SHARE_OF_AGES_NEEDED]
