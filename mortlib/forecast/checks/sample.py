"""What the checks look at: a few quantiles of a forecast, and the data before it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mortlib._core.advice import advised, only_advising
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data import MortalityData

#: Change and width are judged over this many years, since any trend or fan grows large at last.
YEARS_JUDGED = 30


@dataclass(frozen=True, eq=False)
class History:
    """Observed rates and exposures, ages by years. Exposures are missing without counts."""

    label: str
    years: IntArray
    rates: FloatArray
    exposures: FloatArray

    @classmethod
    def of(cls, data: MortalityData) -> Self:
        rates = data.rates.to_numpy()
        lived = np.full(rates.shape, np.nan) if data.exposures is None else data.exposures
        return cls(data.label, data.years, rates, np.asarray(lived))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """The median log rate and the log of its 95% band's ratio, each ages by years."""

    ages: IntArray
    widths: FloatArray
    years: IntArray
    median: FloatArray
    #: None where there are too few paths to tell.
    band: FloatArray | None
    history: History | None
    #: The options of the model that a remedy may name.
    options: frozenset[str] = frozenset()
    #: Whether the forecast was started from the observed rates.
    from_observed: bool = False

    def flag(self, finding: str, *remedies: str) -> str:
        """The finding, and the remedies that this model allows."""
        return only_advising(advised(finding, *remedies), self.options)

    def select(self, rows: BoolArray, until: int | None = None) -> Self:
        """These ages, up to the year ``until``."""
        columns = slice(None if until is None else int(np.sum(self.years <= until)))
        past = self.history
        return replace(
            self,
            ages=self.ages[rows],
            widths=self.widths[rows],
            years=self.years[columns],
            median=self.median[rows, columns],
            band=None if self.band is None else self.band[rows, columns],
            history=past and replace(past, rates=past.rates[rows], exposures=past.exposures[rows]),
        )
