"""One error for all the bad rows of a table."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data.axes import spans

#: Rows' numbers or, where several sheets are read together, pairs of a sheet and a number.
Rows: TypeAlias = np.ndarray | pd.MultiIndex


class BadRowsError(DataError):
    """Some rows cannot be used. ``rows`` lists every one of them, with its cause."""

    rows: pd.DataFrame


def in_words(rows: Rows) -> str:
    """Such as ``rows 2-4, 9``."""
    if isinstance(rows, pd.MultiIndex):
        sheets = rows.to_frame(index=False).groupby("sheet", sort=False)["row"]
        return "; ".join(f"{in_words(own.to_numpy())} of {sheet!r}" for sheet, own in sheets)
    return f"row{'s' * (len(rows) > 1)} {spans(rows, most=12)}"


def bad_rows(
    origin: str, rows: Mapping[str, Rows], counted_from_zero: bool, after: str = ""
) -> BadRowsError:
    """One error for all ``rows``, which are listed by their cause."""
    table = pd.concat(
        (own.to_frame() if isinstance(own, pd.MultiIndex) else pd.DataFrame({"row": own}))
        .reset_index(drop=True)
        .assign(cause=cause)
        for cause, own in rows.items()
    )
    place = list(table.columns[:-1])
    count = len(table.drop_duplicates(place))
    lines = [f"  {cause}: {in_words(own)}" for cause, own in rows.items()]
    error = BadRowsError(
        f"{origin} has {count:,} bad row{'s' * (count > 1)}"
        f"{' (counted from 0)' * counted_from_zero}. Mend or remove each:\n"
        + "\n".join(lines)
        + after
    )
    error.rows = table.sort_values(place, kind="stable", ignore_index=True)
    return error
