"""Stresses of death probabilities."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray


@dataclass(frozen=True, kw_only=True)
class Shock:
    r"""A stress, :math:`q \to \text{factor} \cdot q`, plus ``first_year`` in the first year.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> longevity = Shock(factor=0.8)
    >>> round(ml.annuity_due(data, 65, 0.02, shock=longevity) / ml.annuity_due(data, 65, 0.02), 2)
    1.08
    """

    factor: float = 1.0
    first_year: float = 0.0

    def __post_init__(self) -> None:
        numbers = isinstance(self.factor, Real) and isinstance(self.first_year, Real)
        if not (numbers and 0 <= self.factor < np.inf and -1 <= self.first_year <= 1):
            raise MortlibError(
                "A shock has a factor of 0 or more (0.8 for 20% lower) and a first_year between "
                f"-1 and 1 (0.0015 for 1.5 per thousand), not {self.factor} and {self.first_year}."
            )


def shocked(q: FloatArray, shock: Shock | None, first: slice | np.ndarray = slice(1)) -> FloatArray:
    """``q``, which has a row for each path, under a shock. Its ``first`` columns are year one."""
    if shock is None:
        return q
    if not isinstance(shock, Shock):
        raise MortlibError(f"shock must be a Shock, such as Shock(factor=0.8), not {shock!r}.")
    stressed = q * shock.factor
    stressed[:, first] += shock.first_year
    return stressed.clip(0, 1)
