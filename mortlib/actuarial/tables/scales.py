"""From an improvement scale to the factors that reduce a base table."""

from numbers import Real
from typing import Any

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray


def reduction_factors(
    scale: Any, ages: IntArray, years: IntArray, sex: str
) -> tuple[FloatArray, str, tuple[str, ...]]:
    """The factors since the first of ``years``, ages by years; the scale's name; and notes."""
    if not isinstance(scale, Real) or not abs(scale) < 0.1:
        raise MortlibError(f"An improvement rate is a fraction such as 0.015, not {scale!r}.")
    factors = np.tile((1 - float(scale)) ** (years - years[0]), (len(ages), 1))
    return factors, f"improvements of {scale:.2%} a year", ()
