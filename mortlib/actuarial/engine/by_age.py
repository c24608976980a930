"""A number that may vary with age."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.forecast.closing import OLDEST_AGE


@dataclass(frozen=True, repr=False)
class ByAge(Mapping[float, float]):
    """Values at some ages, joined by straight lines, and level beyond the first and the last."""

    points: tuple[tuple[float, float], ...]

    def __getitem__(self, age: float) -> float:
        return dict(self.points)[age]

    def __iter__(self) -> Any:
        return iter(dict(self.points))

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{age:g}: {value:g}" for age, value in self.points) + "}"


def read_varying(name: str, given: Any) -> Any:
    """A number as it is, and anything that gives one by age as a :class:`ByAge`."""
    if isinstance(given, Real | ByAge):
        return given
    if callable(given):
        given = {age: given(age) for age in range(OLDEST_AGE + 1)}
    pairs = list(given.items()) if isinstance(given, Mapping | pd.Series) else []
    if not pairs or not all(
        isinstance(age, Real) and 0 <= float(age) <= OLDEST_AGE and isinstance(value, Real)
        for age, value in pairs
    ):
        raise MortlibError(
            f"{name} is one number, or one for each of some ages, such as {{60: 0.8, 95: 1.0}}; "
            f"not {given!r}."
        )
    if len(dict(pairs)) < len(pairs):
        raise MortlibError(f"{name} has the same age twice. Give one number for each age.")
    return ByAge(tuple(sorted((float(age), float(value)) for age, value in pairs)))


def all_values(varying: Any) -> FloatArray:
    return np.array(list(varying.values()) if isinstance(varying, ByAge) else [varying], float)


def at_ages(varying: Any, ages: IntArray) -> FloatArray:
    if not isinstance(varying, ByAge):
        return np.full(np.shape(ages), float(varying))
    return np.interp(ages, *np.transpose(varying.points))
