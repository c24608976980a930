"""Work out which files a name, a code or a path stands for."""

import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from mortlib._core.errors import DataError, unknown_name
from mortlib.data.bundled import BUNDLED, bundled_path
from mortlib.data.hmd import (
    CODE,
    Location,
    Population,
    hmd_location,
    populations_at,
    sort_files,
    title_of,
)
from mortlib.data.published import published_table
from mortlib.data.reading.sources.files import File, files_in
from mortlib.data.reading.sources.options import options_file
from mortlib.data.reading.words.names import stem
from mortlib.data.reading.words.roles import COUNTS
from mortlib.data.reading.words.vocabulary import plain, quantity_in, without_quantity

Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm")
# Beside files of the kinds above these are often copies, so they are read only if need be.
_OTHER_SUFFIXES = (
    *(".xls", ".xlsb", ".ods", ".rda", ".rdata", ".rds", ".parquet", ".xml"),
    *(".gz", ".bz2", ".xz", ".zip"),
)
_NOT_DATA = re.compile(r"read.?me|licen[cs]e|notes?\b", re.I)
_MOST_FILES = 12


@dataclass(frozen=True)
class Found:
    """A source: a bundled ``code``, HMD's files, or a user's files and their possible partners.

    ``pick`` is the NAME of ``FILE#NAME``. ``choices`` are the populations of a folder with HMD's
    files for several.
    """

    code: str
    path: Path | None = None
    population: Population | None = None
    files: list[File] = field(default_factory=list)
    partners: list[File] = field(default_factory=list)
    choices: dict[str, Population] = field(default_factory=dict)
    pick: str | None = None

    @property
    def suffix(self) -> str:
        return f"#{self.pick}" if self.pick else ""

    @property
    def source(self) -> str:
        """What finds the same data from any folder."""
        return f"{self.path.absolute() if self.path else self.code}{self.suffix}"


def find(source: Source, hmd: Location) -> Found:
    """A bundled name comes first, then an HMD code, then a path."""
    if published := published_table(source):
        return Found(str(published[0]), files=[published[0]], pick=published[1])
    if isinstance(source, list | tuple) and source:
        parts = [_find_pick(part) for part in source]
        files = [
            file
            for part in parts
            for file in (part.population.files if part.population else part.files)
        ]
        return Found(parts[0].code, parts[0].path, files=files, pick=parts[0].pick)
    if not isinstance(source, str | os.PathLike) or source == "":
        raise DataError(
            f"A population is a bundled name, an HMD code, a path or a DataFrame, not {source!r}."
        )
    if not isinstance(source, str) or not re.fullmatch(r"[\w-]{1,100}", source):
        return _find_pick(source)
    if source.lower() in BUNDLED:
        return Found(source.lower())
    exists = Path(source).exists()
    if exists and not CODE.fullmatch(source):
        return _find_path(Path(source))
    location = hmd_location(hmd)
    populations = populations_at(location)
    if population := populations.get(source.upper()):
        return Found(population.code, population=population)
    if exists:
        return _find_path(Path(source))
    message = (
        unknown_name("population", source, [*BUNDLED, *populations])
        + " Or give the path of a file or folder."
    )
    if CODE.fullmatch(source):
        message += (
            f" There are no HMD files for {source} in {location}: run `mortlib data fetch "
            f"{source}`, "
            "or point --hmd or MORTLIB_HMD to a download that has them."
        )
    raise DataError(message)


def _find_pick(source: str | os.PathLike[str]) -> Found:
    """``FILE#NAME`` is one population of a file, unless a file has that very name."""
    text = os.path.expanduser(source)  # noqa: PTH111 (a Path would tidy the slashes in NAME)
    for mark in () if os.path.lexists(text) else re.finditer("#", text):
        path, pick = text[: mark.start()], text[mark.end() :]
        if pick and os.path.lexists(path):
            found = _find_path(Path(path))
            return replace(found, code=f"{found.code} {plain(pick)}", pick=pick)
    return _find_path(Path(text))


