"""Find the main header row among title rows, and say where a table has its ages and years."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from mortlib.data.axes import parse_age, parse_year
from mortlib.data.conversions import SEXES
from mortlib.data.periods import parse_period
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.words.names import split_years
from mortlib.data.reading.words.numbers import is_number
from mortlib.data.reading.words.roles import DESCRIPTIVE, MEASURES, roles_of
from mortlib.data.reading.words.vocabulary import SUMMARIES, key

HEADER_WITHIN = 100
#: The most rows that a header may have on either side of its main one.
HEADER_DEPTH = 5

PARSERS: dict[str, Callable[[str], object]] = {"year": parse_period, "age": parse_age}
_WIDEST = 2000
_UNITS = {"no", "number", "persons", "rate", "ratio", "probability", "proportion", "year", "years"}
_LABELS_WITHIN = 30
_FRACTION = re.compile(r"\d+[.,]0*[1-9]\d*")


@dataclass(frozen=True)
class Header:
    """The main header row. In a matrix, years or ages run ``across`` the columns in ``labelled``.

    Where the user gives the columns by position, ``row`` is the one before the data.
    """

    row: int
    cells: list[str]
    roles: list[str | None]
    across: str | None = None
    labelled: tuple[int, ...] = ()
    by_position: bool = False

    def columns(self, role: str) -> list[int]:
        return [j for j, its in enumerate(self.roles) if its == role]

    @property
    def side(self) -> str:
        """What labels the rows: the age, unless ages run across."""
        return "year" if self.across == "age" else "age"

    @property
    def has_years(self) -> bool:
        return self.across == "year" or "year" in self.roles

    @property
    def label_column(self) -> int:
        return self.roles.index(self.side)


def trimmed(row: list[str]) -> list[str]:
    """The cells without spaces around them, up to the last that is filled."""
    cells = [cell.strip() for cell in row[:_WIDEST]]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(rows: list[list[str]], options: Options) -> Header | None:
    """The first row that heads a long table or a matrix; failing that, one year's table."""
    filled = [i for i, row in enumerate(rows[: HEADER_WITHIN + 10]) if any(map(str.strip, row))]
    if filled and _names_positions(trimmed(rows[filled[0]]), options):
        return _by_position(rows, filled, options)
    for position, i in enumerate(filled):
        cells = trimmed(rows[i])
        if len(list(filter(_FRACTION.fullmatch, cells[:20]))) > 1:
            continue  # a row of data
        following = [rows[j] for j in filled[position + 1 : position + 2 + HEADER_DEPTH]]
        below = list(filter(_has_digit, following[:3])) or list(filter(_has_digit, following))
        roles = roles_of(cells, options, below)
        if _are_units(cells, roles, below):
            continue
        if "year" in roles and "age" in roles and len(cells) > 2:
            # R's write.table leaves out the header of its column of row names.
            year = roles.index("year") + 1
            if below and all(
                len(row) == len(rows[i]) + 1 and parse_year(row[year]) for row in below
            ):
                return Header(i, ["", *cells], [None, *roles_of(cells, options)])
            return Header(i, cells, roles)
        for across in ("year", "age") if below else ():
            if header := _matrix(i, cells, roles, below, across):
                return header
    return _one_year(rows, filled, options)


def _are_units(cells: list[str], roles: list[str | None], below: list[list[str]]) -> bool:
    """Whether a row such as ``Age, no., rate, years`` gives the units of the headings above it."""
    units = {key(cell) for cell, role in zip(cells, roles, strict=True) if role != "age"} - {""}
    at = [j for j, role in enumerate(roles) if role == "year"]
    dated = any(parse_period(row[j]) for row in below for j in at if j < len(row))
    return len(units) > 1 and units <= _UNITS and not dated and bool(units & {"no", "years"})


def _names_positions(first_row: list[str], options: Options) -> bool:
    """Numbers in the option columns are positions, unless the header itself is such numbers."""
    names = list(options.columns.values())
    if not names or any(isinstance(name, str) for name in names):
        return False
    return any(map(parse_year, first_row)) or not set(map(str, names)) <= set(first_row)


