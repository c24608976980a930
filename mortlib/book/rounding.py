"""A pytest plugin by which nbval lets a number differ by one unit in its last printed digit.

Processors round differently, so a figure on the edge between two digits prints as either.
"""

import re
from decimal import Decimal
from typing import Any

# Digits in a name such as M7, or in a power such as 10^{-5}, are part of a word.
_TOKEN = re.compile(
    r"(?P<number>(?:(?<![\w)])[-+−])?\d+(?:,\d{3}(?!\d))*(?:\.\d+)?(?:e[-+]?\d+)?)"
    r"|\^\{?-?\d+|<sup>[^<]*|\\[A-Za-z]+|[^\W\d]\w*|\S"
)


def same_but_for_rounding(first: str, second: str) -> bool:
    """Whether the words are the same, and each number is within a unit of its last digit.

    >>> same_but_for_rounding("e65 is 21.66", "e65 is 21.65")
    True
    """
    left, right = list(_TOKEN.finditer(first)), list(_TOKEN.finditer(second))
    return len(left) == len(right) and all(
        a[0] == b[0] or (a["number"] and b["number"] and _neighbours(a[0], b[0]))
        for a, b in zip(left, right, strict=True)
    )


def _neighbours(*texts: str) -> bool:
    a, b = (Decimal(text.replace(",", "").replace("−", "-")) for text in texts)
    # The finer unit, for 9.99 beside 10.0.
    return abs(a - b) <= Decimal(1).scaleb(min(int(x.as_tuple().exponent) for x in (a, b)))


class _Printed(str):
    """An output, which nbval compares with ``!=``."""

    def __ne__(self, other: object) -> bool:
        return not (isinstance(other, str) and same_but_for_rounding(self, other))


def pytest_itemcollected(item: Any) -> None:
    if type(item).__module__.startswith("nbval"):
        sanitize = item.sanitize
        item.sanitize = lambda output: (
            _Printed(sanitize(output)) if isinstance(output, str) else output
        )
