"""A shortcut through pandas' C parser for HMD's 1x1 files exactly as HMD writes them."""

import io

import numpy as np
import pandas as pd

from mortlib.data.axes import FIRST_YEAR, LAST_YEAR
from mortlib.data.conversions import SEXES
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.words.names import country_code_in, parse_title
from mortlib.data.reading.words.vocabulary import sex_in
from mortlib.data.surfaces import labelled

_AGES = np.arange(111)
_AGE_LABELS = [*map(str, _AGES[:-1]), "110+"]
_BY_SEX = b"Year Age Female Male Total".split()
_LIFE_TABLE = b"Year Age mx qx ax lx dx Lx Tx ex".split()
_FIRST_ROW = 4
# Ten times HMD's longest file. Larger ones go to the general reader, which counts their cells.
_LARGEST = 30_000_000


def pristine_grids(content: bytes, origin: str, file_name: str) -> list[Grid] | None:
    """The grids, or None at any irregularity: the general reader then reads or explains it."""
    top = content[:1000].split(b"\n")
    if len(content) > _LARGEST or len(top) < _FIRST_ROW or top[1].strip() or not top[0].isascii():
        return None
    line = top[0].decode()
    title = parse_title(line)
    if title is None or "(period 1x1)" not in line:
        return None
    measures: list[tuple[str, str | None]]
    if top[2].split() == _BY_SEX and (quantity := title.quantity):
        measures = [(quantity, sex) for sex in SEXES]
    elif top[2].split() == _LIFE_TABLE:
        sex = sex_in([line, file_name])
        measures = [(name, sex) for name in ("rate", "q", *map(bytes.decode, _LIFE_TABLE[4:]))]
    else:
        return None
    table = _parse(content, len(measures))
    if table is None or table.shape[1] != len(measures) + 2 or len(table) % len(_AGES):
        return None
    years = table[0].iat[0] + np.arange(len(table) // len(_AGES))
    ages = table[1].cat.set_categories(_AGE_LABELS).cat.codes
    in_order = np.array_equal(table[0], years.repeat(len(_AGES))) and np.array_equal(
        ages, np.tile(_AGES, len(years))
    )
    if not in_order or years[0] < FIRST_YEAR or years[-1] > LAST_YEAR:
        return None
    return [
        Grid(
            quantity=quantity,
            sex=sex,
            values=labelled(table[column].to_numpy().reshape(len(years), -1).T, _AGES, years),
            widths=np.where(_AGES[-1] == _AGES, np.inf, 1.0),
            origin=origin,
            rows=_FIRST_ROW + np.arange(len(table)).reshape(len(years), -1).T,
            country=title.name,
            country_code=country_code_in(file_name),
            credit=title.credit,
        )
        for column, (quantity, sex) in enumerate(measures, start=2)
    ]


def _parse(content: bytes, measures: int) -> pd.DataFrame | None:
    try:
        return pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+",
            header=None,
            skiprows=_FIRST_ROW - 1,
            skip_blank_lines=False,
            dtype={0: np.int64, 1: "category"} | dict.fromkeys(range(2, measures + 2), float),
            keep_default_na=False,
            na_values=dict.fromkeys(range(2, measures + 2), "."),
        )
    except (ValueError, OverflowError):
        return None
