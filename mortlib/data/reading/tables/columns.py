"""What each column of numbers holds, by all the rows of its header."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

from mortlib.data.conversions import SEXES
from mortlib.data.periods import parse_period
from mortlib.data.reading.sources.options import ROLES, Options, needs
from mortlib.data.reading.sources.sheets import Sheet
from mortlib.data.reading.tables.headers import HEADER_DEPTH, PARSERS, Header, trimmed
from mortlib.data.reading.words.names import split_years
from mortlib.data.reading.words.numbers import is_number
from mortlib.data.reading.words.roles import MEASURES, roles_of
from mortlib.data.reading.words.vocabulary import (
    SUMMARIES,
    key,
    plain,
    quantity_in,
    remark,
    sexes_in,
    sexes_of,
)


@dataclass(frozen=True)
class Column:
    """What a header says. ``label`` is a matrix's year or age; ``group`` names a population."""

    quantity: str | None = None
    sex: str | None = None
    label: str | None = None
    group: str = ""
    texts: tuple[str, ...] = ()

    @property
    def meaning(self) -> tuple[str | None, str | None, str | None]:
        return self.quantity, self.sex, self.label

    @property
    def heading(self) -> str:
        return plain(" ".join(self.texts))


@dataclass(frozen=True)
class Columns:
    """The columns of numbers by position, under a header from row ``top`` to row ``bottom``."""

    measures: dict[int, Column]
    top: int
    bottom: int
    width: int


def read_columns(sheet: Sheet, header: Header, options: Options) -> Columns:
    """Rows under the main one always count; rows above it, if the columns are alike without."""
    under = [] if header.by_position else _rows_under(sheet, header)
    texts = [header.cells, *(trimmed(sheet.rows[i]) for i in reversed(under))]
    width = max(map(len, texts))
    rows = [_main_row(header), *(_other_row(cells, header, options) for cells in texts[1:])]
    top, measures = header.row, _stacked(rows, width, header)
    highest = 0 if sheet.separator != " " else top
    for above in range(top - 1, max(highest, top - HEADER_DEPTH) - 1, -1):
        if not _alike(measures):
            break
        rows.append(_other_row(trimmed(sheet.rows[above]), header, options))
        top, measures = above, _stacked(rows, width, header)
    if len(rows) > 1:
        _check_spans(sheet, header, measures)
    return Columns(measures, top, max(under, default=header.row), width)


def _rows_under(sheet: Sheet, header: Header) -> list[int]:
    """Further rows of the header: they have no age or year at their side, and no numbers."""
    found: list[int] = []
    for i in range(header.row + 1, min(header.row + 2 * HEADER_DEPTH, len(sheet.rows))):
        cells = trimmed(sheet.rows[i])
        if not cells:
            continue
        side = cells[header.label_column] if len(cells) > header.label_column else ""
        if len(cells) == 1 or PARSERS[header.side](side) or key(side) in SUMMARIES:
            return found
        if any(map(is_number, cells)) or cells == header.cells or cells[0].startswith("#"):
            return found
        found.append(i)
    return []


def _from_role(role: str | None, cell: str) -> Column:
    quantity, _, sex = (role or "").partition(" ")
    if quantity in MEASURES or quantity == "value":
        return Column(quantity, sex or None, texts=(cell,))
    return Column(sex=role if role in SEXES else None, texts=(cell,) if cell else ())


def _main_row(header: Header) -> list[Column]:
    if not header.across:
        return list(map(_from_role, header.roles, header.cells))
    row = [Column(texts=(cell,) if cell else ()) for cell in header.cells]
    bare = any(parse_period(header.cells[j]) for j in header.labelled)
    for j in header.labelled:
        cell = header.cells[j]
        years, rest = split_years(cell)
        row[j] = Column(label=cell, texts=(cell,))
        if header.across == "year" and len(years) == 1 and key(rest) and not bare:
            said = Column(quantity_in([rest]), _sex_of(rest), years[0], texts=(cell,))
            row[j] = said if said.quantity or said.sex else replace(said, group=rest)
        elif len(years) == 1 and (sex := _sex_of(remark(cell))):
            row[j] = Column(None, sex, years[0], texts=(cell,))
    return row


def _sex_of(text: str) -> str | None:
    named = sexes_in(text)
    if len(named) > 1 or key(text) in ("total", "totals"):
        return "total"
    return next(iter(named), None)


