"""An output folder in which mortlib replaces and deletes only what it wrote."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock

from mortlib._core.errors import MortlibError
from mortlib._core.files import write_atomically


def digest(*parts: str | bytes) -> str:
    """A fingerprint of ``parts``, in order."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()


def digest_files(files: Mapping[str, bytes]) -> str:
    """A fingerprint of the names and contents of ``files``."""
    return digest(*(part for item in sorted(files.items()) for part in item))


class OutputFolder:
    """Files are published in groups, and ``.mortlib`` keeps a list of each group's contents."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root).expanduser().absolute()
        nearest = next(path for path in (self.root, *self.root.parents) if path.exists())
        if not nearest.is_dir():
            raise MortlibError(f"{nearest} is a file, and the output needs a folder.")

    def remember(self, kind: str, name: str, record: Mapping[str, Any]) -> None:
        """Keep ``record`` for a later command."""
        write_atomically(self._records(kind) / f"{name}.json", json.dumps(record))

    def recall(self, kind: str, name: str) -> dict[str, Any]:
        """What was remembered, or nothing if it is missing or damaged."""
        try:
            record = json.loads((self._records(kind) / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return {}
        return record if isinstance(record, dict) else {}

    def remembered(self, kind: str) -> list[str]:
        """The names of the records of one kind."""
        return sorted(path.stem for path in self._records(kind).glob("*.json"))

    def is_current(self, group: str, stamp: str) -> bool:
        """Whether ``group`` was published with ``stamp`` and is still whole."""
        record = self.recall("written", group)
        return record.get("stamp") == stamp and all(
            self._content(name) in digests for name, digests in record["files"].items()
        )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands from publishing here, so that each sees all that the last wrote."""
        path = self._records("lock")
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path):
            yield

    def check_room(self, groups: Mapping[str, Mapping[str, bytes | None]]) -> None:
        """Refuse, naming them all, if files that mortlib never wrote stand where these will go.

        A content of None is not known yet.
        """
        in_the_way = set()
        for group, files in groups.items():
            own = self.recall("written", group).get("files", {})
            for name, content in files.items():
                folders = (self.root / parent for parent in PurePosixPath(name).parents)
                in_the_way |= {path for path in folders if path.is_file()}
                harmless = (None, None if content is None else digest(content))
                if name not in own and self._content(name) not in harmless:
                    in_the_way.add(self.root / name)
        if in_the_way:
            verb, them = ("is", "it") if len(in_the_way) == 1 else ("are", "them")
            raise MortlibError(
                f"{', '.join(map(str, sorted(in_the_way)))} {verb} in the way, and mortlib did not "
                f"write {them}. Move {them}, or choose another folder with --out."
            )

    def publish(self, group: str, files: Mapping[str, bytes], stamp: str | None = None) -> None:
        """Make ``files`` the contents of ``group``.

        A file that the user has changed since is kept, as ``NAME.edited-1.EXT`` if its name is
        needed. A file that was never mortlib's is in the way, and then nothing is written.
        """
        old: dict[str, list[str]] = self.recall("written", group).get("files", {})
        new = {name: [digest(content)] for name, content in files.items()}
        found = {name: self._content(name) for name in old | new}
        self.check_room({group: files})
        # Both versions are on the list while writing, so an interruption orphans neither.
        both = {name: list({*old.get(name, ()), *new.get(name, ())}) for name in found}
        self.remember("written", group, {"stamp": None, "files": both})
        for name, content in files.items():
            if found[name] not in (None, *both[name]):
                self._set_aside(self.root / name)
            if found[name] not in new[name]:
                write_atomically(self.root / name, content)
        for name in old.keys() - new.keys():
            if found[name] in old[name]:
                self._delete(name)
        self.remember("written", group, {"stamp": stamp, "files": new})

    def _records(self, kind: str) -> Path:
        return self.root / ".mortlib" / kind

    def _content(self, name: str) -> str | None:
        path = self.root / name
        if not path.exists():
            return None
        return digest(path.read_bytes()) if path.is_file() else "a folder"

    def _set_aside(self, path: Path) -> None:
        names = (path.with_suffix(f".edited-{number}{path.suffix}") for number in count(1))
        path.rename(next(name for name in names if not name.exists()))

    def _delete(self, name: str) -> None:
        (self.root / name).unlink()
        with suppress(OSError):
            for parent in PurePosixPath(name).parents[:-1]:
                (self.root / parent).rmdir()
