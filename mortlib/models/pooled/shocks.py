"""Future shocks, each after a precedent in the pool's history."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mortlib._core.types import FloatArray, IntArray
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GROUP_NAMES
from mortlib.models.pooled.pool import SEXES, Pool


@dataclass(frozen=True, kw_only=True, eq=False)
class Precedents:
    """The past years from which a future year is drawn, and the countries struck in each."""

    years: IntArray
    witnesses: IntArray
    struck: IntArray
    #: Rises as shares of the rate: (sexes, shocks, groups). The shocks are in order of year, the
    #: worst of a year first, and the last row is no shock.
    rises: FloatArray
    #: The mean share of a shock that is left a year later: in all history, and in the last years.
    carried: float
    lately: float

    @classmethod
    def of(cls, pool: Pool, wars: bool) -> Self:
        """Without ``wars``, a country at war counts neither as struck nor as spared."""
        witnesses = (
            pool.by_year.witnesses.to_numpy() - (not wars) * pool.by_year["at war"].to_numpy()
        )
        years = pool.by_year.index.to_numpy()[witnesses > 0]
        at_war, logs = np.split(pool.shocks.to_numpy(float), [1], axis=1)
        chosen = wars | (at_war[:, 0] == 0)
        when, logs = pool.shocks.index.get_level_values("year").to_numpy()[chosen], logs[chosen]
        rises = np.expm1(logs[np.lexsort((-logs.sum(axis=1), when))])
        rises = np.vstack([rises, np.zeros(rises.shape[1])])
        return cls(
            years=years,
            witnesses=witnesses[witnesses > 0],
            struck=(when == years[:, np.newaxis]).sum(axis=1),
            rises=rises.reshape(-1, len(SEXES), len(GROUP_NAMES)).swapaxes(0, 1),
            carried=float(pool.latest.carried),
            lately=float(pool.latest.lately),
        )

    @property
    def frequency(self) -> float:
        """The chance that a country is struck anew in a year."""
        return float(np.mean(self.struck / self.witnesses)) if self.years.size else 0.0

    def left(self, n_years: int) -> FloatArray:
        """For each future year, the mean share of the year before's shock that is left.

        A shock that has proved slow to pass is expected to go on so at first.
        """
        remembered = 0.5 ** (np.arange(n_years) / settings.PERSISTENCE_HALF_LIFE)
        return self.carried + remembered * (self.lately - self.carried)

    def draw(self, sex: str, fate: FloatArray, world: np.random.Generator) -> FloatArray:
        """One year's new rises, paths by groups.

        The world draws a past year, and an inverse Gaussian multiple of its severity. A country
        then fares as one of that year's witnesses did: from the worst to the best, as its ``fate``
        goes from 0 to 1.
        """
        rises = self.rises[SEXES.index(sex)] if sex in SEXES else self.rises.mean(axis=0)
        if not self.years.size:
            return np.zeros((len(fate), rises.shape[1]))
        year = world.integers(len(self.years), size=len(fate))
        severity = world.wald(1, settings.SHOCK_SPREAD**-2, (len(fate), 1))
        witness = (fate * self.witnesses[year]).astype(int)
        row = (self.struck.cumsum() - self.struck)[year] + witness
        return severity * rises[np.where(witness < self.struck[year], row, -1)]