def _other_row(cells: list[str], header: Header, options: Options) -> list[Column]:
    row = list(map(_from_role, roles_of(cells, options), cells))
    sexes = [
        column.sex or (None if column.quantity else code or _sex_of(cell))
        for column, cell, code in zip(row, cells, map(sexes_of(cells).get, cells), strict=True)
    ]
    if not {"female", "male"} & set(sexes) or {"rate", "q"} <= {each.quantity for each in row}:
        sexes = [column.sex if column.quantity else None for column in row]  # "persons" is a unit
    return [
        replace(
            column,
            quantity=None if column.quantity == "value" else column.quantity,
            sex=sex,
            group="" if column.quantity or sex else cell,
        )
        for column, sex, cell in zip(row, sexes, cells, strict=True)
    ]


def _stacked(rows: list[list[Column]], width: int, header: Header) -> dict[int, Column]:
    """Join the rows, the main one first. A heading spans the empty cells to its right."""
    spanning = [Column()] * len(rows)
    measures, groups = {}, {}
    for j in range(width):
        own = [row[j] if j < len(row) else Column() for row in rows]
        spanning = [new if new.texts else old for new, old in zip(own, spanning, strict=True)]
        foreign = own[0].texts and not any(own[0].meaning)
        if foreign or not any(any(each.meaning) for each in own):
            continue
        said = [*own, *spanning]
        quantities = [each.quantity for each in said if each.quantity]
        measures[j] = Column(
            quantity=min(quantities, key="value".__eq__, default=None),
            sex=next((each.sex for each in said if each.sex), None),
            label=spanning[0].label,
            texts=tuple(text for each in spanning for text in each.texts),
        )
        groups[j] = [each.group for each in spanning]
    if header.across:
        measures = {j: each for j, each in measures.items() if each.label or each.sex}
    elif any(each.quantity in MEASURES for each in measures.values()):
        measures = {j: each for j, each in measures.items() if each.quantity in MEASURES}
    for row in range(len(rows)) if _alike(measures) else ():
        grouped = {j: replace(each, group=groups[j][row]) for j, each in measures.items()}
        sizes = Counter(each.group for each in grouped.values())
        if not _alike(grouped) and "" not in sizes and len(set(sizes.values())) == 1:
            return grouped
    return measures


def _alike(measures: dict[int, Column]) -> list[Column]:
    """The first columns that would hold the same figures."""
    seen: dict[object, Column] = {}
    for column in measures.values():
        other = seen.setdefault((column.meaning, column.group), column)
        # Nothing is computed from a life table's other columns.
        if other is not column and column.quantity not in ("lx", "dx", "Lx", "Tx", "ex", "ax"):
            return [other, column]
    return []


def _check_spans(sheet: Sheet, header: Header, measures: dict[int, Column]) -> None:
    """A heading that stands over the middle of its columns would be given to the wrong ones."""
    columns = list(measures.values())
    for aspect in ("sex", "label"):
        said = [getattr(column, aspect) for column in columns]
        if any(said) and not said[0]:
            raise sheet.error(
                header.row,
                f"it is not clear which columns {plain(next(filter(None, said)))!r} spans. Write "
                "each heading over the first of its columns, or over all of them.",
            )


def check_columns(sheet: Sheet, header: Header, columns: Columns) -> None:
    """Refuse a table without a known column of numbers, or with two that mean the same."""
    if not columns.measures:
        raise needs(
            f"{sheet.where(header.row)}: none of the columns "
            f"({plain(', '.join(header.cells), 200)}) is known as deaths, exposure, rate or q. "
            "Name them with the option columns, and check any guess at what they hold.",
            *({"columns": guess} for guess in guess_columns(sheet, header)),
        )
    if not header.across and (rivals := _alike(columns.measures)):
        role = rivals[0].quantity or rivals[0].sex or "value"
        raise needs(
            f"{sheet.where(header.row)}: the columns {rivals[0].heading!r} and "
            f"{rivals[1].heading!r} could both be {role}. Remove one, or name the right one "
            "with the option columns.",
            *(
                {"columns": {role if role in ROLES else "exposure": rival.texts[0]}}
                for rival in rivals
            ),
        )


def guess_columns(sheet: Sheet, header: Header) -> Iterator[dict[str, str]]:
    """What the last unknown columns may hold, of those with numbers that vary."""
    rows = [row for row in sheet.rows[header.row + 1 :][:200] if len(row) >= len(header.cells)]
    names = [
        name
        for j, (name, role) in enumerate(zip(header.cells, header.roles, strict=True))
        if name
        and not role
        and len({row[j] for row in rows if is_number(row[j])}) > (len(rows) > 3)
    ][-3:]
    yield from ({"deaths": one, "exposure": other} for one, other in permutations(names, 2))
    yield from ({"rate": name} for name in reversed(names))
    yield from ({"lx": name} for name in names[-1:])
