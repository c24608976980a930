"""Moved to ``grids``."""

from mortlib.data.reading.grids.assembly import assemble

__all__ = ["assemble"]
