"""Warnings that point at the user's line, however deep in the library they arise."""

import inspect
import warnings

from mortlib._core.errors import MortlibWarning


def warn(message: str) -> None:
    """Give a ``MortlibWarning`` from the nearest caller outside mortlib."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("mortlib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MortlibWarning, stacklevel=level)
