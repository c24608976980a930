"""The two axes of a mortality table: reading their labels, completing them, selecting from them."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Real

import numpy as np

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray, IntArray

Span = tuple[int | None, int | None]

OLDEST_AGE = 150
FIRST_YEAR, LAST_YEAR = 1500, 2300

_UNIT = (
    r"(?:\s*(?:years?|yrs?|y|ans?|jahren?|jahr|-jährige|años?|anos?|ann[io]|jaar|år|ára?|lata?|rok)"
    r"(?: old| of age)?)?"
)
_FROM = r"(?:(?:from|de|da|von|van) )?"
_SINGLE = re.compile(rf"(\d{{1,3}})(?:[.,]0+)?{_UNIT}")
_RANGE = re.compile(rf"{_FROM}(\d{{1,3}})\s*(?:-|–|—|to|\.\.|bis|à|a|t/m)\s*(\d{{1,3}}){_UNIT}")
_INTERVAL = re.compile(
    r"\[(\d{1,3}),\s*(\d{1,3})\)"
    rf"|{_FROM}(\d{{1,3}}) (?:(?:bis|-) unter|to under|tot) (\d{{1,3}}){_UNIT}"
)
_UNDER = re.compile(
    r"(?:<|under|less than|_lt|unter|moins d[e']|menos de|menores de|meno di|jonger dan)"
    rf"\s*(\d{{1,2}}){_UNIT}"
)
_INFANT = re.compile(r"infants?|(?:[io]n )?(?:1st|first) year|under one(?: year)?|moins d'un an")
_OLDER = (
    r"(?:and|or|&) (?:over|older|above|more|up)|(?:und|oder) (?:mehr|älter)|(?:et|ou) plus"
    r"|[yo] más|(?:e|ou) mais|[eo] (?:più|oltre)|(?:of|en) ouder|og over|i więcej"
)
_OPEN = re.compile(
    rf"(\d{{1,3}}){_UNIT}\s*(?:\+|-|plus|{_OLDER}){_UNIT}|(?:>=|≥|_ge)\s*(\d{{1,3}}){_UNIT}"
)
_YEAR = re.compile(r"(?:x|y|year[ _]?)?(\d{4})(?:[.,]0+)?")


def parse_age(label: object) -> tuple[int, float] | None:
    """The lower edge and width of an age label. A bare number has no width of its own: NaN."""
    text = " ".join(str(label)[:100].lower().split())
    text = re.sub(r"^(?:age[ds]?[ _]?|[xy](?=[\d_]))", "", text)
    if found := _SINGLE.fullmatch(text):
        age, width = int(found[1]), math.nan
    elif found := _OPEN.fullmatch(text):
        age, width = int(found[1] or found[2]), math.inf
    elif found := _RANGE.fullmatch(text):
        age, width = int(found[1]), int(found[2]) - int(found[1]) + 1
    elif found := _INTERVAL.fullmatch(text):
        age, end = map(int, filter(None, found.groups()))
        width = end - age
    elif found := _UNDER.fullmatch(text):
        age, width = 0, int(found[1])
    elif _INFANT.fullmatch(text):
        age, width = 0, 1
    else:
        return None
    return None if age > OLDEST_AGE or width < 1 else (age, float(width))


def parse_year(label: object) -> int | None:
    """The calendar year that a label such as ``1990`` or R's ``X1990`` names."""
    found = _YEAR.fullmatch(str(label).strip().lower())
    return int(found[1]) if found and FIRST_YEAR <= int(found[1]) <= LAST_YEAR else None


def age_label(age: int, width: float) -> str:
    """``"65"``, ``"65-69"`` or ``"110+"``."""
    if math.isinf(width):
        return f"{age}+"
    return f"{age}-{age + int(width) - 1}" if width > 1 else str(age)


def age_labels(ages: IntArray, widths: FloatArray) -> list[int | str]:
    """Labels that read back as these intervals. Single ages are numbers."""
    labels: list[int | str] = [
        age if width == 1 else age_label(age, width)
        for age, width in zip(ages.tolist(), widths, strict=True)
    ]
    if widths[-1] == 1 and len(widths) > 1 and widths[-2] > 1:
        labels[-1] = f"{ages[-1]}-{ages[-1]}"  # a bare number would pass for one more group
    return labels


