"""Read a table with a row for each person, and report all its bad rows at once.

Whatever the table holds that is not used, or is used in doubt, is named in one warning. No message
quotes a cell, since messages reach logs and pages and the rows are personal data.
"""

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.data.conversions import SEXES
from mortlib.data.reading.plain_table import PlainTable, read_table
from mortlib.data.reading.words.vocabulary import plain, sexes_of
from mortlib.data.records.cells import Column
from mortlib.data.records.columns import Layout, Names
from mortlib.data.records.dates import AMBIGUOUS, order_shown, read_dates
from mortlib.data.records.faults import BadRowsError, Rows, bad_rows, in_words
from mortlib.data.records.large_files import read_large_csv
from mortlib.data.records.names import Unit
from mortlib.data.records.surroundings import passed_over

__all__ = ["BadRowsError", "Day", "Records", "Source", "bad_rows"]

Source: TypeAlias = pd.DataFrame | str | Path
Day = str | datetime.date | np.datetime64
Result = TypeVar("Result")

_YES, _NO = ("1", "1.0", "true", "yes", "y"), ("0", "0.0", "false", "no", "n")
_RAGGED = "too many or too few cells"


class Records:
    """The columns called ``names``, by those names, by usual ones, or as ``columns`` says."""

    def __init__(
        self,
        source: Source,
        names: Collection[str],
        *,
        columns: Mapping[str, str] | None = None,
        ignore: Collection[str] = (),
        decimal: str | None = None,
        day_first: bool | None = None,
        sheet: str | Sequence[str] | None = None,
        encoding: str | None = None,
    ) -> None:
        self.names = Names(names, columns, ignore)
        self._decimal, self._day_first = decimal, day_first
        self.from_zero = isinstance(source, pd.DataFrame)
        sheets = (
            list(dict.fromkeys(sheet)) if isinstance(sheet, list | tuple) and sheet else [sheet]
        )
        tables = [_table(source, self.names.expected, one, encoding) for one in sheets]
        layouts = [self.names.lay_out(table.cells, table.origin) for table in tables]
        self.origin, self._separator = tables[0].origin, tables[0].separator
        self.index, layout = tables[0].cells.index, layouts[0]
        self.rows: Rows = np.arange(len(self.index)) if self.from_zero else self.index.to_numpy()
        if len({table.origin for table in tables}) < len(tables):
            raise DataError(f"{self.origin} is not a workbook, so leave out sheet=.")
        if len(tables) > 1:
            pairs = [(s, row) for s, t in zip(sheets, tables, strict=True) for row in t.cells.index]
            self.rows = self.index = pd.MultiIndex.from_tuples(pairs, names=["sheet", "row"])
            self.origin = str(source)
            layout = Layout.stacked(layouts, [len(table.cells) for table in tables])
        #: The columns that are read, by mortlib's names, and the rest by their headers.
        self.columns, self.others = layout.found, layout.others
        self._notes = layout.notes + passed_over(tables, layouts, sheets, self.names)
        self._ragged = np.concatenate([t.cells.index.isin(list(t.faults)) for t in tables])
        self._start()

    def _start(self) -> None:
        self._faults: dict[str, BoolArray] = {}
        self._doubts: dict[str, BoolArray | None] = {}
        self._kept = np.ones(len(self.rows), dtype=bool)
        self.complain(self._ragged, _RAGGED)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def need(self, *choices: str) -> None:
        """Refuse a table that has none of these columns, or no rows."""
        if not any(name in self for name in choices):
            found = ", ".join(self.columns) or "none"
            raise DataError(
                f"{self.origin} needs a column {' or '.join(map(repr, choices))}. Of those that "
                f"mortlib reads it has: {found}. Rename yours, or give "
                f"columns={{{choices[0]!r}: 'its name'}}."
            )
        if not len(self.rows):
            raise DataError(f"{self.origin} has no rows.")

    def given(self, name: str) -> BoolArray:
        """Where the column has something, readable or not."""
        return self.columns[name].given if name in self else np.zeros(len(self.rows), dtype=bool)

    def among(self, name: str, words: Collection[str]) -> BoolArray:
        """Where a cell is one of these words."""
        return self.columns[name].among(words) if name in self else self.given(name)

    def numbers(
        self,
        name: str,
        least: float,
        most: float,
        hint: str = "",
        *,
        words: Mapping[str, float] | None = None,
    ) -> FloatArray:
        """NaN where a cell is empty or bad. ``words`` are those that stand for a number."""
        if name not in self:
            return np.full(len(self.rows), np.nan)
        column = self.columns[name]
        values, faults = column.numbers(self._decimal, self._separator, words or {}, most <= 1)
        for cause, where in faults.items():
            self.complain(where, f"{name} {cause}")
        # Under a header that says %, a spreadsheet's cell that shows 2% still holds 0.02.
        if column.unit.percent and (np.abs(values) > most).sum() > (np.abs(values) > 0).sum() / 2:
            values = values / 100
        values = values if column.unit.scale == 1 else values * column.unit.scale
        outside = (values < least) | (values > most)
        wrong = f"not between {least:g} and {most:g}" if most < 1e12 else "negative or infinite"
        self.complain(outside, f"{name} is {wrong}{hint}")
        return np.where(outside, np.nan, values)

    def dates(self, name: str) -> np.ndarray:
        """Days, and NaT where a cell is empty or bad."""
        if name not in self:
            return np.full(len(self.rows), "NaT", dtype="datetime64[D]")
        column = self.columns[name]
        codes, texts = column.texts
        order = column.unit.day_first if self._day_first is None else self._day_first
        days, causes = read_dates(texts, order)
        if (causes == AMBIGUOUS).any():
            dated = [one.texts[1] for other, one in self.columns.items() if "date" in other]
            days, causes = read_dates(texts, order_shown(pd.concat(dated)))
        for cause in np.unique(causes[causes != ""]):
            self.complain((causes == cause)[codes], f"{name} {cause}")
        return days[codes]

    def sexes(self, name: str) -> IntArray:
        """Positions in ``SEXES``, and -1 where a cell is empty or bad."""
        if name not in self:
            return np.full(len(self.rows), -1)
        codes, texts = self.columns[name].texts
        labels = {text for text in texts if text}
        if len({label.lower() for label in labels}) == 1:
            # M alone is a man, but a woman if the file has H for hombre in its other column.
            others = (one.texts[1] for other, one in self.columns.items() if "sex" in other)
            labels = {text for own in others for text in own if text}
        found = sexes_of(labels, codes={})
        sexes = np.array([SEXES.index(found[t]) if found.get(t) else -1 for t in texts])[codes]
        self.complain(
            (sexes < 0) & self.given(name), f"{name} is not a word such as female or male"
        )
        return sexes

    def flags(self, name: str, empty: bool | None = None) -> BoolArray:
        """A column of yes and no. Without a meaning for ``empty``, no cell may be."""
        if name not in self:
            return np.full(len(self.rows), bool(empty))
        codes, texts = self.columns[name].texts
        words = texts.str.lower().replace("", str(empty).lower())
        self.complain(~words.isin(_YES + _NO).to_numpy()[codes], f"{name} is not 1 or 0, yes or no")
        return words.isin(_YES).to_numpy()[codes]

    def other(self, header: str) -> FloatArray | pd.Categorical:
        """A column that is not read, as numbers if all its cells are, and otherwise as text."""
        column = Column(header, self.others[header], Unit(""))
        values, faults = column.numbers(self._decimal, self._separator, {}, share=False)
        if not any(where.any() for where in faults.values()):
            return values
        codes, texts = column.texts
        return pd.Categorical(texts.mask(texts == ""))[codes]

    def complain(self, where: BoolArray, cause: str) -> None:
        """These rows are refused."""
        if where.any():
            self._faults[cause] = where | self._faults.get(cause, False)

    def doubt(self, words: str, where: BoolArray | None = None) -> None:
        """Add to the warning. With ``where``, only if it holds somewhere; ``{}`` names the rows."""
        if where is None or where.any():
            self._doubts[words] = where

    def leave_out(self, where: BoolArray, words: str) -> None:
        """These rows are not used, so that nothing else is said of them; ``{}`` names them."""
        if where.any():
            self.doubt(words.format(self._in_words(where)))
            self._kept &= ~where | self._ragged

    def leave_column(self, name: str, why: str) -> None:
        """This column is not used."""
        header = plain(self.columns.pop(name).header)
        self._notes.append(
            f"The column {header!r} is not read, because as {name!r} {why}. Mend that if it "
            f"matters, or else give ignore=[{header!r}]."
        )

    def settle(self, read: Callable[[], Result], unsure: Collection[str]) -> Result:
        """Call ``read``, leaving out any column that evidently is not what its header suggests.

        That is a guessed or ``unsure`` column which makes most of its rows bad.
        """
        result = read()
        for name, column in list(self.columns.items()):
            if not (faults := self._standing()) or not (column.guessed or name in unsure):
                continue
            state = self._faults, self._doubts, self._kept
            del self.columns[name]
            self._start()
            try:
                other, left = read(), self._standing()
            except DataError:
                other, left = result, faults
            self.columns[name] = column
            cured = {cause: where for cause, where in faults.items() if cause not in left}
            mended = np.any(list(cured.values()), axis=0)
            if set(left) < set(faults) and 2 * np.sum(mended) > column.given.sum():
                self.leave_column(name, f"it makes most of its rows bad ({'; '.join(cured)})")
                result = other
            else:
                self._faults, self._doubts, self._kept = state
        return result

    def close(self, used: Collection[str] = ()) -> BoolArray:
        """Raise one error for all the complaints, or else give one warning for all the doubts.

        ``used`` are other columns that served. The rows that are kept are marked in the result.
        """
        if faults := self._standing():
            rows = {cause: self.rows[where] for cause, where in faults.items()}
            guesses = [
                f"\nThe column {plain(column.header)!r} was read as {name!r}. "
                "If it is something else, list it in ignore=."
                for name, column in self.columns.items()
                if column.guessed and any(name.split("_")[0] in cause for cause in faults)
            ]
            raise bad_rows(self.origin, rows, self.from_zero, "".join(guesses))
        unused = [header for header in self.names.unused(self.others) if header not in used]
        notes = self._notes + self.names.of_the_unused(unused, self.columns)
        for words, where in self._doubts.items():
            if where is None or (where := where & self._kept).any():
                notes.append(words if where is None else words.format(self._in_words(where)))
        if notes:
            warn(f"{self.origin}:" + (" " if len(notes) == 1 else "\n- ") + "\n- ".join(notes))
        if not self._kept.all():
            self.rows, self.index = self.rows[self._kept], self.index[self._kept]
        return self._kept

    def _standing(self) -> dict[str, BoolArray]:
        faults = {cause: where & self._kept for cause, where in self._faults.items()}
        return {cause: where for cause, where in faults.items() if where.any()}

    def _in_words(self, where: BoolArray) -> str:
        return in_words(self.rows[where]) + " (counted from 0)" * self.from_zero


def _table(source: Source, expected: set[str], sheet: Any, encoding: str | None) -> PlainTable:
    if isinstance(source, pd.DataFrame):
        return PlainTable("The table", source, {})
    if not isinstance(source, str | PathLike):
        raise DataError(f"Give a DataFrame or a file's path, not a {type(source).__name__}.")
    large = read_large_csv(Path(source), expected, encoding)
    return large or read_table(source, expected=expected, sheet=sheet, encoding=encoding)
