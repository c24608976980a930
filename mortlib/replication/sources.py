"""The data that replication reads, and a note of which it read."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mortlib._core.errors import DataError
from mortlib.data import MortalityData, load
from mortlib.data.hmd import Location, hmd_location, populations_at

OLDER_VARIABLE = "MORTLIB_OLDER_RELEASES"
REFERENCES_VARIABLE = "MORTLIB_REFERENCES"


class Lacking(DataError):
    """A recipe needs data beyond the papers' own. Unless it was named, it is passed over."""


class Sources:
    """HMD's current release and, where the user has them, older releases and others' data sets.

    Those are looked for in ``MORTLIB_OLDER_RELEASES`` and ``MORTLIB_REFERENCES``, else in the
    folders ``older-releases`` and ``references`` beside one of the HMD downloads.
    """

    def __init__(self, hmd: Location = None) -> None:
        #: The folders or zips of HMD's files; None stands for the cache.
        self.hmd = hmd or os.environ.get("MORTLIB_HMD")
        self._older = self._folder(OLDER_VARIABLE, "older-releases")
        self._references = self._folder(REFERENCES_VARIABLE, "references")
        #: Population code to the credit and release of what was read.
        self.read: dict[str, str] = {}
        #: What was wanted and not found.
        self.lacking: set[str] = set()

    def load(self, code: str, sex: str, **selection: Any) -> MortalityData:
        """An HMD or bundled population."""
        data = load(code, sex=sex, hmd=self.hmd, **selection)
        self.read[code] = data.source
        return data

    def older(self, name: str, sex: str, but: str = "", **selection: Any) -> MortalityData | None:
        """An extract of an older release, such as ``italy-2012``, or None without it.

        ``but`` ends its credit, to say what in it is not HMD's own.
        """
        path = self._older / f"{name}.csv"
        if not path.is_file():
            self.lacking.add(f"{path.name} (see {OLDER_VARIABLE})")
            return None
        self.read[name] = f"Human Mortality Database, release of {name[-4:]}{but}"
        return load(path, sex=sex, **selection)

    def reference(self, name: str) -> Path | None:
        """The file of another study's data, such as ``europe-14.csv``, or None without it."""
        if (path := self._references / name).is_file():
            return path
        self.lacking.add(f"{name} (see {REFERENCES_VARIABLE})")
        return None

    def require(self, codes: Iterable[str]) -> None:
        """Raise ``Lacking`` unless HMD's files hold all of these populations."""
        if absent := sorted(set(codes) - set(populations_at(hmd_location(self.hmd)))):
            self.lacking.update(absent)
            raise Lacking(
                f"HMD's files lack {', '.join(absent)}. "
                f"`mortlib data fetch {' '.join(absent)}` downloads them. If you have them "
                f"elsewhere, add that folder or zip to --hmd or MORTLIB_HMD, after '{os.pathsep}'."
            )

    def _folder(self, variable: str, beside: str) -> Path:
        if named := os.environ.get(variable):
            return Path(named)
        folders = [place.parent / beside for place in hmd_location(self.hmd)]
        return next(filter(Path.is_dir, folders), folders[0])
