"""Eurostat's TSV: ``sex,age,geo\\\\TIME_PERIOD`` in one cell, and flags after the numbers."""

import re
from dataclasses import replace

from mortlib.data.reading.sources.sheets import Sheet

_CORNER = re.compile(r"[\w,]+,\w+\\(?:time|TIME_PERIOD)\s*\t")
_FLAGGED = re.compile(r"\s*([-\d.]+|:)\s*([a-z@CN]*)\s*")
_FLAGS = {"b": "a break in the series", "e": "estimated", "p": "provisional", "u": "unreliable"}


def is_tsv(text: str) -> bool:
    return bool(_CORNER.match(text[:500]))


def from_tsv(sheet: Sheet) -> Sheet:
    """The sheet, split at tabs, with a column for each dimension and without the flags."""
    corner, *years = sheet.rows[0]
    rows = [[*corner.partition("\\")[0].split(","), *years]]
    flags: set[str] = set()
    for row in sheet.rows[1:]:
        cells = row[0].split(",") if row else []
        for cell in row[1:]:
            found = _FLAGGED.fullmatch(cell)
            cells.append(found[1] if found else cell)
            flags.update(found[2] if found else "")
        rows.append(cells)
    meanings = ", ".join(meaning for flag, meaning in _FLAGS.items() if flag in flags)
    notes = (f"Eurostat flags some figures in this file: {meanings}.",) * bool(meanings)
    return replace(sheet, rows=rows, credit="Eurostat", notes=notes)
