"""Future shocks, each after a precedent in the pool's history."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.laws import GeneralizedInverseGaussian
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GROUP_NAMES
from mortlib.models.pooled.pool import SEXES, SHOCK_COLUMNS, Pool


@dataclass(frozen=True, kw_only=True, eq=False)
class Precedents:
    """The past years from which a future year is drawn, and the countries struck in each."""

    years: IntArray
    witnesses: IntArray
    struck: IntArray
    #: Rises as shares of the rate: (sexes, shocks in order of year and then no shock, groups).
    rises: FloatArray
    #: The mean share of a shock that is left a year later.
    carried: float

    @classmethod
    def of(cls, pool: Pool, wars: bool) -> Self:
        """Without ``wars``, a country at war counts neither as struck nor as spared."""
        witnesses = pool.by_year.witnesses - (0 if wars else pool.by_year["at war"])
        witnesses = witnesses[witnesses > 0]
        chosen = np.ones(len(pool.shocks), bool) if wars else ~pool.shocks.war.to_numpy(bool)
        when = pool.shocks.index.get_level_values("year").to_numpy()[chosen]
        logs = pool.shocks[SHOCK_COLUMNS].to_numpy(float)[chosen]
        rises = np.vstack([np.expm1(logs), np.zeros(len(SHOCK_COLUMNS))])
        years = witnesses.index.to_numpy()
        return cls(
            years=years,
            witnesses=witnesses.to_numpy(),
            struck=(when == years[:, np.newaxis]).sum(axis=1),
            rises=rises.reshape(-1, len(SEXES), len(GROUP_NAMES)).swapaxes(0, 1),
            carried=float(pool.by_year.carried.iloc[-1]),
        )

    @property
    def frequency(self) -> float:
        """The chance that a country is struck anew in a year."""
        return float(np.mean(self.struck / self.witnesses)) if self.years.size else 0.0

    def draw(
        self, sex: str, n_paths: int, world: np.random.Generator, country: np.random.Generator
    ) -> FloatArray:
        """One year's new rises, paths by groups.

        The world draws a past year, and an inverse Gaussian multiple of its severity. Each country
        then shares the fate of one of that year's witnesses.
        """
        rises = self.rises[SEXES.index(sex)] if sex in SEXES else self.rises.mean(axis=0)
        if not self.years.size:
            return np.zeros((n_paths, rises.shape[1]))
        shape = settings.SHOCK_SPREAD**-2
        year = world.integers(len(self.years), size=n_paths)
        severity = GeneralizedInverseGaussian(-0.5, shape, shape).sample((n_paths, 1), world)
        witness = country.integers(self.witnesses[year])
        row = (self.struck.cumsum() - self.struck)[year] + witness
        return severity * rises[np.where(witness < self.struck[year], row, -1)]

    def draw_carried(self, n_paths: int, world: np.random.Generator) -> FloatArray:
        """The share of last year's shock that is left: a beta law, from none to all."""
        return world.random((n_paths, 1)) ** (1 / self.carried - 1)
