"""Dates as people write them, and ages from dates."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray

_TIME = r"(?:[ T]+\d{1,2}:\d\d.*)?$"
_YEAR_FIRST = r"^(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)(?:\.0)?)" + _TIME
_YEAR_LAST = r"^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})" + _TIME
_AROUND_WORDS = r"(?:[ T:]+\d{1,2}:\d\d.*)|(?<=\d)(?:st|nd|rd|th)\b|(?<=sep)t\b"
_BETWEEN_PARTS = r"[-.,/\s]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)"
_IN_WORDS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")

_UNREAD = "is not a date with a year of four digits, such as 1950-03-31"
AMBIGUOUS = "may have the day or the month first: write 1950-03-31, or give day_first=True or False"


def read_dates(texts: pd.Series, day_first: bool | None) -> tuple[np.ndarray, np.ndarray]:
    """The days, and for each text why it is none.

    Without ``day_first``, 01/02/1950 is read only if other dates show the order, and all agree.
    """
    iso = texts.str.extract(_YEAR_FIRST).astype(float)
    days = _days(iso[0], iso[1].fillna(iso[3]), iso[2].fillna(iso[4]))
    one, other, year = texts.str.extract(_YEAR_LAST).astype(float).to_numpy().T
    as_day, as_month = _days(year, other, one), _days(year, one, other)
    day_first = _order(one, other) if day_first is None else day_first
    causes = np.full(len(texts), "", dtype=object)
    if day_first is None:
        causes[(one != other) & ~(np.isnat(as_day) & np.isnat(as_month))] = AMBIGUOUS
    days = np.where(np.isnat(days) & (causes == ""), as_day if day_first else as_month, days)
    words = texts[np.isnat(days)].str.lower().str.replace(_AROUND_WORDS, "", regex=True)
    words = words.str.replace(_BETWEEN_PARTS, " ", regex=True)
    words = words[words.str.contains("[a-z]") & words.str.contains(r"\d{4}$")]
    for layout in _IN_WORDS:
        found = pd.to_datetime(words, format=layout, errors="coerce").dropna()
        days[found.index] = found.to_numpy()
    causes[np.isnat(days) & (causes == "") & (texts != "").to_numpy()] = _UNREAD
    return days, causes


def order_shown(texts: pd.Series) -> bool | None:
    """Whether the day comes first, if some of these dates show it and all agree."""
    one, other, _ = texts.str.extract(_YEAR_LAST).astype(float).to_numpy().T
    return _order(one, other)


def _order(one: FloatArray, other: FloatArray) -> bool | None:
    day, month = ((one > 12) & (other <= 12)).any(), ((other > 12) & (one <= 12)).any()
    return None if day == month else bool(day)


def read_date(name: str, given: Any, day_first: bool | None) -> np.datetime64:
    """One date, given as text or as a date."""
    usable = isinstance(given, str | datetime.date | np.datetime64)
    (day,), (cause,) = read_dates(pd.Series([str(given).strip() * usable], dtype=object), day_first)
    if np.isnat(day):
        raise MortlibError(f"{name}={given!r} {cause or _UNREAD}.")
    return np.datetime64(day, "D")


def years_between(first: np.ndarray, last: np.ndarray | np.datetime64) -> FloatArray:
    """Whole years to the latest anniversary, and the share of the year since; NaN for NaT."""
    month = first.astype("datetime64[M]")

    def anniversary(years: np.ndarray) -> np.ndarray:
        return (month + 12 * years).astype("datetime64[D]") + (first - month)

    years = (last.astype("datetime64[M]") - month).astype(np.int64) // 12
    years = np.where(np.isnat(first) | np.isnat(last), 0, years)
    years -= anniversary(years) > last
    latest = anniversary(years)
    return years + (last - latest) / (anniversary(years + 1) - latest)


def calendar_time(days: np.ndarray | np.datetime64) -> FloatArray:
    """The year, with the share of it that has passed when the day begins."""
    return 1970 + years_between(np.zeros(np.shape(days), dtype="datetime64[D]"), days)


def _days(year: Any, month: Any, day: Any) -> np.ndarray:
    parts = pd.DataFrame({"year": year, "month": month, "day": day})
    return pd.to_datetime(parts, errors="coerce").to_numpy().astype("datetime64[D]")
