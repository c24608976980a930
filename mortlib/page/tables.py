"""Tables as HTML and as CSV, in both of which a user's labels stay plain text."""

import re
from collections.abc import Sequence
from decimal import Decimal
from html import escape
from itertools import groupby
from typing import Any

import pandas as pd

_NUMBER = re.compile(r"[<>≤≥≈±+−-]? ?\d[\d,.]*(e[+−-]?\d+)?")
_ONE_NUMBER = re.compile(r"[+−-]?(\d+|\d{1,3}(,\d{3})+)(\.\d+)?%?")
# Text up to this length stays on one line.
_LONGEST_LABEL = 32


def html_table(
    headers: Sequence[tuple[str, ...]],
    columns: Sequence[Sequence[str]],
    caption: str,
    *,
    labels: int = 0,
    links: Sequence[str | None] = (),
) -> str:
    """A table of ``columns`` of text, the first ``labels`` of which name the rows.

    A header has one entry for each level. ``links`` are the addresses that the rows lead to.
    """
    kinds = [_kind(column, position < labels) for position, column in enumerate(columns)]
    cells = [[escape(text, quote=False) for text in column] for column in columns]
    for row, link in enumerate(links):
        if link:
            cells[0][row] = f'<a href="{escape(link)}">{cells[0][row]}</a>'
    body = [
        "".join(f"<td{kind}>{text}</td>" for kind, text in zip(kinds, row, strict=True))
        for row in zip(*cells, strict=True)
    ]
    lines = [
        # MathJax must not read a label as maths. A keyboard can scroll only what takes the focus.
        '<div class="mortlib-frame mathjax_ignore" tabindex="0"><table class="mortlib-table">',
        f"<caption>{escape(caption, quote=False)}</caption>",
        "<thead>",
        *(f"<tr>{row}</tr>" for row in _header_rows(headers, kinds)),
        "</thead><tbody>",
        *(f"<tr>{row}</tr>" for row in body),
        "</tbody></table></div>",
    ]
    return "\n".join(lines)


def names_its_rows(frame: pd.DataFrame) -> bool:
    """Whether the index says something, rather than counting rows."""
    return not isinstance(frame.index, pd.RangeIndex) or bool(frame.index.name)


def csv_table(frame: pd.DataFrame) -> str:
    """``frame`` in full precision, with no text that a spreadsheet would run as a formula."""
    inert = frame.map(_as_number).map(_inert).rename(index=_inert, columns=_inert)
    inert = inert.rename_axis(index=_inert, columns=_inert)
    return inert.to_csv(index=names_its_rows(frame), lineterminator="\n")


def _kind(column: Sequence[str], is_label: bool) -> str:
    """The class attribute that sets text to the left and lets sentences wrap."""
    filled = [text for text in column if text not in ("", "–")]
    if max(map(len, filled), default=0) > _LONGEST_LABEL:
        return ' class="prose"'
    numbers = sum(bool(_NUMBER.match(text)) for text in filled)
    return ' class="text"' if is_label or 2 * numbers < len(filled) else ""


def _header_rows(headers: Sequence[tuple[str, ...]], kinds: Sequence[str]) -> list[str]:
    rows = []
    for level in range(1, max(map(len, headers), default=0)):
        row = ""
        for path, group in groupby(header[:level] for header in headers):
            span = len(list(group))
            row += (
                f'<th colspan="{span}">{escape(path[-1])}</th>' if path[-1] else "<th></th>" * span
            )
        rows.append(row)
    names = (escape(header[-1], quote=False) for header in headers)
    return [*rows, "".join(f"<th{k}>{name}</th>" for k, name in zip(kinds, names, strict=True))]


def _as_number(value: Any) -> Any:
    """Text that shows one number, such as ``+6.8%`` or ``−1,234``, as that number."""
    if not (isinstance(value, str) and _ONE_NUMBER.fullmatch(value)):
        return value
    digits = value.replace("−", "-").replace(",", "").lstrip("+")
    return f"{Decimal(digits[:-1]) / 100:f}" if digits.endswith("%") else digits


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if risky and not _NUMBER.fullmatch(value) else value
