"""The atlas's record, with the year 2020 from the trial that the front page quotes."""

import pandas as pd

from mortlib._core.results import read_result

POOLED, GAUSSIAN, HEAVY = MODELS = ("Pooled", "Lee-Carter, Gaussian", "Lee-Carter, heavy tails")
PEOPLE = {"female": "women", "male": "men"}


def read_figures() -> pd.DataFrame:
    """A row for each country, sex and model. The cells for 2020 are empty if data end earlier."""
    keys = ["code", "sex", "model"]
    limits = read_result("pooled-limits", ["period", "population", "sex", "model"]).loc["2020"]
    pandemic = limits[["rise", "limit", "passed"]].rename_axis(keys)
    return read_result("atlas-figures", keys).join(
        pandemic.set_axis(["pandemic", "pandemic limit", "breached"], axis=1)
    )
