"""What the chapters ``lee-carter`` and ``renshaw-haberman`` both need."""

from dataclasses import dataclass

import numpy as np

from mortlib._core.errors import DataError
from mortlib.data import MortalityData
from mortlib.studies._shared.window import Window

_ANNUITY_AGES = (65, 80)


@dataclass(frozen=True)
class HeldBack(Window):
    """The window, and its ``past``: the years before those kept for the backtest."""

    past: MortalityData

    @property
    def description(self) -> str:
        first, origin, last = self.data.years[0], self.past.years[-1], self.data.years[-1]
        return (
            f"{super().description} We fit the years {first} to {origin}, and keep the rest, "
            f"up to {last}, for a backtest."
        )


def hold_back(window: Window, test_years: int) -> HeldBack:
    """Keep the last ``test_years`` that have data. The past then ends on a year with data too."""
    origin = np.setdiff1d(window.data.years, window.missing_years)[-test_years - 1]
    return HeldBack(
        window.data, window.missing_years, window.data.select(years=(None, int(origin)))
    )


def check_annuity_ages(data: MortalityData, chapter: str) -> None:
    """Refuse ages on which an annuity from 65 cannot be priced."""
    low, high = _ANNUITY_AGES
    if data.ages[0] > low or data.ages[-1] < high:
        raise DataError(
            f"The chapter {chapter} prices an annuity, so it needs ages from {low} or less to "
            f"{high} or more, and these run from {data.ages[0]} to {data.ages[-1]}. Choose other "
            "data, or change min_age and max_age."
        )
