"""Tell the populations in one table apart, by the columns that differ between their rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortlib._core.types import IntArray
from mortlib.data.reading.tables.body import Body
from mortlib.data.reading.words.labels import COHORT_CAUSE
from mortlib.data.reading.words.numbers import is_number
from mortlib.data.reading.words.roles import FINER
from mortlib.data.reading.words.vocabulary import key, plain

# Fewer repeated rows than this are mistakes, not a second population.
_WIDESPREAD = 0.25
_STRAY = 0.05
_PLACE = re.compile(
    r"name|loc|area|place|state|provin|count[ry]|region|nation|city|district|territ|land|pays|pais"
    r"|popul|geo|iso|entity|fund|scheme|portfolio"
)
_LEXIS = (
    "the deaths are split into Lexis triangles, two to an age and year. Add up the two triangles "
    "of each age and year, and give the sums with exposures."
)


@dataclass(frozen=True)
class Group:
    """The positions of one population's rows, and what it is called, its label first.

    ``rows`` has its cells in those columns that split the table but name no place or people.
    """

    names: tuple[str, ...]
    positions: IntArray | None = None
    rows: dict[str, str] = field(default_factory=dict)


def _codes(cells: Sequence[str]) -> IntArray:
    """A number for each cell; case and spaces around it make no difference."""
    numbers: dict[str, int] = {}
    code_of = {
        cell: numbers.setdefault(cell.strip().casefold(), len(numbers))
        for cell in dict.fromkeys(cells)
    }
    return np.fromiter(map(code_of.__getitem__, cells), np.int64, len(cells))


def _joined(first: IntArray, second: IntArray) -> IntArray:
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _repeated(codes: IntArray) -> float:
    """The share of rows that repeat an earlier one."""
    return 1 - (codes.max() + 1) / len(codes)


def row_groups(body: Body, measures: Collection[int]) -> list[Group]:
    """A column of countries always splits the rows; any other, if they repeat without it."""
    _check_period_data(body)
    roles = dict(enumerate(body.roles))
    cells = groups = np.zeros(len(body.rows), dtype=np.int64)
    for j, role in roles.items():
        if role in ("year", "age", "sex", "measure"):
            cells = _joined(cells, _codes(body.columns[j]))
    countries = [j for j, role in roles.items() if role == "country"]
    splitting: list[int] = []
    for j in sorted(countries, key=lambda j: is_number(body.columns[j][0])):
        named = {cell.strip().casefold() for cell in set(body.columns[j])} - {""}
        if (
            len(named) > 1
            and (finer := _joined(groups, _codes(body.columns[j]))).max() > groups.max()
        ):
            groups, splitting = finer, [*splitting, j]
    cells = _joined(cells, groups)
    if not splitting and not _repeated(cells):
        return _one_group(body, countries)
    others = {
        j: codes
        for j, role in roles.items()
        if j not in measures and (role is None or role in ("country", *FINER))
        if 0 < (codes := _codes(body.columns[j])).max() < len(codes) / 2 or role
    }
    _check_whole_years(body, cells, others)
    for j in _telling_apart(body, cells, others):
        groups, splitting = _joined(groups, others[j]), [*splitting, j]
    if not splitting:
        return _one_group(body, countries)
    order = np.argsort(groups, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    constant = [j for j, codes in others.items() if _joined(groups, codes).max() == groups.max()]
    names = _names(body, [int(part[0]) for part in parts], splitting, constant)
    kinds = [j for j in splitting if j not in countries and _is_a_kind(body, j, constant)]
    rows = [{body.names[j]: body.columns[j][part[0]].strip() for j in kinds} for part in parts]
    return list(map(Group, names, parts, rows))


def _is_a_kind(body: Body, j: int, constant: list[int]) -> bool:
    """Whether a column tells kinds of rows apart: neither it nor its twin is named for a place."""
    own = _codes(body.columns[j])
    twins = (each for each in constant if np.array_equal(own, _codes(body.columns[each])))
    return bool(body.names[j]) and not any(_PLACE.search(key(body.names[k])) for k in (j, *twins))


def _one_group(body: Body, countries: list[int]) -> list[Group]:
    names = (plain(body.columns[j][0]) for j in countries)
    return [Group(tuple(filter(None, names)))]


def _check_period_data(body: Body) -> None:
    for column in body.labels("timeframe"):
        for cell, meaning in column.meanings(key).items():
            if "cohort" in meaning:
                column.refuse(cell, COHORT_CAUSE)


def _check_whole_years(body: Body, cells: IntArray, others: dict[int, IntArray]) -> None:
    for role in FINER if _repeated(cells) else ():
        for j in (j for j in others if body.roles[j] == role):
            if _repeated(_joined(cells, others[j])) < _repeated(cells):
                cause = _LEXIS if role in ("triangle", "cohort") else within_the_year(role)
                raise body.sheet.error(int(body.rows[0]), cause)


def within_the_year(unit: str) -> str:
    """Why data by week, month or quarter are refused."""
    return (
        f"these are {unit}ly data. mortlib needs whole calendar years: add up the deaths of each "
        "year and give them with that year's exposures, or download the yearly series."
    )


def _telling_apart(body: Body, cells: IntArray, others: dict[int, IntArray]) -> list[int]:
    """The fewest columns under which rows cease to repeat; words before numbers."""
    chosen: list[int] = []
    if _repeated(cells) < _WIDESPREAD or not others:
        return chosen
    while _repeated(cells) > _STRAY:
        left, _, _, j = min(
            (_repeated(_joined(cells, codes)), is_number(body.columns[j][0]), codes.max(), j)
            for j, codes in others.items()
        )
        if left >= _repeated(cells):
            return []
        cells, chosen = _joined(cells, others[j]), [*chosen, j]
    return chosen


def _names(
    body: Body, firsts: list[int], splitting: list[int], constant: list[int]
) -> list[tuple[str, ...]]:
    """Each group's label, then the cells of other columns that are its alone, such as a code."""
    cells = {j: [plain(body.columns[j][i]) for i in firsts] for j in {*splitting, *constant}}
    labels = [" / ".join(parts) for parts in zip(*(cells[j] for j in splitting), strict=True)]
    aliases = [cells[j] for j in constant if len(set(cells[j])) > len(firsts) / 2]
    if all(map(is_number, labels)):
        worded = next((each for each in aliases if not any(map(is_number, each))), None)
        if worded:
            pairs = zip(worded, labels, strict=True)
            labels = [
                f"{name} ({code})" if worded.count(name) > 1 else name for name, code in pairs
            ]
        else:
            labels = [f"{plain(body.names[splitting[0]])} {code}" for code in labels]
    unique = [pd.Series(each).mask(pd.Series(each).duplicated(keep=False), "") for each in aliases]
    return [
        tuple(dict.fromkeys([label or "unnamed", *filter(None, others)]))
        for label, *others in zip(labels, *unique, strict=True)
    ]
