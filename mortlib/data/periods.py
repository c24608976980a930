"""Periods of several years, each of which stands under its middle year."""

import re
from collections.abc import Iterable
from itertools import pairwise

from mortlib.data.axes import parse_year

#: The first and the last calendar year.
Period = tuple[int, int]

MOVING_AVERAGE = (
    "The periods overlap, so the series is a moving average: it spreads each shock over several "
    "years, which hides heavy tails and makes forecast bands too narrow. It serves life tables "
    "and prices; to study how mortality moves, use single calendar years."
)

PERIOD = re.compile(r"(\d{4})\s*(?:[-–—/_]|to|bis|à)\s*(\d{4}|\d\d)")
_LONGEST = 25


def parse_period(label: str) -> Period | None:
    """The years of ``2017-2019`` or ``2022/24``; a single year is both first and last."""
    if year := parse_year(label):
        return year, year
    found = PERIOD.fullmatch(label.strip())
    if not found or not (first := parse_year(found[1])):
        return None
    last = int(found[2]) if len(found[2]) == 4 else first + (int(found[2]) - first) % 100
    return (first, last) if 0 <= last - first <= _LONGEST and parse_year(last) else None


def middle(period: Period) -> int:
    """The middle year, rounded down."""
    return sum(period) // 2


def overlap(periods: Iterable[Period]) -> bool:
    """Whether any two share a year. The UN's 2010-2015 and 2015-2020 meet in mid-year: no."""
    return any(
        start < last or (start == last and (last - first) % 5 != 0)
        for (first, last), (start, _) in pairwise(sorted(periods))
    )


def period_notes(periods: tuple[Period, ...]) -> tuple[str, ...]:
    """What a reader should know about data with these periods."""
    if not periods:
        return ()
    first, last = periods[-1]
    placed = (
        "Each period of several years stands under its middle year: "
        f"{first}-{last} under {middle(periods[-1])}."
    )
    return (placed, MOVING_AVERAGE) if overlap(periods) else (placed,)
