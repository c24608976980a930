"""The record of severe influenza pandemics, and how often they come."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError

#: Taubenberger and Morens (2009), as cited by Ahmadi (2013, section 5.2).
SEVERE_PANDEMICS = (1557, 1580, 1729, 1889, 1918)
COVID_YEARS = (2020, 2021, 2022)
_RECORD_STARTS = 1500


def pandemic_history(last_year: int) -> pd.Series:
    """1 in each year of a severe influenza pandemic from 1500 to ``last_year``, and otherwise 0.

    The years are those of Ahmadi (2013): 1557, 1580, 1729, 1889 and 1918. COVID-19, which is not
    influenza, is not among them.

    >>> pandemic_history(1919).loc[1917:].tolist()
    [0, 1, 0]
    """
    years = pd.RangeIndex(_RECORD_STARTS, check_count("last_year", last_year, _RECORD_STARTS) + 1)
    return pd.Series(years.isin(SEVERE_PANDEMICS).astype(int), years.rename("year"), name="flu")


@dataclass(frozen=True)
class Frequency:
    """The yearly probability of an event that came in ``events`` of ``years`` independent years."""

    events: int
    years: int

    @property
    def probability(self) -> float:
        """The share of years with an event."""
        return self.events / self.years

    def interval(self, coverage: float = 0.95) -> tuple[float, float]:
        """Clopper and Pearson's exact confidence interval."""
        if not 0 < coverage < 1:
            raise MortlibError(f"coverage must lie between 0 and 1, not {coverage!r}.")
        tail, quiet = (1 - coverage) / 2, self.years - self.events
        low = betaincinv(self.events, quiet + 1, tail) if self.events else 0
        high = betaincinv(self.events + 1, quiet, 1 - tail) if quiet else 1
        return float(low), float(high)


def pandemic_frequency(history: ArrayLike) -> Frequency:
    """The plain yearly probability in a series of zeros and ones, with its uncertainty.

    >>> frequency = pandemic_frequency(pandemic_history(1999))
    >>> frequency.probability, [round(end, 4) for end in frequency.interval()]
    (0.01, [0.0033, 0.0232])
    """
    flags = np.asarray(history)
    if flags.ndim != 1 or not flags.size or not np.isin(flags, (0, 1)).all():
        raise MortlibError("The history must hold a 0 or a 1 for each year, and nothing else.")
    return Frequency(int(flags.sum()), flags.size)