def _find_path(path: Path) -> Found:
    try:
        is_file, is_folder = path.is_file(), path.is_dir()
    except (OSError, ValueError) as error:
        raise DataError(f"{plain(path)} cannot be read ({error}).") from None
    if not is_file and not is_folder:
        raise DataError(f"There is no file or folder {path}.")
    code = plain(path.stem if is_file else path.resolve().name)
    if is_file and path.suffix.lower() != ".zip":
        return Found(code, path, files=[File(path)], partners=_partners(path))
    listed = [file for file in files_in(path, subfolders=False) if not _NOT_DATA.match(file.name)]
    files, others = (
        [file for file in listed if file.location.suffix.lower() in suffixes]
        for suffixes in (_SUFFIXES, _OTHER_SUFFIXES)
    )
    populations = _joined_by_title(sort_files(files or files_in(path)))
    if len(populations) > 1:
        held = [file for population in populations.values() for file in population.files]
        return Found(code, path, files=held, choices=populations)
    if populations:
        (population,) = populations.values()
        return Found(plain(population.code) or code, path, population)
    if is_file and len(listed) == 1:
        return Found(code, path, files=listed, partners=_partners(path))
    files, others = (files, others) if files else (others, [])
    if not 0 < len(files) <= _MOST_FILES:
        raise DataError(
            f"{path} holds {len(files)} data files ({', '.join(_SUFFIXES + _OTHER_SUFFIXES)}). "
            f"Point to a file, or to a folder with the files of one population, at most "
            f"{_MOST_FILES}."
        )
    return Found(code, path, files=files, partners=others[:_MOST_FILES])


def _joined_by_title(populations: dict[str, Population]) -> dict[str, Population]:
    """Files whose names have no code belong to the population that their titles name."""
    if "" not in populations or len(populations) == 1:
        return populations
    coded = {code: population for code, population in populations.items() if code}
    titles = {population.title(): code for code, population in coded.items()}
    for item, files in populations[""].items.items():
        for file in files:
            title = title_of(file)
            untitled = len(coded) == 1 and (title is None or None in titles)
            code = next(iter(coded)) if untitled else titles.get(title) or title or "no code"
            coded.setdefault(code, Population(code)).items.setdefault(item, []).append(file)
    return coded


def _partners(path: Path) -> list[File]:
    """The files whose names differ from this one's only in saying deaths or exposures."""
    own = quantity_in([stem(path.name)])
    if own not in COUNTS:
        return []
    quantities = COUNTS[1:] if own == "deaths" else ("deaths",)
    neighbours = files_in(path.parent, subfolders=False)
    # HMD's download by statistic keeps each item in a folder of its own.
    for old, new in (("Deaths", "Exposures"), ("Exposures", "Deaths")):
        tail = path.absolute().parts[-3:]
        if len(tail) == 3 and tail[0] == old.lower():
            other = (
                path.absolute()
                .parents[2]
                .joinpath(new.lower(), *(part.replace(old, new) for part in tail[1:]))
            )
            neighbours += [File(other)] * other.is_file()
    suffixes = _SUFFIXES + _OTHER_SUFFIXES
    alike = [
        file
        for file in neighbours
        if file.path.suffix.lower() in suffixes and _are_alike(file, File(path))
    ]
    for quantity in quantities:
        if partners := [file for file in alike if quantity_in([stem(file.name)]) == quantity]:
            usual = [file for file in partners if file.path.suffix.lower() in _SUFFIXES]
            same = [file for file in partners if file.path.suffix == path.suffix]
            named = [file for file in same if _rest(file) == _rest(File(path))]
            return named or same or usual or partners
    return []


def _rest(file: File) -> str:
    return without_quantity(stem(file.name))


def _are_alike(one: File, other: File) -> bool:
    """Also if only one of HMD's two files has the code in its name, and their titles agree."""
    if _rest(one) == _rest(other):
        return True
    bare = {without_quantity(stem(file.name).rpartition(".")[2]) for file in (one, other)}
    return bare in ({"1x1"}, {"5x1"}) and title_of(one) == title_of(other) is not None


def fingerprint(source: Source, hmd: Location = None) -> str:
    """A digest that changes when the data behind ``source``, or its options file, change."""
    found = find(source, hmd)
    files = found.population.files if found.population else found.files + found.partners
    files = files or [File(bundled_path(found.code))]
    if found.path and (options := options_file(found.path)).is_file():
        files = [*files, File(options)]
    digest = hashlib.sha256(os.fsencode(found.suffix))
    for file in files:
        digest.update(os.fsencode(file.name) + b"\0" + file.checksum() + b"\0")
    return digest.hexdigest()


def list_populations(hmd: Location = None) -> pd.DataFrame:
    """The bundled populations and those among HMD's files: ``code``, ``name`` and ``kind``."""
    rows = [(code, about["name"], "bundled") for code, about in BUNDLED.items()]
    for code, population in populations_at(hmd_location(hmd)).items():
        rows.append((code, population.title() or code, "HMD"))
    return pd.DataFrame(rows, columns=["code", "name", "kind"])
