"""R's saved objects: StMoMoData, demogdata, data frames, matrices, and lists of them."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, unknown_name
from mortlib.data.axes import parse_age
from mortlib.data.periods import parse_period
from mortlib.data.reading.sources.options import Options
from mortlib.data.reading.sources.sheets import Sheet, check_cells, frame_sheet
from mortlib.data.reading.words.vocabulary import SEX_WORDS, key, plain, quantity_in

MARKS = (
    *(b"RD%c%d\n" % (form, version) for form in b"XAB" for version in (2, 3)),
    *(b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"),
)


def read_r(content: bytes, origin: str, name: str, options: Options) -> list[Sheet]:
    """A sheet for each table or matrix, named by its path. No R code is run."""
    try:
        objects = _objects(content, origin)
        if not content.startswith(b"RD"):
            objects = {"": objects}
        for wanted in options.sheets:
            if wanted not in objects:
                raise DataError(f"{origin}: {unknown_name('object', wanted, map(str, objects))}")
        chosen = {each: objects[each] for each in options.sheets} or objects
        sheets = list(_Walk(origin, name).sheets(chosen, ""))
    except DataError:
        raise
    except Exception as error:  # a damaged file fails in rdata with any kind of error
        raise DataError(
            f"{origin} is not a readable R file ({plain(error, 200) or 'it is damaged'}). Save it "
            "again, or export the table with write.csv."
        ) from None
    if not sheets:
        raise DataError(
            f"{origin} holds no data frame, StMoMoData, demogdata, or matrix with ages and years "
            f"as its dimnames (only {plain(', '.join(map(str, objects)), 200) or 'others'})."
        )
    check_cells(sum(len(sheet.rows) * len(sheet.rows[0]) for sheet in sheets), origin)
    tabs = tuple(sheet.tab for sheet in sheets)
    return [replace(sheet, tabs=tabs) for sheet in sheets]


def _objects(content: bytes, origin: str) -> Any:
    from rdata import conversion, parser

    def within_limit(expand: Callable[[Any], Any], state: Any) -> Any:
        check_cells(int(state.value[0]), origin)  # R stores 1:n in three numbers
        return expand(state)

    compact = {
        kind: partial(within_limit, expand) if kind.startswith(b"compact") else expand
        for kind, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    classes: Any = {
        **conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(days * 1.0, np.nan), unit="D"),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, which come as the plain lists they are
        parsed = parser.parse_data(content, altrep_constructor_dict=compact)
        return conversion.convert(
            parsed, classes, default_encoding=parsed.extra.encoding or "utf-8"
        )


def _word(parts: Mapping[str, Any], name: str) -> str:
    return str(np.ravel(parts[name])[0]) if np.size(parts.get(name, ())) else ""


@dataclass(frozen=True)
class _Walk:
    origin: str
    file_name: str

    def sheets(self, value: Any, path: str) -> Iterator[Sheet]:
        if isinstance(value, pd.DataFrame):
            numbered = value.index.astype(str).str.isdigit().all()
            wide = any(parse_period(str(name)) for name in value.columns)
            named_ages = "age" in map(key, value.columns)
            frame = value.reset_index(drop=True) if numbered and (named_ages or not wide) else value
            sheet = frame_sheet(frame, self._origin(path), self.file_name, by_age=False)
            yield replace(sheet, tab=path, first_row=0)
        elif isinstance(value, Mapping) and {"rate", "type", "year", "age"} <= set(value):
            yield from self._demogdata(value, path)
        elif isinstance(value, Mapping):
            for name, part in value.items():
                inner = f"{path} {name}".strip()
                if getattr(part, "ndim", 0) == 2 and not isinstance(part, pd.DataFrame):
                    yield from self._member(value, str(name), inner)
                else:
                    yield from self.sheets(part, inner)
        elif getattr(value, "ndim", 0) == 2:
            yield from self._matrix(value, {}, path)

    def _member(self, parts: Mapping[str, Any], name: str, path: str) -> Iterator[Sheet]:
        """A matrix in a list, whose other members may describe it, as StMoMo's do."""
        quantity = quantity_in([name])
        if quantity == "exposure" and _word(parts, "type") == "initial":
            quantity = "initial"
        for sheet in self._matrix(parts[name], parts, path):
            yield replace(sheet, quantity=quantity, sex=SEX_WORDS.get(key(_word(parts, "series"))))

    def _demogdata(self, parts: Mapping[str, Any], path: str) -> Iterator[Sheet]:
        if (kind := _word(parts, "type")) != "mortality":
            raise DataError(f"{self._origin(path)} holds {plain(kind)} rates, not mortality.")
        for member, quantity in (("rate", "rate"), ("pop", "exposure")):
            for series, matrix in (parts.get(member) or {}).items():
                for sheet in self._matrix(matrix, parts, f"{path} {member} {series}".strip()):
                    yield replace(sheet, quantity=quantity, sex=SEX_WORDS.get(key(series)))

    def _matrix(self, matrix: Any, parts: Mapping[str, Any], path: str) -> Iterator[Sheet]:
        check_cells(matrix.size, self.origin)
        axes = []
        for position, (name, parse) in enumerate((("age", parse_age), ("year", parse_period))):
            own = matrix.coords.get(matrix.dims[position]) if hasattr(matrix, "dims") else None
            beside = parts.get(f"{name}s", parts.get(name))
            if np.shape(beside) == (matrix.shape[position],) and (
                own is None or not all(parse(str(label)) for label in own.values)
            ):
                own = beside
            if own is None:
                return
            axes.append(np.asarray(own))
        values = np.ma.filled(np.ma.asarray(getattr(matrix, "values", matrix)).astype(object), None)
        sheet = frame_sheet(pd.DataFrame(values, *axes), self._origin(path), self.file_name)
        yield replace(sheet, tab=path, first_row=0, name=plain(_word(parts, "label")) or None)

    def _origin(self, path: str) -> str:
        return f"{self.origin}, object {plain(path)!r}" if path else self.origin
