"""A recorded table: how it is written, and the one test of whether its file is stale."""

import csv
import io
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.files import write_atomically

_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?)")
_NOISE_IN_PROSE = 0.05
_SHARE_THAT_MAY_JUMP = 0.1

Rows = list[list[str]]


@dataclass(frozen=True, eq=False)
class Table:
    """What a recipe computed for ``data/results/NAME.csv``. The frame's index names its rows.

    Processors round differently and optimizers stop at slightly different points. So a float is
    current within ``rtol``, ``atol`` or one unit of its last written digit, whichever is widest.
    Whole numbers and text must be equal.
    """

    name: str
    frame: pd.DataFrame
    _: KW_ONLY
    rtol: float = 1e-4
    #: For figures that can be near zero: a number, or an array that broadcasts to the frame.
    atol: ArrayLike = 1e-12
    #: Significant digits written.
    digits: int = 6
    #: True for each row that rounding can send down another path, through a sampler's rejection
    #: or a choice of law. A tenth of those rows may differ by any amount.
    may_jump: ArrayLike = False
    #: Columns of sentences that quote computed figures. Those may differ by 5% or a last digit.
    prose: Collection[str] = ()
    #: Columns that the data at hand cannot confirm.
    unchecked: Collection[str] = ()
    #: For a file that chapters share: whose rows these are, written as the first column.
    chapter: str | None = None
    #: A few words on the result, for the command to print.
    summary: str = ""

    def __post_init__(self) -> None:
        if None in self.frame.index.names or not self.frame.index.is_unique:
            raise ValueError(f"The table {self.name} needs a named index without duplicates.")
        if self.frame.columns.nlevels > 1:
            raise ValueError(f"The table {self.name} needs one level of columns.")

    def write(self, folder: Path, chapters: Collection[str] = ()) -> None:
        """Replace the file. A shared one keeps the rows of the other ``chapters``."""
        header, *rows = self._fresh()
        if self.chapter is not None and (recorded := self._recorded(folder)):
            others = set(chapters) - {self.chapter}
            kept = (dict(zip(recorded[0], row, strict=False)) for row in recorded[1:])
            rows += [
                [row.get(name, "") for name in header] for row in kept if row["chapter"] in others
            ]
            rows.sort(key=lambda row: row[0])
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([header, *rows])
        write_atomically(folder / f"{self.name}.csv", text.getvalue())

    def stale(self, folder: Path) -> list[str]:
        """A line for each figure on which the file and the frame disagree, the largest gap first.

        Gaps are measured in their tolerances. Changes of wording come last.
        """
        if set(self.frame.columns) <= set(self.unchecked):
            return []
        header, *rows = self._fresh()
        recorded = self._recorded(folder)
        if not recorded:
            return [f"{self.name}.csv is missing"]
        if recorded[0] != header or any(len(row) != len(header) for row in recorded):
            return [f"{self.name}: the columns have changed"]
        n_keys = len(header) - self.frame.shape[1]
        mine = [row for row in recorded[1:] if self.chapter in (None, row[0])]
        old, new = ({tuple(row[:n_keys]): row[n_keys:] for row in part} for part in (mine, rows))
        if old.keys() != new.keys() or len(old) != len(mine):
            odd = [key for key in {**old, **new} if key not in old or key not in new]
            return [f"{self.name}: the rows have changed" + (f", as {odd[0]}" if odd else "")]
        gaps = self._gaps([old[key] for key in new], list(new.values()))
        moved = gaps > 0
        jumpy = np.broadcast_to(np.asarray(self.may_jump, dtype=bool), len(new))
        jumped = moved.any(axis=1) & jumpy
        if jumped.sum() <= math.ceil(_SHARE_THAT_MAY_JUMP * jumpy.sum()):
            moved[jumped] = False
        keys = list(new)
        return [
            f"{self.name}, {', '.join(keys[i])}, {header[n_keys + j]}: "
            f"recorded {old[keys[i]][j] or 'nothing'}, now {new[keys[i]][j] or 'nothing'}"
            for i, j in np.argwhere(moved)[np.argsort(-gaps[moved], kind="stable")]
        ]

    def _gaps(self, old: Rows, new: Rows) -> np.ndarray:
        """Zero where a cell is current; else a number's gap in tolerances, or 1 for other cells."""
        gaps = np.zeros(self.frame.shape)
        atol = np.broadcast_to(np.nan_to_num(np.asarray(self.atol, dtype=float)), gaps.shape)
        rtol = max(self.rtol, 1.01 * 10.0 ** (1 - self.digits))
        for j, (column, dtype) in enumerate(self.frame.dtypes.items()):
            was, now = ([row[j] for row in rows] for rows in (old, new))
            if column in self.unchecked:
                continue
            if dtype.kind == "f":
                a, b = _floats(was), _floats(now)
                width = np.fmax(atol[:, j], rtol * np.abs(np.where(np.isfinite(b), b, 0)))
                moved = ~np.isclose(a, b, rtol=0, atol=width, equal_nan=True)
                with np.errstate(all="ignore"):
                    gaps[moved, j] = np.nan_to_num(abs(a - b) / width, nan=np.inf)[moved]
            else:
                same = _same_prose if column in self.prose else str.__eq__
                gaps[:, j] = [not same(a, b) for a, b in zip(was, now, strict=True)]
        return gaps

    def _fresh(self) -> Rows:
        frame = self.frame
        if self.chapter is not None:
            frame = pd.concat({self.chapter: frame}, names=["chapter"])
        return list(csv.reader(io.StringIO(frame.to_csv(float_format=f"%.{self.digits}g"))))

    def _recorded(self, folder: Path) -> Rows:
        path = folder / f"{self.name}.csv"
        text = path.read_text(encoding="utf-8") if path.is_file() else ""
        return [row for row in csv.reader(io.StringIO(text)) if row]


def _floats(texts: Sequence[str]) -> np.ndarray:
    return pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy(dtype=float)


def _same_prose(was: str, now: str) -> bool:
    old, new = _NUMBER.split(was), _NUMBER.split(now)
    return old[::2] == new[::2] and all(map(_same_number, old[1::2], new[1::2]))


def _same_number(was: str, now: str) -> bool:
    old, new = (Decimal(text.replace(",", "")) for text in (was, now))
    last_digit = 10.0 ** int(new.as_tuple().exponent) if "." in now or "e" in now else 0
    return abs(float(old - new)) <= max(1.01 * last_digit, _NOISE_IN_PROSE * abs(float(new)))
