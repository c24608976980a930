"""Read a table with a row for each person, and report all its bad rows at once.

No message quotes a cell, since messages reach logs and pages and the rows are personal data.
"""

import datetime
import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.data.axes import spans
from mortlib.data.conversions import SEXES
from mortlib.data.reading.plain_table import PlainTable, read_table
from mortlib.data.reading.words.vocabulary import key, sexes_of
from mortlib.data.records.dates import read_dates
from mortlib.data.records.large_files import read_large_csv

Source: TypeAlias = pd.DataFrame | str | Path
Day = str | datetime.date | np.datetime64

_ALSO_CALLED = {
    "sex": ("gender",),
    "amount": ("pension", "annual_pension", "yearly_pension"),
    "date_of_birth": ("dob", "birth_date", "born"),
    "spouse_date_of_birth": ("spouse_dob", "spouse_birth_date"),
    "sum_assured": ("sum_insured",),
    "died": ("dead",),
    "exposure": ("exposures",),
}
_NOTHING = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "-")
_YES, _NO = ("1", "1.0", "true", "yes", "y"), ("0", "0.0", "false", "no", "n")


class BadRowsError(DataError):
    """Some rows cannot be used. ``rows`` lists every one of them, with its cause."""

    rows: pd.DataFrame


class Records:
    """The columns called ``names``, by their own names or by those that ``columns`` gives."""

    def __init__(
        self,
        source: Source,
        names: Collection[str],
        *,
        columns: Mapping[str, str] | None = None,
        ignore: Collection[str] = (),
        decimal: str | None = None,
        day_first: bool | None = None,
        **options: Any,
    ) -> None:
        known = {
            key(other): name for name in names for other in (name, *_ALSO_CALLED.get(name, ()))
        }
        if unknown := set(columns or {}) - set(names):
            raise DataError(
                f"columns maps mortlib's names to yours, and {min(unknown)!r} is none of them. "
                f"Choose from: {', '.join(names)}."
            )
        known = {word: name for word, name in known.items() if name not in (columns or {})}
        known |= {key(theirs): name for name, theirs in (columns or {}).items()}
        self._ignored = {key(name) for name in ([ignore] if isinstance(ignore, str) else ignore)}
        known = {word: name for word, name in known.items() if word not in self._ignored}
        self._decimal, self._day_first = decimal, day_first
        self._faults: dict[str, BoolArray] = {}
        self._distinct: dict[str, tuple[IntArray, pd.Series]] = {}
        self._separator, self.from_zero = None, isinstance(source, pd.DataFrame)
        if isinstance(source, pd.DataFrame):
            # Turning a million rows of numbers into text, to read them back, would take minutes.
            self.origin, self._cells, self.rows = "The table", source, np.arange(len(source))
        else:
            if not isinstance(source, str | PathLike):
                raise DataError(
                    f"Give a DataFrame or a file's path, not a {type(source).__name__}."
                )
            file = read_large_csv(Path(source), known, options.get("encoding"))
            file = file or read_table(source, expected=tuple(known), **options)
            self.origin, self._cells, self._separator = file.origin, file.cells, file.separator
            self.rows = self._cells.index.to_numpy()
            self.complain(np.isin(self.rows, list(file.faults)), "too many or too few cells")
        self.index = self._cells.index
        self._headers = self._find(known, columns or {})

    def __contains__(self, name: str) -> bool:
        return name in self._headers

    def need(self, *choices: str) -> None:
        """Refuse a table that has none of these columns, or no rows."""
        if not any(name in self for name in choices):
            found = ", ".join(self._headers) or "none"
            raise DataError(
                f"{self.origin} needs a column {' or '.join(map(repr, choices))}. Of those that "
                f"mortlib reads it has: {found}. Rename yours, or give "
                f"columns={{{choices[0]!r}: 'its name'}}."
            )
        if not len(self.rows):
            raise DataError(f"{self.origin} has no rows.")

    def given(self, name: str) -> BoolArray:
        """Where the column has something, readable or not."""
        if name not in self:
            return np.zeros(len(self.rows), dtype=bool)
        if pd.api.types.is_numeric_dtype(column := self._column(name)):
            return column.notna().to_numpy()
        codes, texts = self._texts(name)
        return (texts != "").to_numpy()[codes]

    def numbers(self, name: str, least: float, most: float, hint: str = "") -> FloatArray:
        """NaN where a cell is empty or bad."""
        if name not in self:
            return np.full(len(self.rows), np.nan)
        column = self._column(name)
        if column.dtype.kind in "iuf":
            values = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            values = self._parsed(name, percent=most <= 1)
        outside = (values < least) | (values > most)
        wrong = f"not between {least:g} and {most:g}" if most < 1e12 else "negative or infinite"
        self.complain(outside, f"{name} is {wrong}{hint}")
        return np.where(outside, np.nan, values)

    def dates(self, name: str) -> np.ndarray:
        """Days, and NaT where a cell is empty or bad."""
        if name not in self:
            return np.full(len(self.rows), "NaT", dtype="datetime64[D]")
        codes, texts = self._texts(name)
        days, causes = read_dates(texts, self._day_first)
        for cause in np.unique(causes[causes != ""]):
            self.complain((causes == cause)[codes], f"{name} {cause}")
        return days[codes]

    def sexes(self, name: str) -> IntArray:
        """Positions in ``SEXES``, and -1 where a cell is empty or bad."""
        if name not in self:
            return np.full(len(self.rows), -1)
        codes, texts = self._texts(name)
        found = sexes_of([text for text in texts if text], codes={})
        sexes = np.array([SEXES.index(found[t]) if found.get(t) else -1 for t in texts])[codes]
        self.complain(
            (sexes < 0) & self.given(name), f"{name} is not a word such as female or male"
        )
        return sexes

    def words(self, name: str) -> pd.Categorical:
        """The cells in lower case, and NaN where empty."""
        if name not in self:
            return pd.Categorical.from_codes(np.full(len(self.rows), -1), pd.Index([], dtype=str))
        codes, texts = self._texts(name)
        lower, words = pd.factorize(
            texts.str.lower().str.replace(r"[\s_-]+", " ", regex=True).mask(texts == ""), sort=True
        )
        return pd.Categorical.from_codes(lower[codes], words.astype(str))

    def labels(self, name: str) -> np.ndarray:
        """The cells as text."""
        codes, texts = self._texts(name)
        return texts.to_numpy()[codes]

    def take_words(self, name: str, words: Collection[str]) -> BoolArray:
        """Where a cell is one of these words. From then on it counts as empty."""
        if name not in self or pd.api.types.is_numeric_dtype(self._column(name)):
            return np.zeros(len(self.rows), dtype=bool)
        codes, texts = self._texts(name)
        found = texts.str.lower().isin(words)
        self._distinct[name] = codes, texts.mask(found, "")
        return found.to_numpy()[codes]

    def flags(self, name: str, empty: bool | None = None) -> BoolArray:
        """A column of yes and no. Without a meaning for ``empty``, no cell may be."""
        if name not in self:
            return np.full(len(self.rows), bool(empty))
        codes, texts = self._texts(name)
        words = texts.str.lower().replace("", str(empty).lower())
        self.complain(~words.isin(_YES + _NO).to_numpy()[codes], f"{name} is not 1 or 0, yes or no")
        return words.isin(_YES).to_numpy()[codes]

    def complain(self, where: BoolArray, cause: str) -> None:
        if where.any():
            self._faults[cause] = where | self._faults.get(cause, False)

    def close(self) -> None:
        """Raise one error for all the complaints."""
        if self._faults:
            rows = {cause: self.rows[where] for cause, where in self._faults.items()}
            raise bad_rows(self.origin, rows, self.from_zero)

    def _column(self, name: str) -> pd.Series:
        return self._cells[self._headers[name]]

    def _texts(self, name: str) -> tuple[IntArray, pd.Series]:
        """Each distinct cell as text, and every row's position among them."""
        if name not in self._distinct:
            codes, cells = pd.factorize(self._column(name))
            texts = pd.Series([*(str(cell).strip() for cell in cells), ""], dtype=object)
            self._distinct[name] = codes, texts.mask(texts.isin(_NOTHING), "")
        return self._distinct[name]

    def _parsed(self, name: str, percent: bool) -> FloatArray:
        codes, texts = self._texts(name)
        distinct = PlainTable(self.origin, texts.to_frame("cell"), {}, self._separator)
        values = distinct.numbers("cell", self._decimal)[0].to_numpy()[codes]
        if percent:
            digits = texts.str.extract(r"^(-?\d+(?:[.,]\d+)?)\s*%$")[0].str.replace(",", ".")
            values = np.where(
                digits.isna().to_numpy()[codes],
                values,
                digits.astype(float).to_numpy()[codes] / 100,
            )
        unread = np.isnan(values) & (texts != "").to_numpy()[codes]
        if unread.any():
            doubtful = texts.str.fullmatch(r"-?\d{1,3}[.,]\d{3}").to_numpy(dtype=bool)[codes]
            remedy = 'give decimal="." or decimal=","'
            self.complain(unread & doubtful, f"{name} may be in thousands or in decimals: {remedy}")
            self.complain(unread & ~doubtful, f"{name} is not a number")
        return values

    def _find(self, known: Mapping[str, str], named: Mapping[str, str]) -> dict[str, Any]:
        headers: dict[str, Any] = {}
        for header in self._cells.columns:
            if (name := known.get(key(header))) in headers:
                raise DataError(f"{self.origin} has two columns for {name!r}. Remove one of them.")
            if name:
                headers[name] = header
        if absent := [theirs for name, theirs in named.items() if name not in headers]:
            raise DataError(f"{self.origin} has no column {absent[0]!r}, which columns names.")
        for name, header in headers.items():
            # A remark in brackets is no part of a column's name, and yet may change its meaning.
            unit = re.search(r"[(\[].*(month|week|quarter|000|thousand|%)", str(header).lower())
            if unit and name not in named:
                raise DataError(
                    f"{self.origin} has a column {header!r}, but mortlib reads years, fractions "
                    "and whole yearly amounts. Convert it, and take the remark off its name."
                )
        missing = [word for word, name in known.items() if name not in headers]
        for header in self._cells.columns if headers else ():
            near = get_close_matches(key(header), missing, n=1, cutoff=0.8)
            if near and key(header) not in {*known, *self._ignored}:
                warn(f"{self.origin}: the column {header!r} is not read. Is it {known[near[0]]!r}?")
        return headers


def bad_rows(origin: str, rows: Mapping[str, IntArray], counted_from_zero: bool) -> BadRowsError:
    """One error for all ``rows``, which are listed by their cause."""
    table = pd.concat(pd.DataFrame({"row": own, "cause": cause}) for cause, own in rows.items())
    count = table["row"].nunique()
    lines = [
        f"  {cause}: row{'s' * (len(own) > 1)} {spans(own, most=12)}" for cause, own in rows.items()
    ]
    error = BadRowsError(
        f"{origin} has {count:,} bad row{'s' * (count > 1)}"
        f"{' (counted from 0)' * counted_from_zero}. Mend or remove each:\n" + "\n".join(lines)
    )
    error.rows = table.sort_values("row", kind="stable", ignore_index=True)
    return error
