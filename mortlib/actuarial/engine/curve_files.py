"""Read maturities and yields from a file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.data.axes import spans
from mortlib.data.reading.plain_table import PlainTable, read_table
from mortlib.data.reading.words.vocabulary import key

_MATURITY = ("maturity", "maturities", "term", "tenor", "duration", "time", "t", "year", "years")
_YIELD = (
    *("yield", "yields", "rate", "spot", "spotrate", "zero", "zerorate", "zerocouponyield"),
    *("discount", "discountrate", "interest", "interestrate", "inflation", "inflationrate"),
)
_UNITS = {r"%|per ?cent": 100, r"\bbps?\b|basis points": 10_000, r"month": 12}


def read_curve(
    source: str | Path | pd.DataFrame, column: str | None, sheet: str | None
) -> tuple[FloatArray, FloatArray]:
    wanted = _YIELD if column is None else (key(column),)
    table = read_table(source, expected=(*_MATURITY, *wanted), sheet=sheet)
    names = [
        _column(table, _MATURITY, "maturity", "Keep one, and call it maturity."),
        _column(table, wanted, column or "yield", "Call yours yield, or name it with column=."),
    ]
    unread = [f"the column {name!r}" for name in table.cells if name and name not in names]
    unread = unread * (column is None) + [f"the sheet {name!r}" for name in table.other_sheets]
    if unread and sheet is None:
        warn(f"{table.origin}: the curve is {names[1]!r}. Not read: {', '.join(unread)}.")
    maturities, yields = (_numbers(table, name) for name in names)
    bad = np.union1d(table.cells.index[np.isnan(maturities + yields)], list(table.faults))
    if bad.size:
        raise DataError(
            f"{table.origin} lacks a maturity or a yield that can be read, in row "
            f"{spans(bad.astype(int), most=12)}. Mend or remove each."
        )
    return maturities, yields


def _column(table: PlainTable, words: tuple[str, ...], name: str, remedy: str) -> str:
    found = [header for header in table.cells if key(header) in words]
    if len(found) != 1:
        raise DataError(
            f"{table.origin} needs one column of the {name}, and has {len(found)} among "
            f"{', '.join(map(repr, table.cells.columns[:12]))}. {remedy}"
        )
    return str(found[0])


def _numbers(table: PlainTable, name: str) -> FloatArray:
    """In years or as fractions, whether the unit is in the header or in the cells."""
    texts = table.cells[name].astype(str)
    bare = texts.str.replace(r"\s*%$|(?<=\d)\s*[yY](ears?|rs?)?$", "", regex=True)
    # No yield or maturity is in thousands, so a lone point or comma marks the decimals.
    decimal = "," if bare.str.contains(",").any() else "."
    values = PlainTable(table.origin, bare.to_frame(name), {}).numbers(name, decimal)[0].to_numpy()
    unit = next((size for word, size in _UNITS.items() if re.search(word, name.lower())), 1)
    return np.asarray(values / np.where(texts.str.endswith("%"), 100, unit))
