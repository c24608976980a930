"""Find the tables in a file's sheets, and the populations in the tables."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from operator import and_

from mortlib._core.errors import DataError
from mortlib.data.reading.choice import Part
from mortlib.data.reading.formats import read_sheets, top_of_long_text
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.publishers.hmd import pristine_grids
from mortlib.data.reading.sources.files import File, unpack
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.sources.sheets import Sheet
from mortlib.data.reading.tables.body import Body, read_body
from mortlib.data.reading.tables.captions import Captions
from mortlib.data.reading.tables.columns import Column, Columns, check_columns, read_columns
from mortlib.data.reading.tables.groups import Group, row_groups
from mortlib.data.reading.tables.headers import find_header
from mortlib.data.reading.tables.headless import no_header
from mortlib.data.reading.tables.labelling import labelled_rows, with_one_open_group
from mortlib.data.reading.tables.table import Duplicate, Table
from mortlib.data.reading.words import names
from mortlib.data.reading.words.roles import quantities_of
from mortlib.data.reading.words.vocabulary import plain


def parts_of_file(
    file: File, options: Options, tidy: Callable[[Sheet], Sheet] | None = None
) -> list[Part]:
    """The populations in each table of one file, whose sheets first pass through ``tidy``."""
    content, name = unpack(file.read(), file)
    if tidy:
        sheets = read_sheets(content, str(file), name, options)
        return parts_of_sheets(list(map(tidy, sheets)), options)
    shortcut = replace(options, name=None, population=None) == Options()
    if shortcut and (grids := pristine_grids(content, str(file), name)):
        return [
            Part((str(grids[0].country),), False, {grid.quantity for grid in grids}, grids.copy)
        ]
    _check_the_top(content, str(file), name, options)
    return parts_of_sheets(read_sheets(content, str(file), name, options), options)


def _check_the_top(content: bytes, origin: str, name: str, options: Options) -> None:
    """Refuse a long file at once for a duplicate near its top, which no later row can mend."""
    try:
        sheets = top_of_long_text(content, origin, name, options)
        for part in parts_of_sheets(sheets, options) if sheets else ():
            if not options.population or part.is_called(options.population):
                part.grids()
    except Duplicate:
        raise
    except DataError:
        pass  # the rest of the file may settle it


@dataclass(frozen=True)
class _Layout:
    captions: Captions
    columns: Columns

    @property
    def tab(self) -> str:
        return self.captions.sheet.tab

    @property
    def holds(self) -> set[tuple[str | None, str | None]]:
        """The quantities and sexes that the sheet itself names."""
        unnamed, sex = self.captions.quantity(by_file_name=False), self.captions.sex()[0]
        unnamed = unnamed or ("measure" if "measure" in self.captions.header.roles else None)
        return {
            (unnamed if each.quantity in (None, "value") else each.quantity, each.sex or sex)
            for each in self.columns.measures.values()
        }


def parts_of_sheets(sheets: list[Sheet], options: Options) -> list[Part]:
    """The populations in the sheets of one file. Some sheets may have no table of mortality."""
    layouts = []
    for sheet in sheets:
        if header := find_header(sheet.rows, options):
            columns = read_columns(sheet, header, options)
            layouts.append(_Layout(Captions(sheet, header, columns.top, options), columns))
    if not layouts:
        raise no_header(sheets, options)
    if not options.sheets:
        layouts = [each for each in layouts if any(name for name, _ in each.holds)] or layouts
        layouts = [each for each in layouts if each.captions.header.has_years] or layouts
    read = {layout.tab for layout in layouts}
    unread = [repr(plain(sheet.tab)) for sheet in sheets if sheet.rows and sheet.tab not in read]
    many = "sheets {} have no table of mortality and were"
    one = "sheet {} has no table of mortality and was"
    note = f"The {(many if unread[1:] else one).format(plain(', '.join(unread), 200))} not read."
    called = _by_title(layouts, _populations_of_sheets(layouts))
    return [
        part
        for layout, population in zip(layouts, called, strict=True)
        for part in _parts(layout, population, (note,) * bool(unread))
    ]


def _populations_of_sheets(layouts: list[_Layout]) -> list[str]:
    """Sheets that hold the same figures are populations, called by what their names differ in."""
    if any(layout.captions.sheet.part for layout in layouts):
        return [layout.captions.sheet.part for layout in layouts]
    labels = _differences([names.population_in(layout.tab) for layout in layouts])
    holders: dict[object, set[str]] = {}
    for layout, label in zip(layouts, labels, strict=True):
        for held in layout.holds:
            holders.setdefault(held, set()).update([label] if label else [])
    return labels if any(len(each) > 1 for each in holders.values()) else [""] * len(layouts)


def _differences(texts: list[list[str]]) -> list[str]:
    shared = reduce(and_, map(Counter, texts))
    own = [list(each) for each in texts]
    for each, word in product(own, shared.elements()):
        each.remove(word)
    return list(map(" ".join, own))


def _by_title(layouts: list[_Layout], labels: list[str]) -> list[tuple[str, ...]]:
    """Sheets that are merely numbered are called first by what their titles differ in."""
    if all(map(str.isdigit, labels)):
        lines = (" ".join(layout.captions.lines) for layout in layouts)
        titles = _differences([re.findall(r"\b[^\W\d]+\b", line) for line in lines])
        if all(titles) and len(set(titles)) == len(set(labels)) == len(labels):
            return list(zip(map(plain, titles), labels, strict=True))
    return [(label,) for label in labels]


def _parts(layout: _Layout, sheet_names: tuple[str, ...], notes: tuple[str, ...]) -> Iterator[Part]:
    of_sheet, *aliases = sheet_names
    captions, columns = layout.captions, layout.columns
    sheet, header = captions.sheet, captions.header
    captions.check()
    check_columns(sheet, header, columns)
    body = labelled_rows(read_body(sheet, header, columns), header, captions.options)
    body = replace(body, notes=body.notes + notes)
    groups = row_groups(body, columns.measures)
    holds = {quantity or captions.quantity() for quantity, _ in layout.holds}
    if "measure" in holds:
        said = {cell[:200] for labels in body.labels("measure") for cell in set(labels.cells)}
        named = set(quantities_of(list(said)).values())
        holds |= named if any(named) else {captions.quantity()}
    for of_columns in dict.fromkeys(each.group for each in columns.measures.values()):
        measures = {j: each for j, each in columns.measures.items() if each.group == of_columns}
        for group in groups:
            of_rows = group.names[0] if len(groups) > 1 else ""
            label = plain(" / ".join(filter(None, (of_sheet, of_columns, of_rows))))
            title = captions.title.name if captions.title else sheet.name
            called = group.names if label == of_rows else (label,)
            called = called or tuple(filter(None, [title]))
            name = sheet.name if sheet.part else next(iter(called), None)
            grids = partial(_grids, captions, body, group, measures, name)
            if of_sheet and label == of_sheet:
                called += sheet.aliases or (*aliases, sheet.tab)
            yield Part(called, bool(label), holds, grids, group.rows, tuple(body.names))


def _grids(
    captions: Captions, body: Body, group: Group, measures: dict[int, Column], name: str | None
) -> list[Grid]:
    rows = body if group.positions is None else body.only(group.positions)
    rows = with_one_open_group(rows, measures, captions.options.open_age)
    return list(Table(captions, rows, measures, name).grids())
