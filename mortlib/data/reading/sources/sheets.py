"""Rows of text cells: what every format is turned into."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data.axes import parse_year
from mortlib.data.conversions import SEXES
from mortlib.data.reading.sources.cells import cell_text

MAX_CELLS = 10_000_000

# A spreadsheet's #N/A or #REF! is a damaged cell, not a comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")

NO_LIFE_TABLE = "This table counts accidental deaths only, so it is no life table."


class Caution(str):
    """A note that is also given as a warning, since the numbers may not be what the user thinks."""


@dataclass(frozen=True)
class Sheet:
    """Rows of cells. ``rows[i]`` is what an editor shows as row ``i + first_row``.

    ``tabs`` are the names of all the file's sheets; with ``hides_errors``, an empty cell may be
    an error such as #REF!. The fields from ``decimal`` on are what the format states outside the
    cells: ``part`` names one of a file's several tables, which also answers to its ``aliases``,
    and ``dated_by`` is a text that may name its year.
    """

    origin: str
    file_name: str
    rows: list[list[str]]
    tab: str = ""
    separator: str | None = None
    first_row: int = 1
    tabs: tuple[str, ...] = ()
    hides_errors: bool = False
    decimal: str | None = None
    quantity: str | None = None
    sex: str | None = None
    year: int | None = None
    name: str | None = None
    credit: str | None = None
    notes: tuple[str, ...] = ()
    part: str = ""
    aliases: tuple[str, ...] = ()
    dated_by: str = ""
    projected_from: int | None = None
    select_q: pd.DataFrame | None = None

    def where(self, row: int) -> str:
        number = max(row, 0) + self.first_row
        return f"{self.origin}, row {number}" if number >= 0 else f"{self.origin}, header"

    def error(self, row: int, cause: str) -> DataError:
        return DataError(f"{self.where(row)}: {cause}")

    def misfit(self, index: int, width: int) -> str | None:
        """What is wrong with a row that is not as wide as its header, if anything."""
        row = self.rows[index]
        # A workbook may leave out the empty cells at the end of a row; in text they were lost.
        if not any(map(str.strip, row[width:])) and not (len(row) < width and self.separator):
            return None
        cause = f"the row has {len(row)} cells, but the header has {width}."
        if len(row) > width and self.separator == ",":
            return f"{cause} Numbers with commas in them need quotes, or semicolons between cells."
        return f"{cause} Complete or remove it; write . for a missing value."


def is_comment(row: list[str]) -> bool:
    return bool(_COMMENT.match(row[0]))


def check_cells(count: int, origin: object) -> None:
    """Refuse more cells than the limit."""
    if count > MAX_CELLS:
        raise DataError(
            f"{origin} has more than {MAX_CELLS:,} cells, which is the limit. "
            "Keep only the population and the columns that you need."
        )


@contextmanager
def without_collector() -> Iterator[None]:
    """Rows form no cycles, and searching millions of them for one would take most of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def frame_sheet(
    frame: pd.DataFrame, origin: str = "The DataFrame", file_name: str = "", by_age: bool = True
) -> Sheet:
    """A DataFrame as it would be written to a file. Its rows count from 0.

    The ``attrs`` that mortlib puts on its own tables are heeded.
    With ``by_age``, an index 0, 1, 2 … beside columns of years is refused as ambiguous.
    """
    check_cells(frame.size, origin)
    index = frame.index
    counts_rows = index.names == [None] and isinstance(index, pd.RangeIndex) and 0 in index
    if by_age and counts_rows and all(map(parse_year, frame.columns)):
        raise DataError(
            f"{origin}'s index 0, 1, 2 … could be ages or row numbers. If they are ages, "
            'say so with rename_axis("age").'
        )
    levels = [] if counts_rows else [index.get_level_values(i) for i in range(index.nlevels)]
    columns = [*levels, *(frame.iloc[:, j] for j in range(frame.shape[1]))]
    header = [
        [*(cell_text(level.name) for level in levels), *_texts(frame.columns.get_level_values(i))]
        for i in range(frame.columns.nlevels)
    ]
    for row in header[1:]:
        row[: len(levels)] = [""] * len(levels)
    rows = [*header, *map(list, zip(*map(_texts, columns), strict=True))]
    year = parse_year(frame.attrs.get("year"))
    cohort = "The table follows a cohort; all its rates stand under the year in which it starts."
    notes = (cohort,) * (str(frame.attrs.get("basis")) == "cohort")
    quantity = "q" if str(frame.attrs.get("quantity")) == "q" else None
    return Sheet(
        origin, file_name, rows, first_row=-len(header), year=year, quantity=quantity, notes=notes
    )


def sex_of_frame(frame: pd.DataFrame) -> str | None:
    """The sex that mortlib noted on a table that it made, unless a column has been added for it."""
    sex = frame.attrs.get("sex")
    stated = {"sex", "gender"} & {str(name).lower() for name in frame.columns}
    return sex if isinstance(sex, str) and sex in SEXES and not stated else None


def _texts(column: pd.Series | pd.Index) -> list[str]:
    return list(map(cell_text, column.astype(object).to_numpy(na_value=None).tolist()))
