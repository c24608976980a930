"""What the cells that label data mean: years, ages and sexes."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn, TypeVar

import numpy as np

from mortlib._core.types import IntArray
from mortlib.data.axes import age_label, parse_age, parse_year
from mortlib.data.periods import Period, middle, parse_period
from mortlib.data.reading.sources.options import Options, needs
from mortlib.data.reading.sources.sheets import Sheet
from mortlib.data.reading.words.vocabulary import key, plain, sexes_of

#: Stands for the year of a row that is left out.
LEFT_OUT = -1

COHORT_CAUSE = (
    "these are cohort data, whose years are years of birth. mortlib needs period data, by "
    "calendar year (at HMD: Deaths_1x1 and Exposures_1x1)."
)

_OPEN_ENDED = ("openendedageclass", "yopen", "openended")
_YEAR_WITH_REMARK = re.compile(r"(.*?\d)\s*(?:[(\[]([^()\[\]]*)[)\]]|(\*+))")
_PART_OF_A_YEAR = re.compile(r"partial|incomplete|to date|\bytd\b|\bjan\w*\W+\w|\bq[1-4]\b", re.I)
_WITHIN_A_YEAR = re.compile(r"\d{4}\W?(?:[WMQ]\d\d?|\d\d-\d\d.*)", re.I)

Meaning = TypeVar("Meaning")


def is_open_ended(label: str) -> bool:
    """Whether the label stands for everyone older than the last age, without saying which."""
    return key(label) in _OPEN_ENDED


@dataclass
class Years:
    """The year of each label, and what the labels said besides."""

    of_cells: IntArray
    periods: tuple[Period, ...] = ()
    new_territory: tuple[int, ...] = ()
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Labels:
    """Cells that label data, with the index of the row in which each stands."""

    sheet: Sheet
    cells: Sequence[str]
    rows: IntArray

    def where(self, cell: str) -> str:
        return self.sheet.where(int(self.rows[self.cells.index(cell)]))

    def refuse(self, cell: str, cause: str) -> NoReturn:
        raise self.sheet.error(int(self.rows[self.cells.index(cell)]), cause)

    def meanings(self, parse: Callable[[str], Meaning]) -> dict[str, Meaning]:
        """Each distinct label, parsed once."""
        return {cell: parse(cell) for cell in dict.fromkeys(self.cells)}

    def codes(self, code_of: dict[str, int]) -> IntArray:
        return np.fromiter(map(code_of.__getitem__, self.cells), np.int64, len(self.cells))

    def years(self) -> Years:
        texts = self.meanings(str.strip)
        years, periods, changed, notes = {}, set(), [], []
        for cell, text in texts.items():
            # Where its territory changed, HMD gives a year twice: "+" opens it, "-" ends the last.
            if text.endswith("-") and f"{text[:-1]}+" in texts.values() and parse_year(text[:-1]):
                years[cell] = LEFT_OUT
                changed.append(int(parse_year(text[:-1]) or 0))
                continue
            remarked = _YEAR_WITH_REMARK.fullmatch(text)
            period = parse_period(remarked[1] if remarked else text.removesuffix("+"))
            if re.search(r"birth|born|cohort", text, re.I):
                self.refuse(cell, COHORT_CAUSE)
            if not period:
                self._refuse_year(cell)
            years[cell] = middle(period)
            if remarked and _PART_OF_A_YEAR.search(remarked[2] or ""):
                years[cell] = LEFT_OUT
                notes.append(f"{plain(text)!r} is not a whole year and was left out.")
            elif remarked:
                notes.append(f"The source marks a year as {plain(text)!r}.")
            if period[0] < period[1]:
                periods.add(period)
        return Years(self.codes(years), tuple(sorted(periods)), tuple(changed), notes)

    def _refuse_year(self, cell: str) -> NoReturn:
        advice = "Give every row a year such as 1990, or a period such as 1990-1992."
        if _WITHIN_A_YEAR.fullmatch(cell.strip()):
            advice = "It is a day, week, month or quarter; mortlib needs figures for whole years."
        self.refuse(cell, f"{plain(cell, 40)!r} is not a calendar year. {advice}")

    def ages(self) -> tuple[IntArray, dict[int, float]]:
        """The lower edge of each label, and the widths that the labels state."""
        ended = self.meanings(is_open_ended)
        intervals = {cell: self._age(cell) for cell in ended if not ended[cell]}
        tops = [age + (width if width < math.inf else 1) for age, width in intervals.values()]
        top = int(max(tops, default=0))
        intervals |= {cell: (top, math.inf) for cell in ended if ended[cell]}
        stated: dict[int, float] = {}
        for cell, (age, width) in intervals.items():
            earlier = stated.setdefault(age, width)
            pair = [1.0 if math.isnan(each) else each for each in (earlier, width)]
            if pair[0] != pair[1]:
                both = " and ".join(age_label(age, each) for each in pair)
                self.refuse(
                    cell,
                    f"the ages {both} overlap. Use the same ages in every year, without subtotals.",
                )
        return self.codes({cell: age for cell, (age, _) in intervals.items()}), stated

    def _age(self, cell: str) -> tuple[int, float]:
        if interval := parse_age(cell):
            return interval
        cause = f"{plain(cell, 40)!r} is not an age. Write ages as 65, 65-69 or 100+."
        if re.search(r"\d{4}-\d\d-\d\d|\d-[a-z]{3}|[a-z]{3}-\d", cell, re.I):
            cause += " A spreadsheet may have turned a group such as 1-4 into a date."
        self.refuse(cell, cause)

    def sexes(self, options: Options) -> dict[str, str]:
        """The sex that each distinct label stands for."""
        meanings = sexes_of(dict.fromkeys(self.cells), options.sex_codes)
        if unknown := [cell for cell, sex in meanings.items() if not sex]:
            codes = sorted(plain(cell, 40) for cell in unknown)[:2]
            raise needs(
                f"{self.where(unknown[0])}: {plain(unknown[0], 40)!r} is not a known sex. Write "
                "female, male or total, or say which code is which with the option sex_codes. "
                "Check the order against the source.",
                {"sex_codes": dict(zip(("female", "male"), codes, strict=False))},
                sex_codes=dict(zip(("male", "female"), codes, strict=False)),
            )
        return meanings
