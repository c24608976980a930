"""The rows under a header: which of them hold data."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import IntArray
from mortlib.data.axes import parse_age
from mortlib.data.reading.sources.options import needs
from mortlib.data.reading.sources.sheets import Sheet, is_comment
from mortlib.data.reading.tables.columns import Columns
from mortlib.data.reading.tables.headers import PARSERS, Header, trimmed
from mortlib.data.reading.words.labels import Labels, is_open_ended
from mortlib.data.reading.words.names import split_years
from mortlib.data.reading.words.numbers import is_number
from mortlib.data.reading.words.vocabulary import SUMMARIES, key, plain, quantity_in, sex_in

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
    """The table under the header, without blank rows, comments, footnotes and totals."""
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
    body = Body(
        sheet,
        [*header.cells, *[""] * padding, *sections],
        [*header.roles, *[None] * padding, *sections],
        [*zip(*rows.values(), strict=True), *([at[i] for i in rows] for at in sections.values())],
        np.array(list(rows)),
        notes,
    )
    return _without_totals(_one_column_each(_filled_down(body), header))


def _is_footnote(row: list[str], header: Header) -> bool:
    """Whether a row at the foot is blank or prose, rather than data or damaged data."""
    label = header.label_column
    if len(row) > label and (PARSERS[header.side](row[label]) or is_open_ended(row[label])):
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
    """Remove the blocks at the foot, after a blank row, that only sum up the ages above."""
    indices = np.fromiter(rows, np.int64, len(rows))
    label, end = header.label_column, len(rows)
    cells = [row[label] if len(row) > label else "" for row in rows.values()]
    for start in (np.flatnonzero(np.diff(indices) > 1) + 1)[::-1][:20]:
        above, block = set(cells[:start]), set(cells[start:end])
        if trimmed(sheet.rows[indices[start] - 1]) or not _sums_up(block, above, header.side):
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
        return not labels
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


def _filled_down(body: Body) -> Body:
    """Pivot tables write a year, sex or country only on the first of its rows."""
    columns = list(body.columns)
    for j, (role, cells) in enumerate(zip(body.roles, columns, strict=True)):
        if role in ("year", "sex", "country") and cells[0] and cells.count("") > len(cells) / 2:
            last = ""
            columns[j] = [last := cell or last for cell in cells]
    return replace(body, columns=columns)


def _one_column_each(body: Body, header: Header) -> Body:
    """Tables that stand side by side repeat their ages; other twins leave the labels in doubt."""
    roles = list(body.roles)
    for role in ("year", "age", "sex"):
        first, *others = [j for j, its in enumerate(roles) if its == role] or [0]
        for j in others:
            if body.columns[j] != body.columns[first]:
                raise needs(
                    f"{body.sheet.where(header.row)}: the columns {plain(body.names[first])!r} and "
                    f"{plain(body.names[j])!r} could both be {role}. Remove one, or choose.",
                    columns={role: body.names[first]},
                )
            roles[j] = "repeated"
    return replace(body, roles=roles)


def _without_totals(body: Body) -> Body:
    totals = np.zeros(len(body.rows), dtype=bool)
    for role, cells in zip(body.roles, body.columns, strict=True):
        distinct = set(cells) if role in ("age", "year", "sex") else set()
        found = {cell for cell in distinct if key(cell) in SUMMARIES}
        if role == "sex":
            found = {cell for cell in found if re.match(r"un[kb]|notst", key(cell))}
        elif "" in distinct:  # CDC WONDER leaves the label empty, and writes Total in front
            marked = [key(first) in SUMMARIES for first in body.columns[0]]
            totals |= np.array(marked) & [not cell for cell in cells]
        if found:
            totals |= [cell in found for cell in cells]
    if not totals.any():
        return body
    if totals.all():
        raise DataError(f"{body.sheet.origin} has only totals. mortlib needs figures by age.")
    notes = (*body.notes, "Rows of totals or of unknown age were left out.")
    return replace(body.only(np.flatnonzero(~totals)), notes=notes)
