"""The chapter's recorded results."""

import pandas as pd

from mortlib._core.results import read_result


def recorded_trial() -> pd.DataFrame:
    """The scores of the trial in nine countries."""
    return read_result("many-populations-trial", ["horizon", "model"])


def official_figures() -> pd.DataFrame:
    """The Belgian and Dutch figures, as published and as we compute them."""
    return read_result("many-populations-official", ["country", "figure", "sex"])
