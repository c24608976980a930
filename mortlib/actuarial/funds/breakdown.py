"""The liability by status, sex and age band."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.types import FloatArray

GROUPS = ("status", "sex", "age band")
MERGED = "small groups"


def breakdown(
    members: pd.DataFrame, values: FloatArray, by: str | Sequence[str], band: int, fewest: int
) -> pd.DataFrame:
    names = [by] if isinstance(by, str) else list(by)
    names = [check_choice("by", "age band" if name == "age" else name, GROUPS) for name in names]
    lowest = members["age"].to_numpy() // (band := check_whole("band", band))
    bands = [f"{band * n} to {band * (n + 1) - 1}" for n in range(int(lowest.max()) + 1)]
    table = pd.DataFrame(
        {
            "status": members["status"].array,
            "sex": members["sex"].array,
            "age band": pd.Categorical.from_codes(lowest.astype(int), pd.Index(bands)),
            "liability": values,
            "members": 1,
            "yearly pensions": members["amount"].to_numpy(),
        }
    )
    columns = ["liability", "members", "yearly pensions"]
    sums = (
        table.groupby(list(dict.fromkeys(names or GROUPS)), observed=True)[columns]
        .sum()
        .reset_index()
    )
    names = list(sums.columns[: -len(columns)])
    sums[names] = sums[names].astype(str)
    # The merged group must be large enough itself, so it takes in the next smallest if need be.
    counts = sums["members"].sort_values(kind="stable")
    small = (counts < check_whole("fewest", fewest)) | (counts.cumsum() - counts).between(
        1, fewest - 1
    )
    sums.loc[small.index[small], names] = MERGED
    sums = sums.iloc[np.argsort(small.sort_index().to_numpy(), kind="stable")]
    sums = sums.groupby(names, sort=False)[columns].sum()
    sums.insert(1, "share of liability", sums["liability"] / (sums["liability"].sum() or 1))
    return sums
