"""Read a forecast's tidy table back into arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data.conversions import SEXES, q_from_rates
from mortlib.forecast.blocks import Quantity

_KEYS = ["path", "age", "year"]
_WIDTHS_TRIED = np.array([1, np.inf, *range(2, 41)])


@dataclass(frozen=True, eq=False)
class Cells:
    """``values`` of shape (paths, ages, years), with what the table shows of their meaning."""

    values: FloatArray
    quantity: Quantity
    ages: IntArray
    widths: FloatArray
    years: IntArray
    sex: str


def read_cells(table: pd.DataFrame, sex: str | None) -> Cells:
    """The cells of a table of ``path, age, year`` and ``rate`` or ``q``, in any order of rows."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"Give a DataFrame, not {type(table).__name__}. pandas.read_csv reads one from a file."
        )
    held = [name for name in ("rate", "q") if name in table]
    if not set(_KEYS) <= set(table) or not held or table.empty:
        raise DataError(
            "The table needs rows, and the columns path, age, year and rate or q; it has "
            f"{len(table):,} rows of {', '.join(map(str, table.columns))}."
        )
    codes, (paths, ages, years) = zip(*(_axis(table, key) for key in _KEYS), strict=True)
    shape = (len(paths), len(ages), int(years[-1] - years[0]) + 1)
    places = np.ravel_multi_index(codes, shape)
    if len(table) != np.prod(shape, dtype=float) or np.bincount(places).max() > 1:
        raise DataError(
            f"The table must hold each path, age and year once: {shape[0]:,} paths, {shape[1]} "
            f"ages and the years {years[0]} to {years[-1]}. Some of its {len(table):,} rows are "
            "repeated, or others are missing."
        )
    order = np.argsort(places)
    cubes = {name: _numbers(table, name)[order].reshape(shape) for name in held}
    # An open group's q of 1 has no rate.
    quantity: Quantity = "rate" if "rate" in cubes and np.isfinite(cubes["rate"]).all() else "q"
    values = cubes.get(quantity)
    if values is None or not np.all((values >= 0) & (values <= (1 if quantity == "q" else np.inf))):
        raise DataError("Every row needs a rate of 0 or more, or else a q between 0 and 1.")
    first = [cube[0] for cube in cubes.values()]
    widths = _widths(ages, *first)
    return Cells(values, quantity, ages, widths, years, sex or _sex(ages, widths, *first))


def _numbers(table: pd.DataFrame, name: str) -> FloatArray:
    return pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def _axis(table: pd.DataFrame, key: str) -> tuple[IntArray, IntArray]:
    numbers = _numbers(table, key)
    if not (whole := np.isfinite(numbers) & (numbers == numbers.round()) & (numbers >= 0)).all():
        raise DataError(f"Each {key} is a whole number, not {table[key].iloc[whole.argmin()]!r}.")
    return pd.factorize(numbers.astype(np.int64), sort=True)


def _widths(ages: IntArray, rates: FloatArray, q: FloatArray | None = None) -> FloatArray:
    """Where one path has both, its rates and q show how wide each age is."""
    gaps = np.diff(ages).astype(float)
    if q is None:
        return np.append(gaps, gaps[-1] if gaps.size else 1)
    tried = [q_from_rates(rates, ages + 1, np.full(len(ages), n), "total") for n in _WIDTHS_TRIED]
    shown = _WIDTHS_TRIED[np.abs(np.array(tried) - q).sum(axis=2).argmin(axis=0)]
    if (apart := (gaps > 1) & (shown[:-1] == 1) & (rates[:-1] > 0).any(axis=1)).any():
        raise DataError(
            f"The table skips the ages after {ages[apart.argmax()]}. A forecast needs every age "
            "from its first to its last: export to_long() of a range of ages."
        )
    return np.append(gaps, np.inf if np.isnan(rates[-1]).any() else shown[-1])


def _sex(ages: IntArray, widths: FloatArray, rates: FloatArray, q: FloatArray | None = None) -> str:
    """The sexes differ in how an infant's rate becomes q, and nowhere else."""
    if q is None or ages[0] > 0 or widths[0] > 1:
        return "total"
    return min(SEXES, key=lambda sex: np.abs(q_from_rates(rates[:1], [0], [1], sex) - q[:1]).sum())
