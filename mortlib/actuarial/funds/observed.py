"""The rows behind an experience, which can be added up in any groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data.conversions import SEXES

CELL = ("sex", "age", "year")
#: The edges of bands, or how many bands with equal numbers of rows.
Bands = int | Sequence[float]
_MOST_UNBANDED, _USUAL_BANDS = 12, 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Lives:
    """Each life's time under observation, in ages. ``born`` is a calendar time, or NaN."""

    sex: IntArray
    entry: FloatArray
    leaving: FloatArray
    born: FloatArray
    died: BoolArray
    amount: FloatArray | None
    #: What else is known of each row, and may be split by.
    labels: pd.DataFrame

    def table(self, groups: Mapping[str, pd.Categorical]) -> pd.DataFrame:
        """Cut each life's time at its birthdays and at each New Year."""
        dated, born = not np.isnan(self.born).all(), np.nan_to_num(self.born)
        leaving, died, amount = self.leaving, self.died, self.amount
        parts, lives, since = [], np.flatnonzero((leaving > self.entry) | died), self.entry.copy()
        while lives.size:
            # The hair keeps a life that is exactly at a birthday or a New Year on its far side.
            age, year = np.floor(since[lives] + 1e-9), np.floor(since[lives] + born[lives] + 1e-9)
            until = np.minimum(np.minimum(age + 1, year + 1 - born[lives]), leaving[lives])
            last = until >= leaving[lives] - 1e-9
            cells: dict[str, Any] = {"sex": self.sex[lives], "age": age.astype(int)}
            cells |= {"year": year.astype(int)} if dated else {}
            cells |= {name: own[lives] for name, own in groups.items()}
            part = pd.DataFrame(
                cells | {"deaths": 1.0 * (last & died[lives]), "exposure": until - since[lives]}
            )
            if amount is not None:
                part["deaths_amount"] = part["deaths"] * amount[lives]
                part["exposure_amount"] = part["exposure"] * amount[lives]
                part["exposure_squared"] = part["exposure"] * amount[lives] ** 2
            parts.append(part.groupby(list(cells), as_index=False, observed=True).sum())
            since[lives], lives = until, lives[~last]
        return _by_cell(pd.concat(parts), groups)


@dataclass(frozen=True, kw_only=True, eq=False)
class Counts:
    """Rows of deaths and exposures. Those of the same cell are added up."""

    rows: pd.DataFrame
    labels: pd.DataFrame

    def table(self, groups: Mapping[str, pd.Categorical]) -> pd.DataFrame:
        return _by_cell(self.rows.assign(**groups), groups)


def grouped(name: str, values: pd.Series | pd.Index, bands: Bands | None) -> pd.Categorical:
    """Each row's group: its value or, for many different numbers, its band. No row is left out."""
    numeric = values.dtype.kind in "iuf"
    if bands is None and not (numeric and values.nunique() > _MOST_UNBANDED):
        groups = pd.Categorical(values)
    elif not numeric:
        raise MortlibError(f"{name!r} holds text, so it has no bands. Give by={name!r} alone.")
    else:
        numbers = values.to_numpy(dtype=float)
        edges = _edges(
            name, numbers[np.isfinite(numbers)], _USUAL_BANDS if bands is None else bands
        )
        groups = pd.cut(numbers, edges, right=False)
    if groups.isna().any():
        groups = groups.set_categories([*groups.categories.difference(["missing"]), "missing"])
        groups = groups.fillna("missing")
    return groups


def _edges(name: str, values: FloatArray, bands: Any) -> FloatArray:
    least = min(values.min(initial=0), 0)
    if isinstance(bands, Integral) and not isinstance(bands, bool) and 1 <= int(bands) <= 100:
        inner = np.quantile(values, np.arange(1, int(bands)) / int(bands), method="higher")
        # Edges of three digits are read more easily, and move few rows.
        inner = np.array([float(f"{edge:.{4 if name == 'year' else 3}g}") for edge in inner])
    else:
        inner = np.asarray(bands)
        numbers = inner.ndim == 1 and inner.size and inner.dtype.kind in "iuf"
        if not numbers or not (np.diff(inner) > 0).all() or np.isnan(inner).any():
            raise MortlibError(
                f"The bands of {name!r} are rising edges, such as [5000, 10000, 20000], or a "
                f"number of bands, such as 5; not {bands!r}."
            )
    return np.unique([least, *inner, np.inf])


def _by_cell(rows: pd.DataFrame, groups: Mapping[str, pd.Categorical]) -> pd.DataFrame:
    rows = rows.assign(sex=np.array(SEXES)[rows["sex"]])
    return rows.groupby([name for name in (*CELL, *groups) if name in rows], observed=True).sum()
