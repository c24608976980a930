"""Write, read and check the recorded backtest in ``data/results``."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.files import write_atomically
from mortlib.replication.record import RESULTS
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
# Optimizers stop at slightly different points on different machines, and the paths follow them.
_NOISE, _NOISE_OF_AN_INTERVAL = 0.01, 0.05
# Now and then that changes a rejection in a sampler, or a choice of law, and so a fit's every path.
_SEARCHED, _SHARE_REDRAWN = ("heavy tails", "jumps"), 0.1
_MOST_LINES = 10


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
    try:
        tables = {
            name: _by_first_appearance(pd.read_csv(_path(folder, name)), keys)
            for name, keys in _KEYS.items()
        }
    except FileNotFoundError as error:
        raise DataError(
            f"{error.filename} is missing. `mortlib replicate backtest` writes it."
        ) from None
    return StudyRecord(**tables)


def write_study(study: StudyRecord, folder: Path = RESULTS) -> None:
    """Replace the record."""
    for name in _KEYS:
        write_atomically(_path(folder, name), getattr(study, name).to_csv(float_format="%.5g"))


def stale_figures(fresh: StudyRecord, folder: Path = RESULTS) -> list[str]:
    """Lines on the figures in which the record and ``fresh`` disagree."""
    try:
        recorded = read_study(folder)
    except DataError as error:
        return [str(error)]
    lines = []
    for name in _KEYS:
        old, new = getattr(recorded, name), getattr(fresh, name)
        if list(old.index) != list(new.index) or list(old.columns) != list(new.columns):
            lines.append(f"{name}: the rows or columns have changed")
            continue
        moved = pd.DataFrame({column: ~_same(old, new, column) for column in new.columns})
        if not _by_chance(new.index, moved.any(axis=1).to_numpy()):
            lines += [
                f"{name}, {new.index[row]}, {new.columns[column]}: "
                f"recorded {old.iloc[row, column]}, now {new.iloc[row, column]}"
                for row, column in np.argwhere(moved)
            ]
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + ([f"and {more} more"] if more > 0 else [])


def _same(old: pd.DataFrame, new: pd.DataFrame, column: str) -> np.ndarray:
    was, now = old[column].to_numpy(), new[column].to_numpy()
    if now.dtype.kind != "f":
        return was == now
    # A difference in score can be near zero, so its noise is measured against its interval.
    in_interval = column in ("difference", "lower", "upper")
    width = (new.upper - new.lower).fillna(0).to_numpy() if in_interval else 0
    return np.isclose(was, now, rtol=_NOISE, atol=_NOISE_OF_AN_INTERVAL * width, equal_nan=True)


def _by_chance(rows: pd.Index, moved: np.ndarray) -> bool:
    """Whether only a few rows moved, and only of models that an optimizer fits."""
    searched = np.array([row[-1].endswith(_SEARCHED) for row in rows])
    return not moved[~searched].any() and moved.sum() <= np.ceil(_SHARE_REDRAWN * searched.sum())


def _by_first_appearance(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Index by ``keys`` with levels in the file's order, in which pandas finds the rows sorted."""
    if len(keys) == 1:
        return table.set_index(keys)
    codes, levels = zip(*(table.pop(key).factorize() for key in keys), strict=True)
    return table.set_axis(pd.MultiIndex(levels=levels, codes=codes, names=keys))


def _path(folder: Path, name: str) -> Path:
    return folder / f"backtest-{name.replace('_', '-')}.csv"
