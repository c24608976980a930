"""What the chapters ``lee-carter`` and ``renshaw-haberman`` both need."""

from dataclasses import dataclass

import numpy as np

from mortlib.data import MortalityData
from mortlib.studies._shared.window import Window


@dataclass(frozen=True)
class HeldBack(Window):
    """The window, and its ``past``: the years before those kept for the backtest."""

    past: MortalityData

    @property
    def horizon(self) -> int:
        """How many years the backtest must forecast."""
        return int(self.data.years[-1] - self.past.years[-1])

    @property
    def description(self) -> str:
        first, origin, last = self.data.years[0], self.past.years[-1], self.data.years[-1]
        return (
            f"{super().description} We fit the years {first} to {origin}, and hold back the "
            f"later years, up to {last}, for a backtest."
        )


def hold_back(window: Window, test_years: int) -> HeldBack:
    """Keep the last ``test_years`` that have data. The past then ends on a year with data too."""
    origin = np.setdiff1d(window.data.years, window.missing_years)[-test_years - 1]
    return HeldBack(
        window.data, window.missing_years, window.data.select(years=(None, int(origin)))
    )
