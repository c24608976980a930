"""What a user may state about a file, as keywords or in a TOML file beside it."""

import codecs
import json
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.errors import DataError, MortlibError, unknown_name
from mortlib.data.axes import parse_year
from mortlib.data.conversions import SEXES
from mortlib.data.reading.sources.files import File

QUANTITIES = ("deaths", "exposure", "rate", "q", "lx", "improvement")
ROLES = ("year", "age", "sex", *QUANTITIES, *SEXES)
EXPOSURES = ("central", "initial", "january", "december")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The reading options of :func:`~mortlib.data.load`."""

    columns: Mapping[str, str | int] = field(default_factory=dict)
    sex_codes: Mapping[str, object] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    quantity: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    per: int | None = None
    open_age: int | None = None
    name: str | None = None
    population: str | None = None
    year: int | None = None
    exposure: str | None = None
    projected_from: int | None = None
    rows: Mapping[str, object] = field(default_factory=dict)
    counts_in: int | Mapping[str, int] | None = None

    def unit_of(self, count: str) -> int | None:
        """What the user says that one of the deaths, or of any other count, stands for."""
        if isinstance(self.counts_in, Mapping):
            return self.counts_in.get("deaths" if count == "deaths" else "exposure")
        return self.counts_in

    def __post_init__(self) -> None:
        for option, keys in (("columns", ROLES), ("sex_codes", SEXES)):
            if not isinstance(getattr(self, option), Mapping):
                raise DataError(
                    f"{option} must map some of {', '.join(keys)} to what the file calls them."
                )
            for key in getattr(self, option):
                check_choice(f"key of {option}", key, keys)
        if not isinstance(self.rows, Mapping) or [] in self.rows.values():
            raise DataError(
                'rows must map a column to the value, or values, to keep: {"Type": "complete"}.'
            )
        units = (
            self.counts_in if isinstance(self.counts_in, Mapping) else {"deaths": self.counts_in}
        )
        for count, unit in units.items():
            check_choice("key of counts_in", count, QUANTITIES[:2])
            check_whole("counts_in", 1 if unit is None else unit, minimum=1)
        if not isinstance(self.sheets, list | tuple):
            raise DataError(f"sheets must be a list of sheet names, not {self.sheets!r}.")
        if self.quantity is not None:
            check_choice("quantity", self.quantity, QUANTITIES)
        if self.decimal not in (None, ".", ","):
            raise DataError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if self.exposure is not None:
            check_choice("exposure", self.exposure, EXPOSURES)
        for position in self.columns.values():
            if not isinstance(position, str):
                check_whole("A column's position", position, minimum=0)
        for option, least in (("per", 1), ("open_age", 0), ("year", 0), ("projected_from", 0)):
            if (number := getattr(self, option)) is not None:
                object.__setattr__(self, option, check_whole(option, number, least))
        for option in ("year", "projected_from"):
            if (year := getattr(self, option)) is not None and not parse_year(year):
                raise DataError(f"{option} must be a calendar year, not {year}.")
        if self.population is not None:
            object.__setattr__(self, "population", str(self.population))
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except (LookupError, TypeError):
                raise DataError(
                    f"Unknown encoding {self.encoding!r}. Try 'utf-8' or 'cp1252'."
                ) from None


class NeedsOption(DataError):
    """A refusal that one of the ``suggestions`` may lift. They are tried before any is printed."""

    suggestions: list[dict[str, Any]]


def needs(message: str, *alternatives: dict[str, Any], **options: Any) -> NeedsOption:
    """A refusal, with the options most likely to help and then the alternatives."""
    refusal = NeedsOption(message)
    refusal.suggestions = list(filter(None, [options, *alternatives]))
    return refusal


def ready_to_paste(options: Mapping[str, Any], path: Path | None, caller: str) -> str:
    """The options as keywords of ``caller``, and as they go on the command line."""
    keywords = ", ".join(f"{name}={_json(value)}" for name, value in options.items())
    message = f"Give {caller} the option{'s' * (len(options) > 1)} `{keywords}`"
    if path is None:
        return f"{message}."
    if set(options) == {"population"}:
        return (
            f'{message}; on the command line, write "{path}#{options["population"]}" for the file.'
        )
    lines = " and ".join(f"`{name} = {_toml(value)}`" for name, value in options.items())
    return f"{message}; for the command line, put {lines} in {options_file(path)}."


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        keys = (name if name.isascii() and name.isidentifier() else _json(name) for name in value)
        pairs = zip(keys, map(_json, value.values()), strict=True)
        return "{ " + ", ".join(map(" = ".join, pairs)) + " }"
    return _json(value)


def options_file(path: Path) -> Path:
    """Where the options of a file or folder are kept."""
    return path / "mortlib.toml" if path.is_dir() else path.with_name(f"{path.name}.toml")


def read_options(path: Path | None, given: Mapping[str, Any]) -> Options:
    """The options kept beside ``path``, overruled by those ``given``."""
    kept: dict[str, Any] = {}
    if path is not None and (sidecar := options_file(path)).is_file():
        try:
            kept = tomllib.loads(File(sidecar).read().decode("utf-8-sig"))
            _options(kept)
        except ValueError as error:
            raise DataError(f"{sidecar} is not a valid UTF-8 options file: {error}") from None
    return _options(kept | {key: value for key, value in given.items() if value is not None})


def _options(values: Mapping[str, Any]) -> Options:
    known = [option.name for option in fields(Options)]
    for key in values:
        if key not in known:
            raise DataError(unknown_name("reading option", key, known))
    try:
        return Options(**values)
    except MortlibError as error:
        raise DataError(str(error)) from None
