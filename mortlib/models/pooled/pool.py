"""The summary of a pool's history: a row for each year, as it stood in that year."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.results import read_result
from mortlib._core.types import FloatArray, IntArray
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import (
    BAND_MIDDLES,
    BANDS,
    GRID,
    GROUP_MIDDLES,
    GROUP_NAMES,
    between,
    profile,
    standard,
)

SEXES = ("female", "male")
#: The columns of ``Pool.by_sex``: what is kept, and at which ages.
PARTS = dict.fromkeys(("level", "recent", "usual"), tuple(map(str, BANDS[:-1]))) | dict.fromkeys(
    ("lasting", "passing", "struck", "reach"), GROUP_NAMES
)
COLUMNS = [f"{part} {age}" for part, ages in PARTS.items() for age in ages]
SHOCK_COLUMNS = [f"{sex} {group}" for sex in SEXES for group in GROUP_NAMES]

_FROM_BANDS = between(BAND_MIDDLES)
# No band reaches past 100, so improvement is taken to die out from the last band to 110.
_PACE_FROM_BANDS = _FROM_BANDS * profile(((BAND_MIDDLES[-1], 110), (1, 0)))[:, np.newaxis]
# How far a line through discounted years turns for a surprise in the latest.
_SLOPE_GAIN = (1 - 0.5 ** (1 / settings.RECENT_HALF_LIFE)) ** 2
_WOMEN_IN_A_TOTAL = profile(((60, 100), (0.5, 0.8)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Outlook:
    """What the pool says of one sex in some years. Arrays have a row for each year."""

    #: The typical log rate, and its recent and its usual yearly change, by single ages.
    level: FloatArray
    recent: FloatArray
    usual: FloatArray
    #: By broad group: the typical log volatilities (lasting, passing), and the share struck.
    volatility: FloatArray
    struck: FloatArray
    #: By broad group: the furthest that any member's log rate stood from ``level``.
    reach: FloatArray
    #: In years after the pool's last: how far a population's own surprise in the log rate moves
    #: the pool's recent yearly change. Zero in the pool's own years.
    informing: FloatArray


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Pool:
    """All that a forecast takes from other populations. No row depends on a later year."""

    #: Indexed by sex and year, with ``COLUMNS``. Levels are log ratios to the standard curve.
    by_sex: pd.DataFrame
    #: Indexed by year: how many ``countries`` there were, how many were large enough to be
    #: ``witnesses`` of shocks and how many of those were ``at war``; the correlation of surprises
    #: between ``sexes`` and between ``neighbours``; the share of a shock ``carried`` to next year,
    #: in all history and ``lately``; and the ``trend error`` of :func:`past_error`.
    by_year: pd.DataFrame
    #: Indexed by year and country: whether at ``war``, and the new rise in each group's log rate.
    shocks: pd.DataFrame

    def until(self, year: int) -> Self:
        """The summary as it stood in ``year``."""
        if year < (first := self.by_year.index[0]):
            raise DataError(
                f"The pool has ten years of history only from {first}, so it cannot serve a "
                f"forecast from {year}. Use later data, or give peers that reach further back."
            )
        tables = {name: getattr(self, name) for name in ("by_sex", "by_year", "shocks")}
        return type(self)(
            **{
                name: table[table.index.get_level_values("year") <= year]
                for name, table in tables.items()
            }
        )

    @cached_property
    def latest(self) -> pd.Series:
        """The last row of ``by_year``."""
        return self.by_year.iloc[-1]

    @property
    def last_year(self) -> int:
        """The last year of which the pool knows."""
        return int(self.by_year.index[-1])

    def outlook(self, sex: str, years: IntArray) -> Outlook:
        """Outside the pool's own years its nearest row serves, with the level moved at its pace."""
        known = self.by_year.index.to_numpy()
        rows = np.clip(years - known[0], 0, len(known) - 1)
        beyond = (years - known[rows])[:, np.newaxis]
        women = {"female": 1.0, "male": 0.0}.get(sex, _WOMEN_IN_A_TOTAL) + 0 * GRID
        leaning = women + settings.OTHER_SEX * (1 - 2 * women)
        in_groups = np.interp(GROUP_MIDDLES, GRID, women)

        def mixed(
            part: str, share: FloatArray | float, ages: FloatArray | None = None
        ) -> FloatArray:
            both = self._arrays[part][:, rows]
            female, male = both if ages is None else both @ ages.T
            return share * female + (1 - share) * male

        recent = mixed("recent", leaning, _PACE_FROM_BANDS)
        return Outlook(
            level=np.log(standard(GRID)) + mixed("level", women, _FROM_BANDS) + beyond * recent,
            recent=recent,
            usual=mixed("usual", 0.5, _PACE_FROM_BANDS),
            volatility=np.stack([mixed(part, in_groups) for part in ("lasting", "passing")], -1),
            struck=mixed("struck", in_groups) * (beyond == 0),
            reach=mixed("reach", in_groups),
            informing=(beyond[:, 0] > 0) * _SLOPE_GAIN * self.by_year.neighbours.iloc[-1],
        )

    @cached_property
    def _arrays(self) -> dict[str, FloatArray]:
        values = self.by_sex.to_numpy().reshape(len(SEXES), -1, len(COLUMNS))
        ends = np.cumsum([len(ages) for ages in PARTS.values()])[:-1]
        return dict(zip(PARTS, np.split(values, ends, axis=-1), strict=True))

    def __repr__(self) -> str:
        most, first = self.by_year.countries.max(), self.by_year.index[0]
        return f"<Pool of up to {most} countries, {first}-{self.last_year}>"


@cache
def recorded_pool() -> Pool:
    """The summary of HMD's populations that ``mortlib replicate pooled-summary`` records."""
    return Pool(
        by_sex=read_result("pooled-summary", ["sex", "year"]),
        by_year=read_result("pooled-summary-years", ["year"]),
        shocks=read_result("pooled-summary-shocks", ["year", "country"]),
    )
