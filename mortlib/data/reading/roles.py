"""Moved to ``words``."""

from mortlib.data.reading.words.roles import COUNTS

__all__ = ["COUNTS"]
