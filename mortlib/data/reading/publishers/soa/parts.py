"""One numbered entry of the Society's collection, and how its tables belong together."""

import re
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data.axes import parse_age, parse_year
from mortlib.data.reading.words.numbers import BadNumber, parse_numbers
from mortlib.data.reading.words.vocabulary import plain

_AGE_RANGE = re.compile(r"\bM(?:in|ax)imum\b.*", re.S)
# AM92 stands by attained age like the rest of the 92 series, but its description does not say so.
_BY_ATTAINED_AGE = {"2360"}


@dataclass
class Table:
    """``rows`` start with the labels of the second axis, if there is one."""

    description: str = ""
    scaling: str = ""
    axes: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    first_row: int = 1

    @property
    def kind(self) -> list[str]:
        """The axes. Those of age and year are told apart by their labels, as some are misnamed."""
        kind = [re.sub(r"^du\w+", "duration", axis.strip().lower()) for axis in self.axes]
        if sorted(kind) == ["age", "year"] and self.rows[1:]:
            if parse_year(self.rows[1][0]):
                return ["year", "age"]
            if any(map(parse_year, self.rows[0])):
                return ["age", "year"]
            return [axis.replace("year", "years since a start") for axis in kind]
        return kind

    @property
    def is_select(self) -> bool:
        if self.kind == ["age"]:
            return bool(re.search(r"select age|year select", self.description, re.I)) and (
                "ultimate" not in self.description.lower()
            )
        return self.kind == ["age", "duration"]

    @property
    def subject(self) -> str:
        """The description without its range of ages."""
        return _AGE_RANGE.sub("", self.description).strip(" .")

    def frame(self, origin: str) -> pd.DataFrame:
        """The numbers under whole-number labels; a table by age alone has the one column 0."""
        top, *rows = filter(None, self.rows)
        labels = list(filter(None, top[1:])) if len(self.axes) > 1 else ["0"]
        cells = [cell for row in rows for cell in (row + [""] * len(labels))[1 : len(labels) + 1]]
        try:
            values = parse_numbers(cells, ".", None).reshape(len(rows), len(labels))
            frame = pd.DataFrame(values, [int(row[0]) for row in rows], list(map(int, labels)))
        except BadNumber as bad:
            raise bad.error(f"{origin}:") from None
        except ValueError:
            raise DataError(f"{origin} has a damaged age or duration. Download it again.") from None
        if frame.index.has_duplicates or frame.columns.has_duplicates:
            raise DataError(f"{origin} has an age or a duration twice. Download it again.")
        return frame.sort_index().sort_index(axis=1)


@dataclass(frozen=True)
class Entry:
    """What the Society publishes under one number."""

    origin: str
    tables: list[Table]
    name: str
    content: str
    identity: str
    description: str

    def parts(self) -> dict[tuple[int, ...], Table]:
        """The tables that stand by themselves, under their numbers among those by age.

        Tables of one subject whose ages follow each other are one abridged table.
        """
        kinds = (["age"], ["age", "year"], ["year", "age"])
        by_age = [table for table in self.tables if table.rows[1:] and table.kind in kinds]
        has_ultimate = not all(table.is_select for table in by_age)
        parts: list[tuple[tuple[int, ...], Table]] = []
        for number, table in enumerate(by_age, start=1):
            if parts and _continues(parts[-1][1], table):
                numbers, start = parts.pop()
                parts.append(((*numbers, number), replace(start, rows=start.rows + table.rows[1:])))
            elif not (table.is_select and has_ultimate):
                parts.append(((number,), table))
        return dict(parts)

    def select_q(self) -> pd.DataFrame | None:
        """The select rates by age at selection and years since, if there are any."""
        tables = [table for table in self.tables if table.is_select and table.rows[1:]]
        if not tables or len(tables) == len(self.tables):
            return None
        q = pd.concat([table.frame(self.origin) for table in tables])
        if q.index.has_duplicates or ((q < 0) | (q > 1)).any(axis=None):
            raise DataError(
                f"{self.origin} has select rates that repeat or are no probabilities. "
                "Download it again."
            )
        q = q.set_axis(q.columns - q.columns[0], axis=1)
        if self.identity in _BY_ATTAINED_AGE or "[x-t]+t" in tables[0].description:
            q = q.apply(lambda column: column.shift(-column.name))
        q = q.where(q > 0).dropna(how="all")  # zeros pad the durations that nobody lives to see
        if q.empty:
            return None
        ages = np.arange(q.index.min(), q.index.max() + 1)
        return q.reindex(ages).rename_axis(index="age", columns="duration")


def _continues(first: Table, second: Table) -> bool:
    if not first.kind == second.kind == ["age"]:
        return False
    last, following = parse_age(first.rows[-1][0]), parse_age(second.rows[1][0])
    one, other = (set(re.findall(r"\w+", table.subject.lower())) for table in (first, second))
    alike = one <= other or other <= one
    return bool(alike and last and following and last[0] < following[0])


def _shared_start(texts: list[list[str]]) -> int:
    return len(list(takewhile(lambda words: len(set(words)) == 1, zip(*texts, strict=False))))


def names_of(tables: list[Table]) -> list[str]:
    """What the descriptions differ in, such as Employee and Healthy Annuitant."""
    words = [re.findall(r"\w+", table.subject) for table in tables]
    start = _shared_start(words)
    end = _shared_start([each[start:][::-1] for each in words])
    names = [plain(" ".join(each[start : len(each) - end])) for each in words]
    return names if all(names) and len(set(names)) == len(names) else [""] * len(names)
