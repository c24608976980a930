"""One quantity of one sex, by age and year, and where in a file each cell came from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data.axes import age_labels
from mortlib.data.periods import Period, middle
from mortlib.data.reading.words.vocabulary import HEAD_COUNTS

#: The quantity of numbers that nothing names.
UNKNOWN = "numbers"

_IN_WORDS = HEAD_COUNTS | {
    "exposure": "exposures",
    "rate": "rates",
    "q": "probabilities of death",
    "lx": "survivors",
    "ex": "life expectancies",
}


@dataclass(frozen=True, kw_only=True)
class Grid:
    """``values`` is ages by years, without gaps; ``rows`` holds each cell's row number."""

    quantity: str
    sex: str | None
    values: pd.DataFrame
    widths: FloatArray
    origin: str
    rows: IntArray | None = None
    header_at: str = ""
    periods: tuple[Period, ...] = ()
    new_territory: tuple[int, ...] = ()
    headings: tuple[str, ...] = ()
    country: str | None = None
    country_code: str | None = None
    credit: str | None = None
    scale: str | None = None
    notes: tuple[str, ...] = ()
    by_age_alone: bool = False
    projected_from: int | None = None
    select_q: pd.DataFrame | None = None

    @property
    def with_age_labels(self) -> pd.DataFrame:
        """The values under labels that carry the widths, as MortalityData takes them."""
        return self.values.set_axis(age_labels(self.values.index.to_numpy(), self.widths))

    @property
    def what(self) -> str:
        """The quantity, for a sentence."""
        return _IN_WORDS.get(self.quantity, self.quantity)

    def called(self, name: str) -> Self:
        """As part of the population that the user picked."""
        if self.country and self.country.endswith(f", {name}"):
            name = self.country  # a published table and its part
        return replace(self, country=name, country_code=None)

    def for_years(self, years: pd.Index) -> Self:
        """On these years; any that it lacks are missing."""
        if years.equals(self.values.columns):
            return self
        columns = self.values.columns.get_indexer(years)
        return replace(
            self,
            values=self.values.reindex(columns=years),
            rows=None if self.rows is None else self.rows[:, columns],
            periods=tuple(period for period in self.periods if middle(period) in years),
        )

    def refuse(self, cells: BoolArray, cause: str) -> None:
        """Raise an error about the earliest row among ``cells``, if there is any."""
        if not cells.any():
            return
        rows = np.zeros(cells.shape, dtype=int) if self.rows is None else self.rows
        i, j = np.argwhere(cells)[np.argmin(rows[cells])]
        row = "" if self.rows is None else f", row {rows[i, j]}"
        cell = f"age {self.values.index[i]} in {self.values.columns[j]}"
        raise DataError(
            f"{self.origin}{row}: {cell} has {self.quantity} {self.values.iat[i, j]:g}. {cause}"
        )
