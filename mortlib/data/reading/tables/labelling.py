"""The columns that label a table's rows: one for each role, and the rows that are wanted."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from mortlib._core.errors import DataError, unknown_name
from mortlib.data.axes import parse_age
from mortlib.data.reading.sources.options import Options, needs
from mortlib.data.reading.tables.body import Body
from mortlib.data.reading.tables.columns import Column
from mortlib.data.reading.tables.headers import PARSERS, Header
from mortlib.data.reading.words.numbers import is_number
from mortlib.data.reading.words.vocabulary import SEX_WORDS, SUMMARIES, fold, key, plain

_MEANINGS: dict[str, Callable[[str], object]] = PARSERS | {
    "sex": lambda cell: SEX_WORDS.get(key(cell))
}
_CODE_AND_LABEL = re.compile(r"([\w-]+): ?(\S.*)")


def labelled_rows(body: Body, header: Header, options: Options) -> Body:
    """The wanted rows, without totals, with one column each for the year, the age and the sex."""
    body = _chosen(_codes_apart(_filled_down(body)), options)
    return _without_totals(_one_column_each(_with_periods(body), header))


def _filled_down(body: Body) -> Body:
    """Pivot tables write a year, sex or country only on the first of its rows."""
    columns = list(body.columns)
    for j, (role, cells) in enumerate(zip(body.roles, columns, strict=True)):
        if role in ("year", "sex", "country") and cells[0] and cells.count("") > len(cells) / 2:
            last = ""
            columns[j] = [last := cell or last for cell in cells]
    return replace(body, columns=columns)


def _codes_apart(body: Body) -> Body:
    """SDMX may write ``M:Males``. The label goes into a further column of the same role."""
    names, roles, columns = list(body.names), list(body.roles), list(body.columns)
    for j, (role, cells) in enumerate(zip(body.roles, body.columns, strict=True)):
        if role in (*_MEANINGS, "country", "measure") and _CODE_AND_LABEL.fullmatch(cells[0]):
            found = {cell: _CODE_AND_LABEL.fullmatch(cell) for cell in set(cells)}
            pairs = {cell: each.groups() if each else (cell, cell) for cell, each in found.items()}
            columns[j] = [pairs[cell][0] for cell in cells]
            columns.append([pairs[cell][1] for cell in cells])
            names.append(names[j])
            roles.append(role)
    return replace(body, names=names, roles=roles, columns=columns)


def _comparable(value: object) -> str | float:
    text = fold(plain(value))
    return float(text) if re.fullmatch(r"-?\d+(?:\.\d+)?", text) else text


def _chosen(body: Body, options: Options) -> Body:
    """The rows that the option rows names. A column that this table lacks may be in another."""
    for name, wanted in options.rows.items():
        at = [j for j, its in enumerate(body.names) if _comparable(its) == _comparable(name)]
        if not at:
            continue
        values = wanted if isinstance(wanted, list | tuple) else [wanted]
        held = {cell: _comparable(cell) for j in at for cell in dict.fromkeys(body.columns[j])}
        for value in values:
            if _comparable(value) not in held.values():
                known = map(plain, list(held)[:50])
                raise DataError(
                    f"{body.sheet.origin}, column {plain(name)!r}: "
                    f"{unknown_name('value', value, known)}"
                )
        asked = set(map(_comparable, values))
        kept = np.any([[held[cell] in asked for cell in body.columns[j]] for j in at], axis=0)
        body = body.only(np.flatnonzero(kept))
    return body


def _with_periods(body: Body) -> Body:
    """A first and a last year in two columns make one period."""
    if not {"year", "last year"} <= set(body.roles):
        return body
    first, last = body.roles.index("year"), body.roles.index("last year")
    columns = list(body.columns)
    columns[first] = [
        start if end.strip() in ("", start.strip()) else f"{start}-{end}"
        for start, end in zip(columns[first], columns[last], strict=True)
    ]
    return replace(body, columns=columns)


def _one_column_each(body: Body, header: Header) -> Body:
    """Tables side by side repeat their ages, and a code may have its label beside it."""
    roles = list(body.roles)
    for role, parse in _MEANINGS.items():
        twins = [j for j, its in enumerate(roles) if its == role]
        if len(twins) < 2:
            continue
        best, *others = sorted(twins, key=lambda j: -sum(map(bool, map(parse, {*body.columns[j]}))))
        for j in others:
            if not _agree(body.columns[best], body.columns[j], parse):
                raise needs(
                    f"{body.sheet.where(header.row)}: the columns {plain(body.names[best])!r} and "
                    f"{plain(body.names[j])!r} could both be {role}. Remove one, or name the right "
                    "one with the option columns.",
                    {"columns": {role: body.names[j]}},
                    columns={role: body.names[best]},
                )
            roles[j] = "repeated"
    return replace(body, roles=roles)


def _agree(first: Sequence[str], second: Sequence[str], parse: Callable[[str], object]) -> bool:
    """Whether the second column is empty, or says the same as the first in other words."""
    pairs = set(zip(first, second, strict=True))
    meanings = [(parse(one), parse(other)) for one, other in pairs]
    alike = all(_edge(one) == _edge(other) for one, other in meanings if one and other)
    return not any(map(str.strip, second)) or (alike and len(pairs) == len(set(first)))


def _edge(meaning: object) -> object:
    return meaning[0] if isinstance(meaning, tuple) else meaning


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


def with_one_open_group(body: Body, measures: dict[int, Column], wanted: int | None) -> Body:
    """Of several open groups, such as 85+ and 95+, the one ``wanted`` or the last with figures."""
    if "age" not in body.roles:
        return body
    cells = body.columns[body.roles.index("age")]
    ages = {cell: parse_age(cell) or (0, 1) for cell in set(cells)}
    starts = sorted({age for age, width in ages.values() if width == math.inf})
    if len(starts) < 2:
        return body

    def has_figures(start: int) -> bool:
        rows = (i for i, cell in enumerate(cells) if ages[cell] == (start, math.inf))
        return _any_number(body, rows, measures)

    top = wanted if wanted in starts else next(filter(has_figures, starts[::-1]), starts[-1])
    kept = {
        cell
        for cell, (age, width) in ages.items()
        if (age == top if width == math.inf else age < top)
    }
    others = " and ".join(f"{start}+" for start in starts if start != top)
    note = (
        f"The open group {top}+ was read, and not {others}. The option open_age chooses another, "
        "which years without figures at the highest ages may need."
    )
    positions = np.flatnonzero([cell in kept for cell in cells])
    return replace(body.only(positions), notes=(*body.notes, note))


def _any_number(body: Body, rows: Iterable[int], columns: Collection[int]) -> bool:
    return any(is_number(body.columns[j][i]) for i in rows for j in columns)
