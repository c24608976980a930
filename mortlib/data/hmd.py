"""Find a population's files in a download from the Human Mortality Database, and read them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import platformdirs

from mortlib._core.errors import DataError
from mortlib.data.mortality_data import MortalityData
from mortlib.data.reading.choice import grids_of
from mortlib.data.reading.grids.assembly import assemble
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.layouts import parts_of_file
from mortlib.data.reading.sources.files import File, files_in
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.words.names import parse_title

CODE = re.compile(r"[A-Z]{3}[A-Z_]{0,7}")
LIFE_TABLES = {"female": "fltper", "male": "mltper", "total": "bltper"}

_FILE_NAME = re.compile(
    r"(?:(?P<code>\w+)\.)?(?P<item>(?:Deaths|Exposures|Mx|[fmb]ltper)_[15]x1|Population5?)\.txt"
)

Location = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None


def cache_folder() -> Path:
    """Where ``fetch`` puts HMD's files, and where they are sought if no place is named."""
    return platformdirs.user_cache_path("mortlib") / "hmd"


class Places(tuple[Path, ...]):
    """Folders and zips of HMD's files. As text they are a value for MORTLIB_HMD."""

    def __str__(self) -> str:
        return os.pathsep.join(map(str, self))


def places_in(named: Location) -> Places:
    """The absolute paths in a list, or in a text that joins them as ``PATH`` does."""
    paths = []
    for item in [named] if isinstance(named, str | os.PathLike) else named or ():
        text = os.path.expanduser(item)  # noqa: PTH111 (the text may be many paths)
        # A name may hold the separator.
        parts = [text] if os.path.lexists(text) else text.split(os.pathsep)
        paths += [Path(part).expanduser().absolute() for part in parts if part]
    return Places(dict.fromkeys(paths))


def hmd_location(hmd: Location) -> Places:
    """The folders or zips that ``hmd`` or MORTLIB_HMD names, or else the cache."""
    places = places_in(hmd or os.environ.get("MORTLIB_HMD"))
    for path in places:
        if not os.path.exists(path):  # noqa: PTH110 (false, too, for a name that is too long)
            raise DataError(
                f"{'hmd' if hmd else 'MORTLIB_HMD'} points to {path}, which does not exist. Give "
                f"HMD's zip or a folder, or several with '{os.pathsep}' between them."
            )
    return places or Places([cache_folder()])


def populations_at(places: Places) -> dict[str, "Population"]:
    """The populations by code. Each comes whole from the first place that has it."""
    found: dict[str, Population] = {}
    for place in filter(Path.exists, places):
        found = sort_files(files_in(place)) | found
    return {code: found[code] for code in sorted(found) if code}


def sort_files(files: list[File]) -> dict[str, "Population"]:
    """HMD's files by population; those whose path shows no code come under ``""``.

    HMD names files ``ITA.Deaths_1x1.txt`` in its download by statistic, and
    ``ITA/STATS/Deaths_1x1.txt`` in its download by country.
    """
    found: dict[str, Population] = {}
    for file in files:
        if named := _FILE_NAME.fullmatch(file.name):
            folders = [
                part.removesuffix(".zip")
                for part in file.location.parent.parts[-2:]
                if part != "STATS"
            ]
            code = named["code"] or (folders[-1] if folders and CODE.fullmatch(folders[-1]) else "")
            found.setdefault(code, Population(code)).items.setdefault(named["item"], []).append(
                file
            )
    return dict(sorted(found.items()))


@dataclass(frozen=True)
class Population:
    """The files of one population, by HMD's name for the item."""

    code: str
    items: dict[str, list[File]] = field(default_factory=dict)

    @property
    def files(self) -> list[File]:
        return [file for item in sorted(self.items) for file in self.items[item]]

    def file(self, item: str) -> File | None:
        copies = self.items.get(item, [])
        if len(copies) > 1:
            raise DataError(
                f"Both {copies[0]} and {copies[1]} could be meant. Point to the folder of one."
            )
        return copies[0] if copies else None

    def load(self, sex: str | None, options: Options, **about: str) -> MortalityData:
        """Read counts if there are any, else rates, else life tables; single ages if possible."""
        for grid, population in (("1x1", "Population"), ("5x1", "Population5")):
            tables = [LIFE_TABLES[sex]] if sex else []
            choices = [
                ["Deaths", "Exposures"],
                ["Mx", "Exposures"],
                ["Deaths", "Mx", "Population"],
                ["Deaths", "Mx"],
                ["Mx"],
                tables,
                ["bltper"],
                ["fltper", "mltper"],
                ["fltper"],
                ["mltper"],
                ["Deaths", "Population"],
            ]
            for kinds in filter(None, choices):
                items = [population if kind == "Population" else f"{kind}_{grid}" for kind in kinds]
                if all(item in self.items for item in items):
                    data = self._read(list(map(self.file, items)), sex, options, about)
                    extras = _Extras(self, f"{LIFE_TABLES[data.sex]}_{grid}", population, data.sex)
                    unused = "Deaths" not in kinds and f"Deaths_{grid}" in self.items
                    notes = ("The deaths were not used: they need Exposures or Mx.",) * unused
                    return replace(data, notes=data.notes + notes, _lookup=extras)
        # What there is cannot be enough; reading it words what is missing.
        return self._read(list(self.files), sex, options, about)

    def _read(
        self, files: list[File | None], sex: str | None, options: Options, about: dict[str, str]
    ) -> MortalityData:
        grids = [grid for file in filter(None, files) for grid in read_file(file, options)]
        return assemble(grids, sex, str(files[0]), options, **about)

    def title(self) -> str | None:
        """The population's name, as its first file gives it."""
        return title_of(self.files[0])


def title_of(file: File) -> str | None:
    """The population that the title of one of HMD's files names."""
    title = parse_title(file.read(300).decode("utf-8-sig", errors="replace"))
    return title.name if title else None


def read_file(file: File, options: Options) -> list[Grid]:
    """The grids of one of HMD's files, whose populations are for 1 January even if untitled."""
    return [
        replace(grid, quantity="january") if grid.quantity == "population" else grid
        for grid in grids_of(parts_of_file(file, options))
    ]


@dataclass(frozen=True)
class _Extras:
    """Life tables and population counts, read when first asked for."""

    population: Population
    life_table_item: str
    population_item: str
    sex: str
    read: dict[str, dict[str, pd.DataFrame]] = field(default_factory=dict)

    def __call__(self, column: str) -> pd.DataFrame | None:
        item = self.population_item if column == "population" else self.life_table_item
        if item not in self.read:
            file = self.population.file(item)
            grids = read_file(file, Options()) if file else []
            self.read[item] = {
                grid.quantity: grid.values for grid in grids if grid.sex in (self.sex, None)
            }
        names = {"mx": "rate", "qx": "q", "population": "january"}
        return self.read[item].get(names.get(column, column))