def complete_ages(stated: dict[int, float], open_age: int | None) -> tuple[IntArray, FloatArray]:
    """Lower edges and widths that leave no gap, from the widths that the labels state.

    Bare numbers are single ages, unless they run like an abridged table (0, 1, 5, 10 …). Labels
    that run 0-1, 1-2, 2-3 … end where the next begins.
    """
    edges = sorted(stated)
    steps = [(stated[age], following - age) for age, following in pairwise(edges)]
    if len(steps) > 1 and all(width == step + 1 for width, step in steps):
        stated = {age: max(width - 1, 1) for age, width in stated.items()}
    if open_age is not None:
        if open_age != edges[-1]:
            raise DataError(f"open_age must be the last age, {edges[-1]}, not {open_age!r}.")
        stated = stated | {edges[-1]: math.inf}
    beyond_childhood = [age for age in edges if age >= 5]
    abridged = len(beyond_childhood) > 1 and all(age % 5 == 0 for age in beyond_childhood)
    widths: dict[int, float] = {}
    for age, following in zip(edges, [*edges[1:], None], strict=True):
        width = stated[age]
        if math.isnan(width) and not abridged:
            width = 1
        elif math.isnan(width):
            # An abridged table that stops at a high age ends with everyone older.
            width = following - age if following else math.inf if age >= 80 else age - edges[-2]
        widths[age] = width
        if following is not None and age + width > following:
            raise DataError(
                f"The ages {age_label(age, width)} and {age_label(following, stated[following])} "
                "overlap. Keep one set of ages, without subtotals."
            )
        if following is not None and age + width < following:
            step = 1 if width == 1 else following - age - int(width)
            widths |= dict.fromkeys(range(age + int(width), following, step), step)
    if len(widths) > 1.5 * len(edges) + 1:
        raise DataError(
            f"The ages {spans(edges)} are neither single ages nor the usual groups. "
            "Label groups with both ends, such as 20-24 and 85+."
        )
    ages = np.array(sorted(widths), dtype=np.int64)
    return ages, np.array([widths[age] for age in ages], dtype=float)


def spans(numbers: Iterable[int], most: int = 8) -> str:
    """Whole numbers as runs: ``"1914-1918, 1940"``."""
    ordered = np.unique(np.fromiter(numbers, dtype=np.int64))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    words = [age_label(int(run[0]), len(run)) for run in runs if len(run)]
    return ", ".join(words[:most]) + (" …" if len(words) > most else "")


def within(
    kind: str, wanted: Span | None, edges: IntArray, widths: FloatArray, owner: str
) -> BoolArray:
    """Mark the intervals in an inclusive span, or say what there is instead."""
    if wanted is None:
        return np.ones(len(edges), dtype=bool)
    first, last = _ends(kind, wanted)
    tops = edges + np.where(np.isinf(widths), 1, widths).astype(np.int64) - 1
    first = int(edges[0]) if first is None else first
    last = int(tops[-1]) if last is None else last
    if first < edges[0] or last > tops[-1] or first > last:
        there = f"{edges[0]} to {tops[-1]}{'+' if np.isinf(widths[-1]) else ''}"
        raise DataError(f"{owner}: the data have {kind} {there}, so not {first} to {last}.")
    if first not in edges or (last not in edges and last not in tops):
        groups = ", ".join(map(age_label, edges, widths))
        raise DataError(
            f"{owner}: ages {first} to {last} would split a group. The groups are {groups}."
        )
    return (edges >= first) & (edges <= last)


def rows_of(edges: Sequence[int] | IntArray, ages: IntArray, owner: str) -> IntArray:
    """The positions in ``ages`` of the lower edges of groups."""
    wanted = np.asarray(edges)
    if (
        wanted.ndim != 1
        or not wanted.size
        or wanted.dtype.kind not in "iuf"
        or (np.diff(wanted) <= 0).any()
    ):
        raise DataError(
            f"Give the groups' lower edges in rising order, such as [0, 1, 5], not {edges!r}."
        )
    if (absent := wanted[~np.isin(wanted, ages)]).size:
        raise DataError(
            f"{owner}: no group can start at age {absent[0]:g}. "
            f"The data's own intervals start at {spans(ages, most=30)}."
        )
    return np.searchsorted(ages, wanted)


def _ends(kind: str, wanted: object) -> Span:
    if isinstance(wanted, range) and wanted.step == 1 and len(wanted):
        return wanted[0], wanted[-1]
    if isinstance(wanted, Sequence | np.ndarray) and len(wanted) == 2:
        whole = (
            end is None or (isinstance(end, Real) and float(end).is_integer()) for end in wanted
        )
        if all(whole):
            first, last = (None if end is None else int(end) for end in wanted)
            if first is None or last is None or first <= last:
                return first, last
    raise DataError(
        f"{kind} must be (first, last): two whole numbers in rising order, or None for either "
        f"end, not {wanted!r}."
    )
