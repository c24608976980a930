"""Moved to ``grids``."""

from mortlib.data.reading.grids.grid import Grid

__all__ = ["Grid"]
