"""Moved to ``sources``."""

from mortlib.data.reading.sources.options import Options, options_file

__all__ = ["Options", "options_file"]
