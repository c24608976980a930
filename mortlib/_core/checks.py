"""Argument checks that many functions share."""

from collections.abc import Collection
from numbers import Integral, Real

from mortlib._core.errors import MortlibError, unknown_name


def check_count(name: str, value: object, minimum: int = 1) -> int:
    """Return ``value`` if it is a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise MortlibError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise MortlibError(unknown_name(name, value, choices))
    return value


def check_whole(name: str, value: object, minimum: int = 1) -> int:
    """As ``check_count``, but 65.0 is 65, as in a column of a table. Use the value returned."""
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        value = int(float(value))
    return check_count(name, value, minimum)
