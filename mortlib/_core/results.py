"""Read the recorded results in ``data/results``, which ``mortlib replicate`` writes."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.files import BOOK_ROOT

RESULTS = BOOK_ROOT / "data" / "results"


def read_result(name: str, keys: Sequence[str], folder: Path = RESULTS) -> pd.DataFrame:
    """The table ``name``, indexed by its columns ``keys``."""
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise DataError(f"{path} is missing. `mortlib replicate` writes it.")
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    if len(keys) == 1:
        return table.set_index(keys[0])
    # With the levels in the file's order, pandas finds the rows sorted.
    codes, levels = zip(*(table.pop(key).factorize() for key in keys), strict=True)
    return table.set_axis(pd.MultiIndex(levels=levels, codes=codes, names=keys))
