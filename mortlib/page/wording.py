"""Small turns of phrase for computed prose."""

import re
from collections.abc import Iterable

import numpy as np

from mortlib._core.types import IntArray


def plain(text: object) -> str:
    """Make ``text`` read as itself in Markdown: no markup, HTML, maths or link survives."""
    one_line = " ".join(str(text).split())
    # Character references, because Markdown and MathJax disagree about backslashes.
    return re.sub(r"[\\`*_{}\[\]<>#|$~&@!:]", lambda mark: f"&#{ord(mark[0])};", one_line)


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """``a, b and c``."""
    *most, last = [str(item) for item in items] or [""]
    return f"{', '.join(most)} {conjunction} {last}" if most else last


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """``1 year``, ``3 years``."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def year_ranges(years: IntArray) -> list[str]:
    """Runs of consecutive years, such as ``1914–1918``."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return [f"{run[0]}" if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs if len(run)]


def p_value(p: float) -> str:
    """A p-value for a table."""
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_equals(p: float) -> str:
    """A p-value for a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def compared(value: float, reference: float, more: str = "above", less: str = "below") -> str:
    """``12% above``, ``3.1% below`` or ``level with``."""
    change = abs(value / reference - 1)
    if change < 0.0005:
        return "level with"
    return f"{change:.{0 if change >= 0.095 else 1}%} {more if value > reference else less}"


def moved(change: float, style: str = ".1%", up: str = "rose", down: str = "fell") -> str:
    """``rose by 3.1%`` or ``fell by 0.2%``."""
    return f"{up if change > 0 else down} by {abs(change):{style}}"


def span(values: Iterable[float], style: str = ".0%", word: str = "to") -> str:
    """``2% to 6%``: the least and the greatest of ``values``, or one figure if they print alike."""
    ordered = sorted(values)
    return f" {word} ".join(dict.fromkeys(format(end, style) for end in (ordered[0], ordered[-1])))


def versus(
    value: float,
    reference: float,
    style: str,
    less: str = "lower than",
    more: str = "higher than",
    same: str = "the same as",
) -> str:
    """How ``value`` stands to ``reference`` when both are printed in ``style``."""
    if format(value, style) == format(reference, style):
        return same
    return less if value < reference else more


def out_of(count: int, total: int, noun: str = "") -> str:
    """``4 of 46 populations (9%)``, where ``noun`` is the plural."""
    words = f"{count:,.0f} of {total:,.0f} {noun}".rstrip()
    return f"{words} ({count / total:.{1 if 0 < count < 0.02 * total else 0}%})" if total else words
