"""Decide what each column of a table is, and name whatever is left over."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data.reading.words.vocabulary import key, plain, remark
from mortlib.data.records.cells import Column
from mortlib.data.records.names import (
    ANY_UNIT,
    SURE,
    Unit,
    identifies,
    spelling,
    unit_in,
    usual_names,
)


@dataclass
class Layout:
    """One table's columns by mortlib's names, the ``others`` by their headers, and remarks."""

    found: dict[str, Column] = field(default_factory=dict)
    others: dict[str, pd.Series] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def stacked(cls, layouts: Sequence["Layout"], lengths: Sequence[int]) -> "Layout":
        """Several sheets, one under the other. A column that a sheet lacks is empty there."""

        def stack(parts: Sequence[pd.Series | None]) -> pd.Series:
            pairs = zip(parts, lengths, strict=True)
            filled = [pd.Series([""] * n, dtype=object) if p is None else p for p, n in pairs]
            return pd.concat(filled, ignore_index=True)

        whole = cls(notes=list(dict.fromkeys(note for one in layouts for note in one.notes)))
        for name in dict.fromkeys(name for one in layouts for name in one.found):
            own = [one.found.get(name) for one in layouts]
            first, *rest = filter(None, own)
            if odd := [one for one in rest if one.unit.scale != first.unit.scale]:
                raise DataError(
                    f"The sheets' columns {plain(first.header)!r} and {plain(odd[0].header)!r} are "
                    "in different units. Convert one, and give both the same name."
                )
            whole.found[name] = replace(first, cells=stack([one and one.cells for one in own]))
        for header in dict.fromkeys(header for one in layouts for header in one.others):
            whole.others[header] = stack([one.others.get(header) for one in layouts])
        return whole


class Names:
    """The columns that are wanted, and what the user said of those in the table."""

    def __init__(
        self, names: Collection[str], columns: Mapping[str, str] | None, ignore: Collection[str]
    ) -> None:
        if not isinstance(columns, Mapping | None) or not isinstance(ignore, Collection | None):
            raise DataError(
                'Give columns as in columns={"amount": "Rente"}, and ignore as in '
                'ignore=["Postcode"].'
            )
        self._named = dict(columns or {})
        if unknown := set(self._named) - set(names):
            raise DataError(
                f"columns maps mortlib's names to yours, and {min(unknown)!r} is none of them. "
                f"Choose from: {', '.join(names)}."
            )
        free = [name for name in names if name not in self._named]
        self._sure = {
            word: name for name in free for word in (key(name), *SURE.get(name, "").split())
        }
        self._usual = usual_names(free)
        listed = [ignore] if isinstance(ignore, str) else () if ignore is None else ignore
        self._ignored = set(map(spelling, listed))

    @property
    def expected(self) -> set[str]:
        """The words by which the header row is known."""
        return {*self._sure, *self._usual, *map(key, self._named.values())}

    def ignores(self, label: object) -> bool:
        return spelling(label) in self._ignored

    def lay_out(self, cells: pd.DataFrame, origin: str) -> Layout:
        """Give each name its best column."""
        headers, layout = [str(header) for header in cells.columns], Layout()
        taken = {name: self._position(name, headers, origin) for name in self._named}
        for name, position in taken.items():
            layout.found[name] = _named(name, headers[position], cells.iloc[:, position], layout)
        rivals: dict[str, dict[int, Column]] = {}
        for position, header in enumerate(headers):
            free = position not in taken.values() and not self.ignores(header)
            if free and (meaning := self._meaning(header)):
                name, unit, guessed = meaning
                column = Column(header, cells.iloc[:, position], unit, guessed)
                rivals.setdefault(name, {})[position] = column
        for name, own in rivals.items():
            if (best := _best(name, own, origin)) is not None:
                taken[name], layout.found[name] = best, own[best]
                layout.notes += self._of_the_remark(name, own[best], origin)
        for position, header in enumerate(headers):
            if position not in taken.values():
                label = header if header not in layout.others else f"{header} ({position + 1})"
                layout.others[label] = cells.iloc[:, position]
        return layout

    def unused(self, others: Mapping[str, pd.Series]) -> list[str]:
        """The headers of the columns that hold something, and may bear on the result."""
        return [
            header
            for header, cells in others.items()
            if not (self.ignores(header) or self.only_identifies(header))
            and (cells.notna() & (cells != "")).any()
            and not (header == "" and _counts_rows(cells))
        ]

    def only_identifies(self, header: str) -> bool:
        if spelling(header).startswith("unnamed"):
            return spelling(header) == "unnamed0"  # the index, as pandas writes and reads it
        return identifies(header) or self._usual.get(spelling(header)) == "id"

    def of_the_unused(self, headers: Sequence[str], found: Collection[str]) -> list[str]:
        """Sentences that name these columns, with the remedies."""
        if not headers:
            return []
        free = {w: name for w, name in (self._usual | self._sure).items() if name not in found}
        near = {h: get_close_matches(spelling(h), free, n=1, cutoff=0.8) for h in headers}
        notes = [
            f"The column {plain(header)!r} is not read. If it is {free[word[0]]!r}, give "
            f"columns={{{free[word[0]]!r}: {plain(header)!r}}}."
            for header, word in near.items()
            if word
        ]
        if rest := [plain(header) for header, word in near.items() if not word]:
            many = len(rest) > 1
            notes.append(
                f"The column{'s' * many} {', '.join(map(repr, rest))} {'are' if many else 'is'} "
                f"not read. Give columns= for one that matters, or else ignore={rest!r}."
            )
        return notes

    def _position(self, name: str, headers: list[str], origin: str) -> int:
        theirs = self._named[name]
        for form in (str, spelling, key):
            found = [i for i, header in enumerate(headers) if form(header) == form(theirs)]
            if len(found) > 1:
                raise DataError(f"{origin} has two columns for {name!r}. Remove one of them.")
            if found:
                return found[0]
        raise DataError(f"{origin} has no column {theirs!r}, which columns names.")

    def _meaning(self, header: str) -> tuple[str, Unit, bool] | None:
        """The name that a header stands for, its unit, and whether that name is a guess."""
        known, whole = self._usual | self._sure, spelling(header)
        if name := known.get(whole):
            return (
                name,
                Unit("", percent="percent" in whole or "pct" in whole),
                whole not in self._sure,
            )
        if name := known.get(key(header)):
            unit = unit_in(f". {remark(header)} {'%' * ('%' in header)}", name)
            return name, unit, key(header) not in self._sure
        # The unit may stand outside any brackets, as in "Monthly pension" or "pension_gbp".
        for kind in ("amount", "escalation", "guarantee"):
            name = known.get(spelling(rest := unit_in(header, kind).rest))
            if name and (unit := unit_in(header, name)).rest == rest:
                return name, replace(unit, rest=""), True
        return None

    def _of_the_remark(self, name: str, column: Column, origin: str) -> list[str]:
        header = plain(column.header)
        if not column.unit.rest:
            return []
        if not column.guessed and ANY_UNIT.search(column.unit.rest.replace("percent", "%")):
            raise DataError(
                f"{origin} has a column {header!r}, but mortlib reads years, fractions and whole "
                "yearly amounts. Convert it and take the remark off its name, or write the unit "
                'as in "Pension (per month)" or "Pension (thousands)".'
            )
        if self.ignores(remark(header)):
            return []
        return [
            f"The column {header!r} is read as {name!r}, without regard to its remark. If that is "
            f"right, give columns={{{name!r}: {header!r}}}."
        ]


def _named(name: str, header: str, cells: pd.Series, layout: Layout) -> Column:
    """A column that the user named is taken as it stands."""
    unit = unit_in(header, name)
    if unit.scale != 1 or ANY_UNIT.search(unit.rest):
        layout.notes.append(
            f"The column {plain(header)!r} is taken as it stands, in whole years or whole yearly "
            "amounts, since columns= names it. If it has another unit, convert it."
        )
    return Column(header, cells, Unit("", percent=unit.percent, day_first=unit.day_first))


def _best(name: str, rivals: Mapping[int, Column], origin: str) -> int | None:
    """The position of the column to read; none, if two guesses are equally good."""
    sure = [position for position, column in rivals.items() if not column.guessed]
    if len(sure) > 1:
        one, other = (plain(rivals[position].header) for position in sure[:2])
        remedy = f", or give ignore=[{other!r}]" * (spelling(one) != spelling(other))
        raise DataError(
            f"{origin} has two columns for {name!r}: {one!r} and {other!r}. Remove one{remedy}."
        )
    return sure[0] if sure else min(rivals) if len(rivals) == 1 or name == "id" else None


def _counts_rows(cells: pd.Series) -> bool:
    return bool((pd.to_numeric(cells.iloc[:100], errors="coerce").diff().iloc[1:] == 1).all())
