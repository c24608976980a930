"""The rows under a header: which of them hold data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import IntArray
from mortlib.data.axes import parse_age
from mortlib.data.reading.sources.sheets import Sheet, is_comment
from mortlib.data.reading.tables.columns import Columns
from mortlib.data.reading.tables.headers import PARSERS, Header, trimmed
from mortlib.data.reading.words.labels import Labels, is_open_ended
from mortlib.data.reading.words.names import split_years
from mortlib.data.reading.words.numbers import is_number
from mortlib.data.reading.words.vocabulary import SUMMARIES, key, quantity_in, sex_in

Rows = dict[int, list[str]]


@dataclass(frozen=True)
class Body:
    """The cells of the data rows, column by column, and the indices of those rows.

    What headings between the rows say, such as a year or a sex, is added as further columns.
    """

    sheet: Sheet
    names: list[str]
    roles: list[str | None]
    columns: list[Sequence[str]]
    rows: IntArray
    notes: tuple[str, ...] = ()

    def labels(self, role: str) -> list[Labels]:
        pairs = zip(self.roles, self.columns, strict=True)
        return [Labels(self.sheet, cells, self.rows) for its, cells in pairs if its == role]

    def only(self, positions: IntArray) -> Self:
        """The rows at these positions."""
        chosen = positions.tolist()
        columns: list[Sequence[str]] = [[cells[i] for i in chosen] for cells in self.columns]
        return replace(self, columns=columns, rows=self.rows[positions])


def read_body(sheet: Sheet, header: Header, columns: Columns) -> Body:
    """The table under the header, without blank rows, comments and footnotes."""
    width, label = columns.width, header.label_column
    first, last = columns.bottom + 1, len(sheet.rows) - 1
    while last >= first and _is_footnote(sheet.rows[last], header):
        last -= 1
    repeats = [] if header.by_position else sheet.rows[columns.top : first]
    rows = {
        index: row
        for index, row in enumerate(sheet.rows[first : last + 1], start=first)
        if (len(row) > label and row[label].strip()) or any(map(str.strip, row))
        if row not in repeats and not (row[0][:1] == "#" and is_comment(row))
    }
    sections = _take_sections(sheet, header, columns, rows)
    notes = _drop_summary_blocks(sheet, header, rows)
    rows |= {i: _fitted(sheet, i, width) for i, row in rows.items() if len(row) != width}
    if not rows:
        raise DataError(f"{sheet.origin} has a header but no rows of data.")
    padding = width - len(header.cells)
    return Body(
        sheet,
        [*header.cells, *[""] * padding, *sections],
        [*header.roles, *[None] * padding, *sections],
        [*zip(*rows.values(), strict=True), *([at[i] for i in rows] for at in sections.values())],
        np.array(list(rows)),
        notes,
    )


def _label(row: list[str], at: int) -> str:
    """A row's age or year. SDMX may write it as ``Y65:65 years``."""
    return row[at].partition(":")[0] if len(row) > at else ""


def _is_footnote(row: list[str], header: Header) -> bool:
    """Whether a row at the foot is blank or prose, rather than data or damaged data."""
    label = header.label_column
    code = _label(row, label)
    labelled = PARSERS[header.side](code) or is_open_ended(code)
    if labelled and (code == row[label] or any(map(is_number, row))):
        return False
    numbers = [is_number(cell) for cell in row if cell.strip()]
    return not any(numbers[:1]) and sum(numbers) <= len(numbers) / 2


def _section(row: list[str], wanted: set[str]) -> dict[str, str]:
    """What a row with a single cell says about the rows that follow it."""
    if not row or any(map(str.strip, row[1:])) or parse_age(row[0]):
        return {}
    years, rest = split_years(row[0][:200])
    said = {
        "year": years[0] if len(years) == 1 else None,
        "sex": sex_in([rest]) or ("total" if key(rest) == "total" else None),
        "measure": rest if quantity_in([rest]) else None,
    }
    return {role: cell for role, cell in said.items() if cell and role in wanted}


def _take_sections(
    sheet: Sheet, header: Header, columns: Columns, rows: Rows
) -> dict[str, dict[int, str]]:
    """Remove the headings between the rows, and return what they say of each row, by role."""
    measures = columns.measures.values()
    wanted = {"year", "sex", "measure"} - {*header.roles, header.across}
    wanted -= {"sex"} if any(column.sex for column in measures) else set()
    wanted -= (
        {"measure"} if any(each.quantity not in (None, "value") for each in measures) else set()
    )
    lone = (i for i, row in rows.items() if len(row) < 2 or not row[1].strip())
    headings = {i: said for i in lone if (said := _section(rows[i], wanted))}
    if not headings:
        return {}
    # The first heading may stand above the header, as a title.
    titles = [row for row in sheet.rows[: max(columns.top, 0)] if trimmed(row)]
    state = _section(titles[-1], wanted) if titles else {}
    roles = {role for said in headings.values() for role in said}
    if not roles <= (state | headings.get(next(iter(rows)), {})).keys():
        return {}
    sections: dict[str, dict[int, str]] = {role: {} for role in sorted(roles)}
    for index in list(rows):
        if index in headings:
            state |= headings[index]
            del rows[index]
        for role, cells in sections.items():
            cells[index] = state[role]
    return sections


def _drop_summary_blocks(sheet: Sheet, header: Header, rows: Rows) -> tuple[str, ...]:
    """Remove the blocks at the foot, after a blank row or the header again, that only sum up."""
    indices = np.fromiter(rows, np.int64, len(rows))
    label, end = header.label_column, len(rows)
    top = sheet.rows[header.row][label + 1 :] if header.across else None
    starts = [
        start
        for start in range(max(1, end - 200), end)
        if not trimmed(sheet.rows[indices[start] - 1]) or rows[indices[start]][label + 1 :] == top
    ]
    cells = [_label(row, label) for row in rows.values()] if starts else []
    for start in starts[::-1][:20]:
        above, block = set(cells[:start]), set(cells[start:end])
        if not _sums_up(block, above, header.side):
            break
        end = start
    dropped = indices[end:].tolist()
    for index in dropped:
        del rows[index]
    if all(key(cell) in SUMMARIES for cell in cells[end:]):
        return ("Rows of totals or of unknown age were left out.",) * bool(dropped)
    first, last = (index + sheet.first_row for index in (dropped[0], dropped[-1]))
    return (f"Rows {first} to {last}, which stand apart under the table, were not read.",)


def _sums_up(block: set[str], above: set[str], side: str) -> bool:
    labels = [cell for cell in block if PARSERS[side](cell) or is_open_ended(cell)]
    if side == "year" or not labels:
        # Where no label is understood, the blank row may as well be in the middle of the table.
        return not labels and any(map(PARSERS[side], above))
    edges = [age for age, _ in filter(None, map(parse_age, above))]
    groups = [parse_age(cell) or (0, math.nan) for cell in labels]
    return above.isdisjoint(labels) and all(
        width > 1 and min(edges, default=0) <= age <= max(edges, default=-1)
        for age, width in groups
    )


def _fitted(sheet: Sheet, index: int, width: int) -> list[str]:
    if cause := sheet.misfit(index, width):
        raise sheet.error(index, cause)
    row = sheet.rows[index]
    return row[:width] + [""] * (width - len(row))
