"""Read a population, wherever it is kept."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from mortlib._core.errors import DataError, unknown_name
from mortlib._core.warn import warn
from mortlib.data.axes import Span
from mortlib.data.bundled import load_bundled
from mortlib.data.conversions import SEXES
from mortlib.data.hmd import Location, Population
from mortlib.data.mortality_data import MortalityData
from mortlib.data.projections import projection_warning, with_projection
from mortlib.data.published import published_table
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
from mortlib.data.reading.words.vocabulary import SEX_WORDS, key, plain
from mortlib.data.sources import Found, Source, find

Result = TypeVar("Result")


def load(
    source: Source | pd.DataFrame,
    sex: str | None = None,
    *,
    ages: Span | None = None,
    years: Span | None = None,
    hmd: Location = None,
    columns: Mapping[str, str | int] | None = None,
    sex_codes: Mapping[str, object] | None = None,
    sheets: Sequence[str] | None = None,
    quantity: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    per: int | None = None,
    open_age: int | None = None,
    name: str | None = None,
    population: str | None = None,
    year: int | None = None,
    exposure: str | None = None,
    projected_from: int | None = None,
) -> MortalityData:
    """Read the mortality of one population and sex.

    The options from ``columns`` on describe your own data. They can also be kept beside the data,
    in ``FILE.toml`` or in a folder's ``mortlib.toml``, where the command line finds them too.

    :param source: A bundled name (``us-hmd``, ``us-ssa``, ``denmark``, ``finland``), an HMD code,
        a file, folder or zip, a list of files, or a DataFrame. ``FILE#NAME`` is one population
        of the many in a file. ``soa:3123`` is a table of the Society of Actuaries, which needs
        the package pymort.
    :param sex: ``female``, ``male`` or ``total``. By default the only sex there is, or the total.
    :param ages: ``(first, last)``, both included; None leaves an end as it is.
    :param years: Likewise.
    :param hmd: The folder or zip of HMD's files, or a list of them. By default ``MORTLIB_HMD``,
        or else the cache.
    :param columns: The file's names for ``year``, ``age``, ``sex``, ``deaths``, ``exposure``,
        ``rate``, ``q``, ``female``, ``male`` or ``total``; or their positions, counting from 1.
    :param sex_codes: The file's codes for the sexes, such as ``{"male": 1, "female": 2}``.
    :param sheets: The sheets of a workbook, or the R objects, to read. By default all visible ones.
    :param quantity: What a lone matrix holds: ``deaths``, ``exposure``, ``rate`` or ``q``.
    :param encoding: The encoding of a text file.
    :param decimal: The decimal mark, ``"."`` or ``","``.
    :param per: What to divide rates and probabilities by, such as 1000.
    :param open_age: The last age, if it is an open group that the file does not mark.
    :param name: What to call the population.
    :param population: Which to read, of the many countries, regions or scenarios in the files.
    :param year: The calendar year of a table by age alone.
    :param exposure: What the exposure or population is, if the file does not say: ``central``
        (person-years), ``initial``, or the count on 1 ``january`` or 31 ``december``.
    :param projected_from: The first year that the publisher projected. Years that have not yet
        ended always count as projected.

    >>> import mortlib as ml
    >>> ml.load("us-hmd", sex="female", ages=(60, 90), years=(1969, None))
    <MortalityData: United States, females; ages 60 to 90, years 1969-2022; rates only>
    """
    given = {
        "columns": columns,
        "sex_codes": sex_codes,
        "sheets": sheets,
        "quantity": quantity,
        "encoding": encoding,
        "decimal": decimal,
        "per": per,
        "open_age": open_age,
        "name": name,
        "population": population,
        "year": year,
        "exposure": exposure,
        "projected_from": projected_from,
    }
    sex = check_sex(sex)
    data = read_source(source, hmd, given, lambda opened: opened.load(sex))
    return _with_warnings(data.select(ages=ages, years=years))


def load_projection(
    source: Source | pd.DataFrame, sex: str | None = None, **options: Any
) -> MortalityData:
    """As :func:`load`, for a caller who knows that the years are projected."""
    sex, ages, years = check_sex(sex), options.pop("ages", None), options.pop("years", None)
    data = read_source(source, options.pop("hmd", None), options, lambda opened: opened.load(sex))
    return _with_warnings(data.select(ages=ages, years=years), of_projection=False)


def read_populations(
    source: Source | pd.DataFrame,
    sexes: Sequence[str] | None = None,
    *,
    hmd: Location = None,
    **options: Any,
) -> dict[tuple[str, str], MortalityData]:
    """Every population of one source, by name and sex, with each file read once.

    ``sexes`` are by default those that the source states; ``options`` are those of :func:`load`.
    """
    wanted = [check_sex(sex) for sex in sexes or ()]
    loaded = read_source(source, hmd, options, lambda opened: list(opened.load_all(wanted)))
    return {(data.code, data.sex): _with_warnings(data) for data in loaded}


def check_sex(word: str | None) -> str | None:
    """The sex that a word stands for."""
    if word is not None and key(word) not in SEX_WORDS:
        raise DataError(unknown_name("sex", word, SEXES))
    return None if word is None else SEX_WORDS[key(word)]


def _with_warnings(data: MortalityData, of_projection: bool = True) -> MortalityData:
    """Give all the doubts about the data as one warning."""
    doubts: list[str] = [note for note in data.notes if isinstance(note, Caution)]
    if of_projection and data.projected_from is not None:
        doubts.append(projection_warning(data))
    if doubts:
        warn(f"{data.label}: {' '.join(doubts)}")
    return replace(data, notes=tuple(map(str, data.notes)))


def read_source(
    source: Source | pd.DataFrame,
    hmd: Location,
    given: Mapping[str, Any],
    read: Callable[["Opened"], Result],
) -> Result:
    """Find a source and its options, and ``read`` it."""
    frame = source if isinstance(source, pd.DataFrame) else None
    if published := published_table(source):
        found = Found(str(published[0]), files=[published[0]], pick=published[1])
    else:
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
    try:
        with without_collector():
            return read(opened)
    except NeedsOption as refusal:
        raise refusal.ready_to_paste(found.path) from None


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
        data = assemble(grids, sex, origin, self.options, **self.about(label))
        return with_projection(data, self.options.projected_from)
