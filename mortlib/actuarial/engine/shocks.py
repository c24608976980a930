"""Stresses of death probabilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine.by_age import ByAge, all_values, at_ages, read_varying


@dataclass(frozen=True, kw_only=True)
class Shock:
    r"""A stress, :math:`q \to \text{factor} \cdot q`, plus ``first_year`` in the first year.

    Either may vary with the age attained. Give a function of age, or a mapping or Series of some
    ages, which are joined by straight lines; younger and older ages take the nearest one's value.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> base = ml.annuity_due(data, 65, 0.02)
    >>> round(ml.annuity_due(data, 65, 0.02, shock=Shock(factor=0.8)) / base, 2)
    1.08
    >>> round(ml.annuity_due(data, 65, 0.02, shock=Shock(factor={70: 0.8, 100: 1})) / base, 2)
    1.06
    """

    factor: Any = 1.0
    first_year: Any = 0.0

    def __post_init__(self) -> None:
        for name in ("factor", "first_year"):
            object.__setattr__(self, name, read_varying(f"A shock's {name}", getattr(self, name)))
        factors, extra = all_values(self.factor), all_values(self.first_year)
        if not (np.all((factors >= 0) & (factors < np.inf)) and np.all(np.abs(extra) <= 1)):
            raise MortlibError(
                "A shock has a factor of 0 or more (0.8 for 20% lower) and a first_year between "
                f"-1 and 1 (0.0015 for 1.5 per thousand), not {self.factor} and {self.first_year}."
            )


def shocked(
    q: FloatArray,
    shock: Shock | None,
    first: slice | np.ndarray = slice(1),
    ages: IntArray | None = None,
) -> FloatArray:
    """``q``, which has a row for each path, under a shock.

    Its ``first`` columns are year one, and ``ages`` has the age of each column.
    """
    if shock is None:
        return q
    if not isinstance(shock, Shock):
        raise MortlibError(f"shock must be a Shock, such as Shock(factor=0.8), not {shock!r}.")
    if ages is None:
        if isinstance(shock.factor, ByAge) or isinstance(shock.first_year, ByAge):
            raise MortlibError("These rates have no ages, so the shock cannot vary by age.")
        ages = np.zeros(q.shape[1], dtype=np.int64)
    stressed = q * at_ages(shock.factor, ages)
    stressed[:, first] += at_ages(shock.first_year, ages[first])
    return stressed.clip(0, 1)
