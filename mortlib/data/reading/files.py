"""Moved to ``sources``."""

from mortlib.data.reading.sources.files import File, files_in

__all__ = ["File", "files_in"]