def _by_position(rows: list[list[str]], filled: list[int], options: Options) -> Header | None:
    at = {role: int(float(position)) - 1 for role, position in options.columns.items()}
    for i in filled if "age" in at and min(at.values()) >= 0 else ():
        cells = trimmed(rows[i])
        axes = ((PARSERS[role], at[role]) for role in PARSERS if role in at)
        if max(at.values()) < len(rows[i]) and all(parse(rows[i][j]) for parse, j in axes):
            role_at = {j: role for role, j in at.items()}
            width = max(len(cells), max(at.values()) + 1)
            names = [str(j + 1) for j in range(width)]
            return Header(i - 1, names, list(map(role_at.get, range(width))), by_position=True)
    return None


def _matrix(
    i: int, cells: list[str], roles: list[str | None], below: list[list[str]], across: str
) -> Header | None:
    down = "age" if across == "year" else "year"
    labels = [j for j, cell in enumerate(cells) if PARSERS[across](cell)]
    if not labels and across == "year" and down in roles:  # such as "Total 1998"
        labels = [j for j, cell in enumerate(cells) if len(split_years(cell)[0]) == 1]
        labels = [j for j in labels if j > roles.index(down)]
    if not labels or (across == "age" and not _run_in_order([cells[j] for j in labels])):
        return None
    roles = [role if role == down or role in DESCRIPTIVE else None for role in roles]
    if down not in roles:
        if labels[0] == 0:  # as R writes it: nothing above the row names
            if len(below[0]) <= len(cells):
                return None
            cells, roles, labels = ["", *cells], [None, *roles], [j + 1 for j in labels]
        if len(labels) < 2 or roles[: labels[0]].count(None) != 1:
            return None
        roles[roles.index(None)] = down
    at = roles.index(down)
    names = [row[at] for row in below if len(row) > at and key(row[at]) not in SUMMARIES]
    if PARSERS[down](cells[at]) or not any(map(PARSERS[down], names)):
        return None
    # A title with two years in it is followed by the true header, which has years too.
    if not PARSERS[down](names[0]) and any(map(PARSERS[across], below[0])):
        return None
    # A heading with a digit is a label even if it is damaged, so that it is refused, not skipped.
    labels = [j for j in range(labels[0], len(cells)) if not roles[j] and _has_digit([cells[j]])]
    return Header(i, cells, roles, across, tuple(labels))


def _one_year(rows: list[list[str]], filled: list[int], options: Options) -> Header | None:
    """A table by age alone. Of the rows just above its data, the one that names most columns."""
    for position, i in enumerate(filled):
        sample = [rows[j] for j in filled[position : position + 3]]
        ages = [j for j, cell in enumerate(rows[i][:_LABELS_WITHIN]) if parse_age(cell)]
        if not ages or sum(map(is_number, rows[i])) < 1 + is_number(rows[i][ages[0]]):
            continue
        headers = []
        under: list[str] = []
        for above in reversed(filled[max(0, position - HEADER_DEPTH) : position]):
            # The word Age may stand in the row of units, under an empty heading.
            cells = trimmed(rows[above])
            cells[:1] = cells[:1] if cells[0:1] != [""] else under[:1] or [""]
            roles = roles_of(cells, options, sample)
            under = cells if _are_units(cells, roles, sample) else []
            if "age" not in roles and roles[:1] == [None] and _is_unnamed_age(cells[0], sample):
                roles[0] = "age"
            if (
                "age" in roles
                and roles.index("age") in ages
                and {"year", "cohort"}.isdisjoint(roles)
            ):
                headers.append(Header(above, cells, roles))
        if (best := max(headers, key=_named, default=None)) and _named(best) > (0, 0):
            return best
    return None


def _is_unnamed_age(cell: str, sample: list[list[str]]) -> bool:
    return not cell and all(parse_age(row[0]) for row in sample[:2])


def _named(header: Header) -> tuple[int, int]:
    roles = [(role or "").partition(" ")[0] for role in header.roles]
    return sum(map(MEASURES.__contains__, roles)), sum(map((*SEXES, "value").__contains__, roles))


def _has_digit(cells: list[str]) -> bool:
    return any(re.search(r"\d", cell) for cell in cells)


def _run_in_order(labels: list[str]) -> bool:
    """Ages along the top rise or fall, which tells them from a row of small numbers."""
    edges = [age for age, _ in filter(None, map(parse_age, labels))]
    steps = [(a < b) - (a > b) for a, b in pairwise(edges)]
    return abs(sum(steps)) > len(steps) / 2
