"""Read the recorded trials of the pooled model, and hold them against their targets."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mortlib._core.results import read_result
from mortlib.studies.pooled.trials import PANDEMIC, POOLED, RIVALS, SVD, WITH_WARS

_WHO = ["population", "sex"]
#: The columns that name the rows of each recorded table.
KEYS = {
    "point": _WHO,
    "swiss": ["sex"],
    "parts": ["model", *_WHO, "period", "horizon"],
    "bands": ["model", *_WHO, "horizon"],
    "limits": ["model", *_WHO, "period"],
    "sources": ["population"],
}
NETWORK = "best network, published"
# The targets, which were set before the model was built.
_MOST_ERROR, _FEWEST_WINS, _MOST_PASSED = 0.42, 0.9, 0.25
_LEAST_GAIN = {1: 0.15, 5: 0.3, 10: 0.4}
_COVERAGE = (0.85, 0.96)


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    """The tables that :mod:`mortlib.studies.pooled.trials` fills, a row for each population."""

    point: pd.DataFrame
    swiss: pd.DataFrame
    parts: pd.DataFrame
    bands: pd.DataFrame
    limits: pd.DataFrame
    sources: pd.DataFrame

    def gains(self, rivals: Sequence[str] = RIVALS) -> pd.Series:
        """By horizon, the share by which the pooled CRPS is below that of the best rival."""
        crps = overall(self.bands, ["model", "horizon"]).CRPS.unstack("model")
        return 1 - crps[POOLED] / crps[list(rivals)].min(axis=1)

    def pandemic(self) -> pd.DataFrame:
        """By model: the populations with data for 2020, their mean limit, the share that passed."""
        return overall(self.limits, ["period", "model"]).loc[str(PANDEMIC)]

    def targets(self) -> pd.DataFrame:
        """Each target, what was reached, and whether that meets it."""
        error = self.point[POOLED].mean() / self.point[SVD].mean()
        wins = (self.point[POOLED] < self.point[SVD]).mean()
        rows = {
            "squared error, over Lee-Carter's": _at_most(error, _MOST_ERROR, ".3f"),
            "populations with a smaller error": _at_least(wins, _FEWEST_WINS),
        }
        for sex, row in self.swiss.iterrows():
            rows[f"Swiss {sex}s, squared error"] = _at_most(row[POOLED], row[NETWORK], ".4f")
        inside, gains = overall(self.bands, ["model", "horizon"]).inside[POOLED], self.gains()
        for horizon, least in _LEAST_GAIN.items():
            rows[f"gain in CRPS, year {horizon}"] = _at_least(gains[horizon], least)
        low, high = _COVERAGE
        for horizon in _LEAST_GAIN:
            held, wanted = inside[horizon], f"{low:.0%} to {high:.0%}"
            rows[f"inside the 90% band, year {horizon}"] = (
                wanted,
                f"{held:.1%}",
                low <= held <= high,
            )
        scores = 1000 * overall(self.limits, ["model"]).score
        best = scores.drop([POOLED, WITH_WARS]).min()
        rows["score of the 1-in-200 limit"] = _at_most(scores[POOLED], best, ".2f")
        passed = self.pandemic().passed[POOLED]
        rows[f"limits that {PANDEMIC} passed"] = _at_most(passed, _MOST_PASSED, ".0%")
        table = pd.DataFrame(rows.values(), list(rows), ["target", "reached", "met"])
        return table.rename_axis("trial")


def read_trials() -> Trials:
    """The trials that ``mortlib replicate pooled`` records, each country left out of its pool."""
    return Trials(**{name: read_result(f"pooled-{name}", keys) for name, keys in KEYS.items()})


def overall(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Averages over all the forecasts in each group of a trial's rows, and their number."""
    counts = table.forecasts.groupby(by, sort=False).sum()
    sums = table.mul(table.forecasts, axis=0).groupby(by, sort=False).sum()
    return sums.div(counts, axis=0).assign(forecasts=counts)


def _at_most(value: float, most: float, style: str) -> tuple[str, str, bool]:
    return f"at most {most:{style}}", f"{value:{style}}", bool(value <= most)


def _at_least(share: float, least: float) -> tuple[str, str, bool]:
    return f"at least {least:.0%}", f"{share:.1%}", bool(share >= least)
