"""The populations that ship with mortlib. data/README.md gives their credits in full."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.files import BOOK_ROOT
from mortlib.data.mortality_data import MortalityData
from mortlib.data.reading.grids.assembly import assemble
from mortlib.data.reading.grids.grid import Grid
from mortlib.data.reading.sources.options import Options
from mortlib.data.surfaces import labelled

BUNDLED: dict[str, dict[str, Any]] = {
    "us-hmd": {
        "name": "United States",
        "source": "Human Mortality Database, last modified 5 Sep 2024",
        "notes": (
            "These are the rates of HMD's period life tables: without counts, rounded to five "
            "decimals and smoothed at the highest ages.",
        ),
    },
    "us-ssa": {
        "name": "United States (SSA)",
        "source": "US Social Security Administration, 2011 Trustees Report",
        "graduated": True,
        "notes": (
            "The probabilities are graduated: ages 5 to 94 are interpolated from five-year groups "
            "and older ages follow a formula, so they are smoother than observed rates.",
        ),
    },
    "denmark": {"name": "Denmark", "source": "Statistics Denmark, from the R package Epi 2.47"},
    "finland": {
        "name": "Finland",
        "source": "Statistics Finland, from the R package popEpi 0.4.10",
        "notes": (
            "Up to 1985 the rates move in straight lines between five-year tables, so their yearly "
            "changes are far too small, and years on both sides of 1985 will show heavy tails that "
            "are not real. For such a study use HMD's FIN.",
            "Counts start in 1981, and the deaths are rates times mean population, not recorded "
            "numbers. The rate at 100+ repeats that of age 99.",
        ),
    },
}


def bundled_path(code: str) -> Path:
    return BOOK_ROOT / "data" / f"{code}.csv.gz"


def load_bundled(code: str, sex: str | None) -> MortalityData:
    """Read one of the files, which are complete and sorted by sex, year and age."""
    table = pd.read_csv(bundled_path(code), dtype={"age": "category", "sex": "category"})
    labels = table["age"].cat.categories
    ages, years = np.arange(len(labels)), table["year"].unique()
    widths = np.where([f"{age}+" in labels for age in ages], np.inf, 1.0)
    grids = [
        Grid(
            quantity={"mx": "rate", "qx": "q"}.get(column, column),
            sex=str(its_sex),
            values=labelled(rows[column].to_numpy().reshape(len(years), -1).T, ages, years),
            widths=widths,
            origin=code,
        )
        for its_sex, rows in table.groupby("sex", observed=True)
        for column in table.columns[3:]
    ]
    return assemble(grids, sex, code, Options(), code=code, **BUNDLED[code])
