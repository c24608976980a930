"""Read a population, wherever it is kept."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from mortlib._core.warn import warn
from mortlib.data.axes import Span
from mortlib.data.doubts import SWAPPED, doubt_about_rates, misread, too_smooth
from mortlib.data.hmd import Location
from mortlib.data.mortality_data import MortalityData
from mortlib.data.opening import Opened, check_sex, read_source
from mortlib.data.projections import projection_warning
from mortlib.data.reading.sources.sheets import NO_LIFE_TABLE, Caution
from mortlib.data.sources import Source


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
    rows: Mapping[str, object] | None = None,
    counts_in: int | Mapping[str, int] | None = None,
) -> MortalityData:
    """Read the mortality of one population and sex.

    The options from ``columns`` on describe your own data. They can also be kept beside the data,
    in ``FILE.toml`` or in a folder's ``mortlib.toml``, where the command line finds them too.
    Figures that cannot be human mortality, and projected years, load with a warning.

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
        ``rate``, ``q``, ``lx`` (survivors), ``female``, ``male`` or ``total``; or their positions,
        counting from 1.
    :param sex_codes: The file's codes for the sexes, such as ``{"male": 1, "female": 2}``.
    :param sheets: The sheets of a workbook, or the R objects, to read. By default all visible ones.
    :param quantity: What a lone matrix holds: ``deaths``, ``exposure``, ``rate``, ``q`` or ``lx``.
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
    :param rows: The rows to read, by the value or values in any column: ``{"Variant": "Medium"}``.
    :param counts_in: The unit of the deaths and exposures, such as 1000; or of one of them, as
        ``{"exposure": 1000}``.

    >>> import mortlib as ml
    >>> ml.load("us-hmd", sex="female", ages=(60, 90), years=(1969, None))
    <MortalityData: United States, females; ages 60 to 90, years 1969-2022; rates only>
    """
    given: dict[str, Any] = {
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
        "rows": rows,
        "counts_in": counts_in,
    }
    return _load(source, sex, ages=ages, years=years, hmd=hmd, **given)


def load_projection(
    source: Source | pd.DataFrame, sex: str | None = None, **options: Any
) -> MortalityData:
    """As :func:`load`, for a caller who knows that the years are projected."""
    return _load(source, sex, of_projection=False, **options)


def _load(
    source: Source | pd.DataFrame,
    sex: str | None,
    *,
    ages: Span | None = None,
    years: Span | None = None,
    hmd: Location = None,
    of_projection: bool = True,
    **given: Any,
) -> MortalityData:
    sex = check_sex(sex)
    caller = "ml.load" if of_projection else "ml.generational"
    (whole,) = _read(source, hmd, given, lambda opened: [opened.load(sex)], caller)
    (data,) = _with_warnings([(whole, whole.select(ages=ages, years=years))], of_projection)
    return data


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
    loaded = _read(source, hmd, options, lambda opened: opened.load_all(wanted))
    checked = _with_warnings([(data, data) for data in loaded])
    return {(data.code, data.sex): data for data in checked}


def _read(
    source: Source | pd.DataFrame,
    hmd: Location,
    given: Mapping[str, Any],
    populations: Callable[[Opened], Iterable[MortalityData]],
    caller: str = "ml.load",
) -> list[MortalityData]:
    def read(opened: Opened) -> list[MortalityData]:
        # Only the user's own files have units that the user can state.
        in_doubt = opened.is_table and not opened.options.counts_in
        return [_cautioned(data, in_doubt and too_smooth(data)) for data in populations(opened)]

    def plausible(loaded: list[MortalityData]) -> bool:
        swapped = any(SWAPPED in note for data in loaded for note in data.notes)
        deathless = not any((data.q > 0).any(axis=None) for data in loaded)
        return not (swapped or deathless or any(map(misread, loaded)))

    return read_source(source, hmd, given, read, plausible, caller)


def _cautioned(data: MortalityData, doubt: str | bool | None) -> MortalityData:
    return replace(data, notes=(*data.notes, Caution(doubt))) if doubt else data


def _with_warnings(
    pairs: list[tuple[MortalityData, MortalityData]], of_projection: bool = True
) -> list[MortalityData]:
    """Check the part that was chosen of each population. Those with the same doubts warn once."""
    checked, labels = [], defaultdict(list)
    for whole, chosen in pairs:
        data = _cautioned(chosen, NO_LIFE_TABLE not in chosen.notes and doubt_about_rates(chosen))
        doubts: list[str | None] = [note for note in data.notes if isinstance(note, Caution)]
        doubts += [projection_warning(whole, chosen)] * of_projection
        labels[" ".join(filter(None, doubts))].append(data.label)
        checked.append(replace(data, notes=tuple(map(str, data.notes))))
    for doubt, named in labels.items():
        if doubt:
            warn(f"{named[0]}{f' (and {len(named) - 1} more)' * (len(named) > 1)}: {doubt}")
    return checked
