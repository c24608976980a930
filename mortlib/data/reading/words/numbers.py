"""Cells as numbers, whichever decimal mark and thousands separator they use."""

import re
from collections.abc import Sequence

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.data.reading.sources.options import needs
from mortlib.data.reading.words.vocabulary import plain

_MISSING = frozenset(
    [
        *("", ".", "..", "...", "…", ":", "na", "n/a", "n.a.", "nan", "null", "none"),
        *("#n/a", "#div/0!", "not applicable", "not available", "suppressed", "missing"),
        "unreliable",
    ]
)
_SPACING = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_LOOKALIKES = str.maketrans("−．，０１２３４５６７８９", "-.,0123456789")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_SURELY_A_POINT = re.compile(r"\.(?:\d\d?(?!\d)|\d{4})|(?<!\d)0\.\d")


class BadNumber(Exception):
    """The cell at ``position`` cannot be read, for this ``cause``; decimal ``marks`` may help."""

    def __init__(self, position: int, cause: str, marks: str = "") -> None:
        self.position, self.cause, self.marks = position, cause, marks

    def error(self, where: str) -> DataError:
        message = f"{where} {self.cause}"
        choices = [{"decimal": mark} for mark in self.marks]
        return needs(message, *choices) if choices else DataError(message)


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in some convention."""
    return bool(re.fullmatch(r"\s*[-+]?[., ]*\d[-+\d., ]*(?:[eE][-+]?\d+)?\s*", cell[:100]))


def parse_numbers(
    cells: Sequence[str],
    decimal: str | None,
    separator: str | None,
    faults: list[BadNumber] | None = None,
) -> FloatArray:
    """All the numbers of one sheet, which share a decimal mark. Missing cells are NaN.

    The first bad cell is raised, unless there is a list of ``faults`` to add them all to.
    """
    joined = " ".join(cells)
    points = (
        decimal == "." or separator == "," or "." not in joined or _SURELY_A_POINT.search(joined)
    )
    if decimal != "," and points and "_" not in joined:
        try:
            return np.array(["nan" if cell in _MISSING else cell for cell in cells], dtype=float)
        except ValueError:
            pass  # the careful reading below finds out why
    texts = [_SPACING.sub("", cell.strip().lower()).translate(_LOOKALIKES) for cell in cells]
    mark = decimal or _decimal_mark(texts) or ("." if separator == "," else None)
    grouping = "." if mark == "," else ","
    values = np.full(len(texts), np.nan)
    for position, text in enumerate(texts):
        if not mark and _EITHER.fullmatch(text):
            cause = (
                f"{text!r} could be a decimal or thousands, and no other number settles it. "
                'Set the option decimal to "." or ",".'
            )
            fault = BadNumber(position, cause, ".," if text[-4] == "." else ",.")
        elif _NUMBER[mark or "."].fullmatch(text):
            values[position] = float(text.replace(grouping, "").replace(",", "."))
            continue
        elif text in _MISSING:
            continue
        else:
            fault = BadNumber(position, _why_not(cells[position], text, mark or "."))
        if faults is None:
            raise fault
        faults.append(fault)
    return values


def _decimal_mark(texts: list[str]) -> str | None:
    for text in texts:
        if "." in text or "," in text:
            possible = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(possible) == 1:
                return possible[0]
    return None


def _why_not(cell: str, text: str, mark: str) -> str:
    shown = repr(plain(cell, 40))
    if text in ("-", "–", "—"):
        return f"{shown} could mean zero or missing. Write 0, or leave the cell empty."
    if text.endswith(("%", "‰")):
        return f"{shown} is not a plain number. Write rates as fractions, such as 0.012."
    if any(pattern.fullmatch(text) for pattern in _NUMBER.values()):
        return f"{shown} does not fit the decimal mark {mark!r} of the others. Use only one."
    return f"{shown} is not a number. Correct it, or leave the cell empty if it is missing."
