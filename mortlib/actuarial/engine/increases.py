"""How pensions grow: at a fixed rate, or with inflation between a floor and a cap."""

from typing import NamedTuple

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.yields import Discount, discount_factors


class Increases(NamedTuple):
    """A year's rise is a fixed ``rate`` plus a ``share`` of inflation. A limit of NaN is none."""

    rate: FloatArray
    share: FloatArray
    floor: FloatArray
    cap: FloatArray

    def growth(self, inflation: Discount | None, since: FloatArray, n_years: int) -> FloatArray:
        """The log of one plus the rise in each year that follows ``since``: schedules by years."""
        rises = self.rate[:, np.newaxis]
        if self.share.any():
            if inflation is None:
                raise MortlibError(
                    "Some increases follow inflation. Give inflation=, as a yearly rate such as "
                    "0.025 or as a YieldCurve."
                )
            dates, which = np.unique(since, return_inverse=True)
            real = discount_factors(inflation, dates[:, np.newaxis] + np.arange(n_years + 1))
            rises = rises + self.share[:, np.newaxis] * (real[:, :-1] / real[:, 1:] - 1)[which]
        limited = np.fmin(np.fmax(rises, self.floor[:, np.newaxis]), self.cap[:, np.newaxis])
        return np.broadcast_to(np.log1p(limited), (len(since), n_years))


def grown(growth: FloatArray, times: FloatArray) -> FloatArray:
    """What 1 has become at each of a row of ``times``, counting parts of a year."""
    years = np.floor(times).astype(int).clip(0, growth.shape[1] - 1)
    by_end = np.take_along_axis(growth.cumsum(axis=1), years, axis=1)
    return np.exp(by_end - (years + 1 - times) * np.take_along_axis(growth, years, axis=1))
