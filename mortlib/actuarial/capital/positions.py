"""What :func:`one_year_var` asks of a fund that holds hedges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.yields import Discount
from mortlib.actuarial.funds.portfolio import Portfolio
from mortlib.forecast import Forecast

#: From the populations' forecasts to a row for each path, whose first column is what the hedges
#: are worth to the fund. Further columns are the position's own.
Valuer = Callable[[Mapping[Any, Forecast]], FloatArray]


@runtime_checkable
class Holding(Protocol):
    """A fund with hedges, which are revalued on the same refits as the fund."""

    @property
    def fund(self) -> Portfolio: ...

    @property
    def hedges(self) -> tuple: ...

    @property
    def retained(self) -> float:
        """The share of the fund's own liability that is at risk. The rest is fixed."""

    def _needs(self, data: Mapping, population: str | None, year: int) -> tuple[list, int]:
        """The keys of ``data`` that the hedges read, and for how many years from ``year``."""

    def _valuer(
        self,
        central: Mapping[Any, Forecast],
        discount: Discount,
        year: int,
        population: str | None,
        best_estimate: float,
    ) -> Valuer:
        """Called once. Forecasts may start before ``year``; the best estimate is the fund's."""


@dataclass(frozen=True, eq=False)
class Unhedged:
    fund: Portfolio
    hedges: tuple = ()
    retained: float = 1.0

    def _needs(self, data: Mapping, population: str | None, year: int) -> tuple[list, int]:
        return [], 0

    def _valuer(self, central: Mapping[Any, Forecast], *_: Any, **__: Any) -> Valuer:
        return lambda forecasts: np.zeros((next(iter(forecasts.values())).n_paths, 1))
