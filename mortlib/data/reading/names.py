"""Moved to ``words``."""

from mortlib.data.reading.words.names import parse_title, stem

__all__ = ["parse_title", "stem"]
