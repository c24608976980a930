"""One column's cells as text and as numbers. Each distinct cell is read only once."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data.reading.plain_table import PlainTable
from mortlib.data.records.names import CURRENCY, Unit

_NOTHING = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "-")
_SPREADSHEET_ERROR = r"#(?:N/A|[A-Z/0_]+[!?]|#+)"
_CURRENCY = re.compile(CURRENCY.replace(r"\b", "") + r"\.?", re.I)


@dataclass(frozen=True, eq=False)
class Column:
    """``guessed`` says that the header is not mortlib's name, but only a usual one."""

    header: str
    cells: pd.Series
    unit: Unit
    guessed: bool = False

    @property
    def numeric(self) -> bool:
        # Turning a million numbers into text, to read them back, would take minutes.
        return self.cells.dtype.kind in "iuf"

    @cached_property
    def texts(self) -> tuple[IntArray, pd.Series]:
        """Every row's position among the distinct cells, and those as text."""
        codes, cells = pd.factorize(self.cells)
        texts = pd.Series([*(str(cell).strip() for cell in cells), ""], dtype=object)
        return codes, texts.mask(texts.isin(_NOTHING), "")

    @cached_property
    def given(self) -> BoolArray:
        """Where there is something, readable or not."""
        if self.numeric:
            return self.cells.notna().to_numpy()
        codes, texts = self.texts
        return (texts != "").to_numpy()[codes]

    def words(self) -> pd.Categorical:
        """The cells in lower case, and NaN where empty."""
        codes, texts = self.texts
        spaced = texts.str.lower().str.replace(r"[\s_-]+", " ", regex=True).str.strip(". ")
        position, words = pd.factorize(spaced.mask(spaced == ""), sort=True)
        return pd.Categorical.from_codes(position[codes], words.astype(str))

    def among(self, words: Collection[str]) -> BoolArray:
        """Where a cell is one of these words."""
        return np.zeros(len(self.cells), bool) if self.numeric else self.words().isin(list(words))

    def numbers(
        self, decimal: str | None, separator: str | None, words: Mapping[str, float], share: bool
    ) -> tuple[FloatArray, dict[str, BoolArray]]:
        """The values, and where and why some are none. A ``share`` may be written as 50%."""
        if self.numeric:
            return self.cells.to_numpy(dtype=float, na_value=np.nan), {}
        codes, texts = self.texts

        def read(texts: pd.Series) -> FloatArray:
            table = PlainTable("", texts.to_frame("cell"), {}, separator)
            return table.numbers("cell", decimal)[0].to_numpy(copy=True)

        values, filled = read(texts), (texts != "").to_numpy()
        faults: dict[str, BoolArray] = {}
        if not (np.isnan(values) & filled).any():
            return values[codes], faults
        marks = texts.str.extract(f"({_CURRENCY.pattern})", flags=re.I)[0].str.lower()
        if marks.notna().any() and not share:
            texts = texts.str.replace(_CURRENCY, "", regex=True).str.strip()
            values, marks = read(texts), marks.replace({"gbp": "£", "eur": "€", "usd": "$"})
            usual = marks.iloc[codes].mode().iloc[0]
            faults["is in another currency than most"] = (
                marks.notna() & (marks != usual)
            ).to_numpy()
        left = texts[np.isnan(values) & filled]
        values[left.index] = left.str.lower().map(dict(words)).astype(float)
        if share:
            digits = left.str.extract(r"^(-?\d+(?:[.,]\d+)?)\s*%$")[0].dropna()
            values[digits.index] = digits.str.replace(",", ".").astype(float) / 100
        unread = np.isnan(values) & filled
        broken, doubtful = (
            unread & texts.str.fullmatch(pattern).to_numpy(dtype=bool)
            for pattern in (_SPREADSHEET_ERROR, r"-?\d{1,3}[.,]\d{3}")
        )
        faults |= {
            "holds a spreadsheet's error, or a formula that was never calculated": broken,
            'may be in thousands or in decimals: give decimal="." or decimal=","': doubtful,
            "is not a number": unread & ~broken & ~doubtful,
        }
        return values[codes], {cause: where[codes] for cause, where in faults.items()}
