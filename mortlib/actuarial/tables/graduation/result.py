"""A graduated table, with what is needed to judge it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, xlogy

from mortlib._core.types import FloatArray
from mortlib.actuarial.tables.graduation.adherence import tests_of
from mortlib.data import MortalityData
from mortlib.forecast.intervals import interval_levels


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Graduation:
    """What :func:`graduate` found. Its ``table`` serves wherever a published table does."""

    table: MortalityData
    method: str
    #: The weight of roughness: one number, a pair for ages and years, or None for a law.
    smoothing: float | tuple[float, ...] | None
    #: The effective degrees of freedom: how many parameters the curve amounts to.
    edf: float
    #: A law's ``A``, ``B`` and ``c``; empty otherwise.
    parameters: dict[str, float]
    _deaths: FloatArray
    _exposures: FloatArray
    _errors: FloatArray
    _standard: FloatArray | None

    @property
    def deviance(self) -> float:
        """The Poisson deviance."""
        deaths, expected = (cells[self._exposures > 0] for cells in (self._deaths, self._expected))
        return float(2 * (xlogy(deaths, deaths / expected) - deaths + expected).sum())

    @property
    def aic(self) -> float:
        """The deviance plus twice ``edf``. For the same deaths, the lowest is best."""
        return self.deviance + 2 * self.edf

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each age, or each age and year: the graduated rate, its interval and the data.

        The interval holds for each rate by itself, and allows for the uncertainty of a smoothing
        that the data chose. ``deviation`` is actual less expected deaths, over the square root of
        the expected. With a standard table there is also the ``multiple`` of it.
        """
        rates, spread = self.table.rates.to_numpy(), ndtri(interval_levels(level)[2]) * self._errors
        exposed = np.where(self._exposures > 0, self._exposures, np.nan)
        columns = {
            "rate": rates,
            "lower": rates * np.exp(-spread),
            "upper": rates * np.exp(spread.clip(max=100)),
            **({} if self._standard is None else {"multiple": rates / self._standard}),
            "crude": self._deaths / exposed,
            "exposure": self._exposures,
            "actual": self._deaths,
            "expected": self._expected,
            "deviation": (self._deaths - self._expected) / np.sqrt(rates * exposed),
        }
        index = pd.MultiIndex.from_product(
            [self.table.ages, self.table.years], names=["age", "year"]
        )
        table = pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)
        return table if len(self.table.years) > 1 else table.droplevel("year")

    def tests(self) -> pd.DataFrame:
        """The usual tests of a graduation. A small p-value points to the fault that is named.

        Neighbouring ages are joined until each group expects five deaths.
        """
        return tests_of(self._deaths, self._expected, self.edf)

    @property
    def _expected(self) -> FloatArray:
        return self._exposures * self.table.rates.to_numpy()

    def __repr__(self) -> str:
        ages, years = self.table.ages, self.table.years
        when = f"{years[0]}" + f"-{years[-1]}" * (len(years) > 1)
        return (
            f"<Graduation: {self.table.label}; {self.method}; ages {ages[0]} to {ages[-1]}, "
            f"{when}; {self.edf:.1f} effective degrees of freedom>"
        )
