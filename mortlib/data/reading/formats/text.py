"""Delimited text, in any usual encoding and with any usual separator."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator

from mortlib._core.errors import DataError
from mortlib.data.reading.sources import sheets
from mortlib.data.reading.sources.options import needs
from mortlib.data.reading.sources.sheets import Sheet, check_cells
from mortlib.data.reading.tables.headers import HEADER_WITHIN

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OPEN_GROUP_IN_WORDS = re.compile(r" +(?:and|or|&) +(?:over|older|above|more)\b", re.I)


def decode(content: bytes, origin: str, encoding: str | None, most: int | None = None) -> str:
    """The text, or that of the first ``most`` bytes, with plain line ends."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:1000]
    if not marked and not encoding and start.count(0) > len(start) / 3:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        decoder = codecs.getincrementaldecoder(marked or encoding or "utf-8")()
        text = decoder.decode(content[:most], final=most is None)
    except UnicodeError as error:
        if marked or encoding:
            cause = f"{origin} is not {marked or encoding} text ({error})."
            if marked:
                raise DataError(f"{cause} Copy or download it again.") from None
            raise needs(f"{cause} Try another encoding.", encoding="cp1252") from None
        # Numbers and the known headers are the same in every code page; only names could differ.
        text = content[:most].decode("cp1252", errors="replace")
    if "\0" in text:
        raise DataError(f"{origin} is not a text file. Save the data as CSV or xlsx.")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text or text.isspace():
        raise DataError(f"{origin} is empty.")
    return text


def separator(text: str, has_header: Callable[[list[list[str]]], object]) -> str:
    """The first separator under which a header appears; failing that, the commonest."""
    lines = [line[:50_000] for line in text[:2_000_000].split("\n")[: HEADER_WITHIN + 10]]
    marks = [mark for mark in "\t;,|" if any(mark in line for line in lines)]
    if not marks:
        return " "
    for mark in [*marks, " "]:
        try:
            if has_header(list(_split(lines, mark))):
                return mark
        except csv.Error:
            continue
    filled = list(filter(None, lines))
    common = [mark for mark in marks if sum(mark in line for line in filled) > len(filled) / 2]
    return common[0] if common else " "


def split(text: str, origin: str, name: str, separator: str) -> Sheet:
    """The text as a sheet."""
    check_cells(text.count("\n"), origin)
    if separator != " ":
        check_cells(text.count(separator), origin)
    rows, cells = [], 0
    try:
        for row in _split(text.split("\n"), separator):
            cells += len(row) or 1
            if cells > sheets.MAX_CELLS:
                check_cells(cells, origin)
            rows.append(row)
    except csv.Error as error:
        raise DataError(f"{origin} is not a table ({error}). Look for an unclosed quote.") from None
    return Sheet(origin, name, rows, separator=separator)


def _split(lines: list[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        if _OPEN_GROUP_IN_WORDS.search("\n".join(lines[:500] + lines[-500:])):
            lines = [_OPEN_GROUP_IN_WORDS.sub("+", line) for line in lines]
        if not any('"' in line for line in lines):
            yield from (line.split(None, sheets.MAX_CELLS) for line in lines)
            return
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False)
    done = 0
    for row in reader:
        yield row
        done += 1
        if reader.line_num > done:
            if sum(map(len, row)) > 1000 + 20 * len(row):
                raise csv.Error(f"the cell in row {done} runs on to row {reader.line_num}")
            # A quoted line break takes up lines; blank rows keep the numbering true.
            yield from ([] for _ in range(reader.line_num - done))
            done = reader.line_num
