"""Read the recorded backtest in ``data/results``."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mortlib._core.results import RESULTS, read_result
from mortlib.studies.backtest.design import baseline_ratios, relative

ALL = "all"
BEFORE, SINCE, EVERY_YEAR = "before 2020", "from 2020", "all years"
#: A start early enough to take in the pandemic of 1918 and both world wars.
LONG_AGO = 1900

_KEYS = {
    "populations": ["population"],
    "scores": ["population", "period", "horizon", "model"],
    "differences": ["period", "score", "horizon", "model"],
    "pit": ["horizon", "model"],
    "surprise": ["population", "model"],
    "long_surprise": ["population", "model"],
    "capital": ["population", "period", "model"],
}


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyRecord:
    """The tables of the study. A period is ``BEFORE``, ``SINCE`` or ``EVERY_YEAR``."""

    #: Years, release and failed fits.
    populations: pd.DataFrame
    #: Scores and coverage by period of the outcome, for ``ALL`` populations and for each.
    scores: pd.DataFrame
    #: Each challenger's score less its Gaussian baseline's, with a 95% interval.
    differences: pd.DataFrame
    #: PIT histograms of the years before 2020.
    pit: pd.DataFrame
    #: 2020 against each model's 99.5% limit, both as shares above the median forecast.
    surprise: pd.DataFrame
    #: The same for fits from ``LONG_AGO``, in the populations whose data reach back so far.
    long_surprise: pd.DataFrame
    #: 99.5% losses and standard shocks as shares of value, by period of the years fitted.
    capital: pd.DataFrame

    def crps_changes(self, period: str = BEFORE) -> pd.DataFrame:
        """Each challenger's change in CRPS and its interval, as shares of the baseline's."""
        return relative(self.differences.xs((period, "CRPS")))

    def pooled(self, period: str) -> pd.DataFrame:
        """Scores and coverage over all populations."""
        return self.scores.xs((ALL, period))

    def breaches(self) -> pd.Series:
        """By model, the number of populations in which 2020 passed the 99.5% limit."""
        return (self.surprise.outcome > self.surprise.limit).groupby("model", sort=False).sum()

    def loss_ratios(self, period: str) -> pd.DataFrame:
        """The median over populations of each challenger's loss over its Gaussian baseline's."""
        by_population = self.capital.xs(period, level="period").groupby("population", sort=False)
        ratios = [baseline_ratios(losses.droplevel(0)) for _, losses in by_population]
        return pd.concat(ratios).groupby(level=0, sort=False).median().rename_axis("model")

    def typical_losses(self, period: str) -> pd.DataFrame:
        """The median over populations of each loss."""
        return self.capital.xs(period, level="period").groupby("model", sort=False).median()


def read_study(folder: Path = RESULTS) -> StudyRecord:
    """The recorded study of 13 HMD populations."""
    tables = {
        name: read_result(f"backtest-{name.replace('_', '-')}", keys, folder)
        for name, keys in _KEYS.items()
    }
    return StudyRecord(**tables)
