"""A quick way into a large, regular CSV file, whose cells the tolerant reader would not hold."""

import io
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from mortlib.data.reading.plain_table import PlainTable
from mortlib.data.reading.words.vocabulary import key

LARGE_BYTES = 10_000_000


def read_large_csv(
    path: Path, expected: Collection[str], encoding: str | None
) -> PlainTable | None:
    """The cells as text, if the file is large and has a header and then only full rows."""
    try:
        if path.suffix.lower() not in (".csv", ".tsv", ".txt") or path.stat().st_size < LARGE_BYTES:
            return None
        content = path.read_bytes().rstrip(b"\r\n")
        header = content[: content.index(b"\n")].decode(encoding or "utf-8-sig")
        separator = max(",;\t|", key=header.count)
        names = [name.strip().strip('"') for name in header.split(separator)]
        known = sum(key(name) in expected for name in names)
        raw = np.frombuffer(content, np.uint8)
        unquoted = ~np.logical_xor.accumulate(raw == ord('"'))
        marks = raw[unquoted & ((raw == ord(separator)) | (raw == ord("\n")))]
        # Every row must end after exactly as many separators as the header has.
        ends = np.flatnonzero(np.append(marks, ord("\n")) == ord("\n"))
        if known < 2 or (np.diff(ends, prepend=-1) != len(names)).any():
            return None
        cells = pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            dtype=object,
            na_filter=False,
            encoding=encoding,
        )
    except (OSError, ValueError, LookupError):
        return None
    rows = pd.RangeIndex(2, 2 + len(cells), name="row")
    cells = cells.set_axis(names, axis=1).set_axis(rows)
    return PlainTable(str(path), cells, {}, separator)
