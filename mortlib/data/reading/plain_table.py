"""Any table in a file of any supported format, as text cells under their row numbers."""

import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data.reading.formats import read_sheets
from mortlib.data.reading.sources.files import File, unpack
from mortlib.data.reading.sources.options import read_options
from mortlib.data.reading.sources.sheets import Sheet, frame_sheet, is_comment, without_collector
from mortlib.data.reading.tables.headers import HEADER_WITHIN, trimmed
from mortlib.data.reading.words.numbers import BadNumber, parse_numbers
from mortlib.data.reading.words.vocabulary import key, plain


@dataclass(frozen=True)
class PlainTable:
    """``cells`` is indexed by the row as an editor numbers it; ``faults`` are ragged rows.

    What was not read is in ``other_sheets`` (all but those known to be empty), ``above`` (the
    lines over the header) and ``skipped`` (the numbers of comment rows). A workbook's errors and
    uncalculated formulas are cells that start with ``#``, unless its format ``hides_errors``.
    """

    origin: str
    cells: pd.DataFrame
    faults: dict[int, str]
    separator: str | None = None
    other_sheets: tuple[str, ...] = ()
    above: tuple[str, ...] = ()
    skipped: tuple[int, ...] = ()
    hides_errors: bool = False

    def numbers(self, column: str, decimal: str | None = None) -> tuple[pd.Series, dict[int, str]]:
        """A column as numbers, NaN where empty or bad, and the cause for each bad row."""
        bad: list[BadNumber] = []
        values = parse_numbers(self.cells[column].tolist(), decimal, self.separator, bad)
        causes = {int(self.cells.index[each.position]): each.cause for each in bad}
        return pd.Series(values, self.cells.index, name=column), causes


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    expected: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> PlainTable:
    """The one table of a file or DataFrame, without blank rows and comments.

    Its header is the first row with most of the ``expected`` names, as ``vocabulary.key`` gives
    them, or else the first of the widest rows. ``sheet`` names a sheet or an R object.
    """

    def merit(rows: list[list[str]]) -> tuple[int, int, int]:
        """Of the best row: how many names it has, its width, and minus its index."""
        top = enumerate(map(trimmed, rows[:HEADER_WITHIN]))
        merits = (
            (named := sum(key(cell) in expected for cell in row), 0 if named else len(row), -i)
            for i, row in top
        )
        return max(merits, default=(0, 0, 0))

    with without_collector():
        if isinstance(source, pd.DataFrame):
            sheets = [frame_sheet(source, by_age=False)]
        else:
            file = File(Path(source).expanduser())
            if not os.path.isfile(file.path):  # noqa: PTH113 (Path.is_file raises on long names)
                raise DataError(f"There is no file {file}.")
            options = read_options(None, {"sheets": sheet and [sheet], "encoding": encoding})
            content, name = unpack(file.read(), file)
            sheets = read_sheets(content, str(file), name, options, lambda rows: merit(rows)[0])
        merits = [merit(each.rows) for each in sheets]
        most = max(named for named, _, _ in merits)
        best = [i for i, (named, width, _) in enumerate(merits) if named == most and named + width]
        if not best:
            raise DataError(f"{sheets[0].origin} is empty.")
        if len(best) > 1:
            listed = plain(", ".join(repr(sheets[i].tab) for i in best), 300)
            raise DataError(f"{source} holds several tables ({listed}). Name one with sheet=.")
        chosen = sheets[best[0]]
        done = {each.tab for each in sheets if each is chosen or not any(map(any, each.rows))}
        tabs = chosen.tabs or [each.tab for each in sheets]
        others = tuple(tab for tab in tabs if tab not in done)
        return replace(_table(chosen, -merits[best[0]][2]), other_sheets=others)


def _table(sheet: Sheet, top: int) -> PlainTable:
    names = trimmed(sheet.rows[top])
    width = len(names)
    rows = {
        index: row
        for index, row in enumerate(sheet.rows[top + 1 :], start=top + 1)
        if any(map(str.strip, row)) and row != sheet.rows[top] and not _is_remark(row)
    }
    faults = {
        index + sheet.first_row: cause
        for index, row in rows.items()
        if len(row) != width and (cause := sheet.misfit(index, width))
    }
    cells = [[*map(str.strip, row[:width]), *[""] * (width - len(row))] for row in rows.values()]
    index = pd.Index(np.fromiter(rows, np.int64) + sheet.first_row, name="row")
    frame = pd.DataFrame(cells, index, names, dtype=object)
    below = enumerate(sheet.rows[top + 1 :], start=top + 1 + sheet.first_row)
    return PlainTable(
        sheet.origin,
        frame,
        faults,
        sheet.separator,
        above=tuple(plain(" ".join(row), 300) for row in sheet.rows[:top] if trimmed(row)),
        skipped=tuple(number for number, row in below if row and _is_remark(row)),
        hides_errors=sheet.hides_errors,
    )


def _is_remark(row: list[str]) -> bool:
    """A member's number may start with # too, but then more cells follow."""
    return row[0][:1] == "#" and is_comment(row) and (row[0][1:2] in " #" or not any(row[1:]))
