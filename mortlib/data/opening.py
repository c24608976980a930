"""A source with its options: found, read, and tried again before any option is advised."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from mortlib._core.errors import DataError, unknown_name
from mortlib.data.bundled import load_bundled
from mortlib.data.conversions import SEXES
from mortlib.data.doubts import sexes_swapped
from mortlib.data.hmd import Location, Population
from mortlib.data.mortality_data import MortalityData
from mortlib.data.projections import with_projection
from mortlib.data.reading.advice import advise
from mortlib.data.reading.choice import Part, choose, grids_of, not_chosen, populations
from mortlib.data.reading.grids.assembly import assemble, sexes_stated
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.layouts import parts_of_file, parts_of_sheets
from mortlib.data.reading.sources.options import NeedsOption, Options, read_options
from mortlib.data.reading.sources.sheets import (
    Caution,
    Sheet,
    frame_sheet,
    sex_of_frame,
    without_collector,
)
from mortlib.data.reading.words.roles import COUNTS
from mortlib.data.reading.words.vocabulary import SEX_WORDS, fold, key, plain
from mortlib.data.sources import Found, Source, find

Result = TypeVar("Result")


def check_sex(word: str | None) -> str | None:
    """The sex that a word stands for."""
    if word is not None and key(word) not in SEX_WORDS:
        raise DataError(unknown_name("sex", word, SEXES))
    return None if word is None else SEX_WORDS[key(word)]


def read_source(
    source: Source | pd.DataFrame,
    hmd: Location,
    given: Mapping[str, Any],
    read: Callable[["Opened"], Result],
    plausible: Callable[[Result], bool] = lambda _: True,
    caller: str = "ml.load",
) -> Result:
    """Find a source and its options, and ``read`` it.

    A refusal prints only options under which it can be read, to a ``plausible`` result, and
    tells the user to give them to ``caller``.
    """
    frame = source if isinstance(source, pd.DataFrame) else None
    found = Found("own-data") if frame is not None else find(source, hmd)
    options = read_options(found.path, given)
    if found.pick and given.get("population") is None:
        options = replace(options, population=found.pick)
    opened = Opened(found, frame, options)
    if not opened.is_table and found.path is None and replace(options, name=None) != Options():
        hint = " To select years, give years=(first, last)." * bool(options.year)
        raise DataError(
            f"Reading options describe your own files; {found.code} takes only name.{hint}"
        )

    def attempt(changed: Mapping[str, Any]) -> bool:
        return plausible(read(replace(opened, options=read_options(None, changed))))

    with without_collector():
        try:
            return read(opened)
        except NeedsOption as refusal:
            raise advise(refusal, vars(options), attempt, found.path, caller) from None


@dataclass(frozen=True)
class Opened:
    """A source with its options. ``tidy`` changes each sheet before it is read."""

    found: Found
    frame: pd.DataFrame | None
    options: Options
    tidy: Callable[[Sheet], Sheet] | None = None

    @property
    def is_table(self) -> bool:
        """Whether it is read as a file of any layout, unlike HMD's and the bundled ones."""
        return self.frame is not None or bool(self.found.files)

    def grids(self) -> list[Grid]:
        """The grids of the population that the options name, or of the only one."""
        return choose(self._parts, self.options.population, self.origin)

    def load(self, sex: str | None) -> MortalityData:
        if population := self._of_hmd():
            if self.options.rows:
                raise DataError("HMD's files take ages and years, and not the option rows.")
            code = population.code if self.found.choices else None
            data = population.load(sex, self.options, **self.about(code))
            data = with_projection(data, self.options.projected_from)
        elif not self.is_table:
            data = load_bundled(self.found.code, sex)
        else:
            grids = self.grids()
            label = grids[0].country if grids and self.options.population else None
            data = self._assemble(grids, sex or self._noted_sex, label)
        return replace(data, name=plain(self.options.name)) if self.options.name else data

    def load_all(self, sexes: list[str | None]) -> Iterator[MortalityData]:
        if self.found.choices and not self.options.population:
            for code in self.found.choices:
                options = replace(self.options, population=code, name=None)
                yield from replace(self, options=options).load_all(sexes)
        elif self._of_hmd() or not self.is_table:
            yield from map(self.load, sexes or SEXES)
        elif self.options.population or not (many := populations(self._parts)):
            stated = sexes_stated(self.grids())
            yield from map(self.load, sexes or ([self._noted_sex] if self._noted_sex else stated))
        else:
            for label, parts in many.items():
                grids = [grid.called(label) for grid in grids_of(parts)]
                for sex in sexes or sexes_stated(grids):
                    yield self._assemble(grids, sex, label)

    @property
    def origin(self) -> str:
        return (
            "The DataFrame" if self.frame is not None else str(self.found.path or self.found.code)
        )

    @property
    def _noted_sex(self) -> str | None:
        return None if self.frame is None else sex_of_frame(self.frame)

    def _of_hmd(self) -> Population | None:
        found, wanted = self.found, self.options.population
        choices = found.choices
        if found.population and wanted:
            choices = {found.population.code or found.population.title() or "": found.population}
        if not choices:
            return found.population
        for code, population in choices.items() if wanted else ():
            if key(wanted) in (key(code), key(population.title())):
                return population
        raise not_chosen(self.origin, map(plain, choices), wanted)

    @cached_property
    def _parts(self) -> list[Part]:
        parts = self._read_parts()
        known = {plain(name): None for part in parts for name in part.columns if name}
        for name in self.options.rows:
            if fold(plain(name)) not in map(fold, known):
                raise DataError(f"{self.origin}: {unknown_name('column', name, list(known)[:30])}")
        return parts

    def _read_parts(self) -> list[Part]:
        if self.frame is not None:
            sheet = frame_sheet(self.frame)
            return parts_of_sheets([self.tidy(sheet) if self.tidy else sheet], self.options)
        files = self.found.files
        parts = [part for file in files for part in parts_of_file(file, self.options, self.tidy)]
        held = {quantity for part in parts for quantity in part.holds}
        if not held & {"rate", "q"} and not ("deaths" in held and held & set(COUNTS[1:])):
            options = replace(self.options, quantity=None)
            parts += [part for file in self.found.partners for part in parts_of_file(file, options)]
        return parts

    def about(self, code: str | None) -> dict[str, str]:
        path, code = self.found.path, code or self.found.code
        if self.frame is not None:
            return {"code": code}
        credit = f"Own data ({plain(path.resolve().name)})" if path else "Human Mortality Database"
        return {"code": code, "name": code, "source": credit}

    def _assemble(self, grids: list[Grid], sex: str | None, label: str | None) -> MortalityData:
        origin = f"{self.origin} ({label})" if label else self.origin

        def of_sex(sex: str | None) -> MortalityData:
            return assemble(grids, sex, origin, self.options, **self.about(label))

        data = of_sex(sex)
        named = self.options.sex_codes or {"female", "male"} & set(self.options.columns)
        if named and {"female", "male"} <= set(sexes_stated(grids)):
            with suppress(DataError):  # a fault in the other sex's figures is no concern here
                if doubt := sexes_swapped(of_sex("female"), of_sex("male")):
                    data = replace(data, notes=(*data.notes, Caution(doubt)))
        return with_projection(data, self.options.projected_from)
