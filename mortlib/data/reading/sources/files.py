"""Files on disk and members of zip archives, read within the size limits."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mortlib._core.errors import DataError

MEGABYTE = 10**6
MAX_FILE_BYTES = 100 * MEGABYTE
MAX_ARCHIVE_BYTES = 2000 * MEGABYTE
MAX_ENTRIES = 100_000

# HMD's deepest layout is hmd_statistics/deaths/Deaths_1x1/FILE; one more level is allowed above.
_DEEPEST = 4
_UNREADABLE = (
    *(OSError, EOFError, KeyError, RuntimeError, ValueError, OverflowError),
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
)
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}
_MOST_LAYERS = 3


@dataclass(frozen=True)
class File:
    """The file at ``path``, or the ``member`` of the zip archive there."""

    path: Path
    member: str | None = None

    @property
    def location(self) -> PurePosixPath:
        """The path, with an archive counted as a folder."""
        return PurePosixPath(
            self.path.as_posix(), (self.member or "").replace("\\", "/").lstrip("/")
        )

    @property
    def name(self) -> str:
        return self.location.name

    def __str__(self) -> str:
        return f"{self.path} ({self.member})" if self.member else str(self.path)

    def checksum(self) -> bytes:
        """Changes with the content. An archive already holds one, so nothing is unpacked."""
        if self.member is None:
            return hashlib.sha256(self.read()).digest()
        with open_archive(self.path) as archive:
            entry = archive.getinfo(self.member)
        return f"{entry.CRC} {entry.file_size}".encode()

    def read(self, most: int | None = None) -> bytes:
        """The content, or its first ``most`` bytes."""
        try:
            if self.member is None:
                check_size(self.path.stat().st_size, str(self))
                with self.path.open("rb") as plain:
                    return plain.read(most)
            with open_archive(self.path) as archive, archive.open(self.member) as stream:
                size = archive.getinfo(self.member).file_size
                check_size(size, f"{self}, unpacked,")
                # Asking for the declared size bounds the memory even if the declaration is false.
                return stream.read(most or size + 1)
        except DataError:
            raise
        except _UNREADABLE as error:
            raise _unreadable(self, error) from None


def _unreadable(file: File, error: Exception) -> DataError:
    return DataError(f"{file} cannot be read ({error}). Copy or download it again.")


def unpack(content: bytes, file: File) -> tuple[bytes, str]:
    """What is inside gzip, bzip2, xz or a zip of one file, and its name. A workbook stays whole."""
    name = file.name
    try:
        for _ in range(_MOST_LAYERS + 1):
            opener = next((f for mark, f in _COMPRESSIONS.items() if re.match(mark, content)), None)
            if opener:
                with opener(io.BytesIO(content)) as stream:
                    content = stream.read(MAX_FILE_BYTES + 1)
                if len(content) > MAX_FILE_BYTES:
                    raise DataError(
                        f"{file}, unpacked, is over the limit of {MAX_FILE_BYTES // MEGABYTE} MB. "
                        "Keep only the population and the columns that you need."
                    )
            elif content.startswith(b"PK\x03\x04") and (member := _only_member(content, file)):
                content, name = member
            else:
                return content, name
    except DataError:
        raise
    except _UNREADABLE as error:
        raise _unreadable(file, error) from None
    raise DataError(f"{file} is packed more than {_MOST_LAYERS} times over. Unpack it.")


def _only_member(content: bytes, file: File) -> tuple[bytes, str] | None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), f"{file}, unpacked,")
        if _WORKBOOK_MEMBERS & set(archive.namelist()):
            return None
        members = _visible(File(file.path, name) for name in archive.namelist())
        if len(members) != 1:
            raise DataError(f"{file} is a zip of {len(members)} files. Give it by itself, as .zip.")
        entry = archive.getinfo(str(members[0].member))
        with archive.open(entry) as stream:
            return stream.read(entry.file_size + 1), members[0].name


def check_size(size: int, what: str, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse more than ``limit`` bytes."""
    if size > limit:
        raise DataError(
            f"{what} is {size / MEGABYTE:,.0f} MB, over the limit of {limit // MEGABYTE:,} MB. "
            "Keep only the population and the columns that you need."
        )


def open_archive(path: Path) -> zipfile.ZipFile:
    """Open a zip archive, reading only its table of contents."""
    try:
        check_size(path.stat().st_size, str(path), MAX_ARCHIVE_BYTES)
        return zipfile.ZipFile(path)
    except DataError:
        raise
    except _UNREADABLE as error:
        raise DataError(
            f"{path} is not a readable zip archive ({error}). It may be a download that was cut "
            "short, or a login page saved under this name. Download it again."
        ) from None


def files_in(path: Path, *, subfolders: bool = True) -> list[File]:
    """The visible files of a folder or a zip archive, in a fixed order."""
    if path.is_dir():
        found = _walk(path.absolute(), _DEEPEST if subfolders else 0)
    else:
        with open_archive(path) as archive:
            names = archive.namelist()
        _check_count(len(names), path)
        absolute = path.absolute()
        found = [File(absolute, name) for name in names]
    return _visible(found)


def _visible(files: Iterable[File]) -> list[File]:
    shown = (
        file
        for file in files
        if not re.search(r"/$|__MACOSX", file.member or "")
        and not file.name.startswith((".", "~$"))
    )
    return sorted(shown, key=str)


def _walk(top: Path, depth: int) -> list[File]:
    found: list[File] = []
    seen = 0
    for folder, subfolders, names in os.walk(top, followlinks=True):
        seen += len(subfolders) + len(names)
        _check_count(seen, top)
        deeper = len(Path(folder).relative_to(top).parts) < depth
        subfolders[:] = [name for name in subfolders if deeper and not name.startswith((".", "__"))]
        found += [File(path) for name in names if (path := Path(folder, name)).is_file()]
    return found


def _check_count(count: int, path: Path) -> None:
    if count > MAX_ENTRIES:
        raise DataError(
            f"{path} holds more than {MAX_ENTRIES:,} files. Point to the data themselves."
        )
