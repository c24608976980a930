"""Tables that can also be called, so that ``fit.residuals()`` serves where they are attributes."""

from typing import Any

import pandas as pd


class _Scalable:
    #: What the table is divided by when it is scaled, and whether it has been.
    spread: float
    is_scaled: bool

    def __call__(self: Any, _: object = None, /, *, scaled: bool | None = None) -> Any:
        # pandas calls a callable argument, as in assign(), with the table that it works on.
        wanted = self.is_scaled if scaled is None else scaled
        return self * self.spread ** (self.is_scaled - wanted)


class ResidualTable(_Scalable, pd.DataFrame):
    """A DataFrame that gives a plain copy of itself when called, ``scaled`` or not."""

    _metadata = ["spread", "is_scaled"]  # noqa: RUF012


class ResidualSeries(_Scalable, pd.Series):
    """A Series that gives a plain copy of itself when called, ``scaled`` or not."""

    _metadata = ["_name", "spread", "is_scaled"]  # noqa: RUF012


def callable_residuals(values: pd.DataFrame | pd.Series, spread: float, is_scaled: bool) -> Any:
    """``values`` as a table that can also be called."""
    table = ResidualTable(values) if values.ndim == 2 else ResidualSeries(values)
    table.spread, table.is_scaled = spread, is_scaled
    return table
