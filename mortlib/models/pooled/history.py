"""From the populations of a pool to its summary."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data.populations import Populations
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import BAND_MIDDLES, GROUP_MIDDLES, Cells, between
from mortlib.models.pooled.pool import COLUMNS, SEXES, SHOCK_COLUMNS, Pool
from mortlib.models.pooled.swings import VAGUE, follow
from mortlib.models.pooled.trend import past_error
from mortlib.models.pooled.wars import at_war

#: A population counts once it has so many years, and until so many after its last.
FEWEST_YEARS = 10
# When this share of the pool is struck, the year says nothing of anyone's trend.
_WIDESPREAD = 1 / 3
# Beside chance: the scatter of a band's log rate, and of a population's pace about the pool's.
_SCATTER, _PACE_SCATTER = 0.03, 0.005
# Members further than this from the rest count as in a median, and nearer ones as in a mean.
_NEAR_IN_PACE, _NEAR_IN_LEVEL = 0.002, 0.1
# With fewer deaths a year than this in a sex, chance could pass for a shock.
_FEWEST_DEATHS = 3000
_OLD = slice(3, None)
# Where a pool shows nothing: the correlation of sexes and of countries, and the share carried.
_UNSHOWN = {"sexes": 0.8, "neighbours": 0.3, "carried": 0.4}


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """What is measured of each member by itself. Arrays are (members, ages, years)."""

    names: np.ndarray
    sexes: np.ndarray
    years: IntArray
    #: In bands: the deaths, and those that the standard rates would give.
    deaths: FloatArray
    expected: FloatArray
    #: In broad groups: the deaths, and what :class:`Swings` holds.
    group_deaths: FloatArray
    struck: FloatArray
    excess: FloatArray
    error: FloatArray
    #: With a last axis for lasting steps and passing swings.
    volatility: FloatArray
    volatility_doubt: FloatArray

    @classmethod
    def of(cls, populations: Populations) -> Self:
        """Measure each population. What is found for a year depends on no later one."""
        years, counts = populations.years, []
        for data in populations.values():
            cells = Cells.of(data)
            margins = ((0, 0), (data.years[0] - years[0], years[-1] - data.years[-1]))
            counts.append([np.pad(part, margins) for part in cells.in_bands() + cells.in_groups()])
        deaths, expected, group_deaths, group_expected = map(np.array, zip(*counts, strict=True))
        swings = follow(group_deaths, group_expected)
        volatility, doubt = swings.volatility(VAGUE, 1.0)
        names, sexes = np.array(list(populations)).T
        return cls(
            names=names,
            sexes=sexes,
            years=years,
            deaths=deaths,
            expected=expected,
            group_deaths=group_deaths,
            struck=swings.struck,
            excess=swings.excess,
            error=swings.error,
            volatility=volatility,
            volatility_doubt=doubt,
        )

    def without(self, names: Collection[str]) -> Self:
        """The history of the other countries."""
        kept = ~np.isin(self.names, list(names))
        arrays = {name: part[kept] for name, part in vars(self).items() if name != "years"}
        return type(self)(years=self.years, **arrays)

    def summary(self, first_year: int = 0) -> Pool:
        """The pool in each year from ``first_year``, or from the first in which it has members."""
        counted = np.asarray(_counted(self.deaths > 0).any(axis=1))
        served = np.all([counted[self._of_sex(sex)].any(axis=0) for sex in SEXES], axis=0)
        if not (served := served & (self.years >= first_year)).any():
            raise DataError(
                f"No peer has {FEWEST_YEARS} years of data at ages under 100 in groups of at most "
                "five years. Give longer or finer data, or use the recorded pool."
            )
        shown = np.maximum.accumulate(served)
        years = pd.Index(self.years, name="year")
        tables = {
            sex: pd.DataFrame(table.T, years, COLUMNS).where(pd.Series(served, years), axis=0)
            for sex, table in zip(SEXES, self._by_sex(), strict=True)
        }
        by_year, shocks = self._shocks()
        by_year.insert(0, "countries", self._by_country(counted).any(axis=0).sum(axis=0))
        pool = Pool(
            by_sex=pd.concat({sex: tables[sex][shown].ffill() for sex in SEXES}, names=["sex"]),
            by_year=by_year[shown],
            shocks=shocks[shocks.index.get_level_values("year") >= years[shown][0]],
        )
        return replace(pool, by_year=pool.by_year.assign(**{"trend error": past_error(pool)}))

    def _of_sex(self, sex: str) -> BoolArray:
        """The members of this sex. Without any, all stand in."""
        return self.sexes == sex if sex in self.sexes else np.ones(len(self.sexes), bool)

    def _by_sex(self) -> list[FloatArray]:
        present = self.group_deaths > 0
        struck = self.struck.max(axis=1)
        widespread = struck.sum(axis=0) > _WIDESPREAD * present.any(axis=1).sum(axis=0)
        calm = ((1 - struck) * ~widespread)[:, np.newaxis]
        level, recent, recent_weight = self._lines(calm, settings.RECENT_HALF_LIFE)
        _, usual, usual_weight = self._lines(calm, settings.USUAL_HALF_LIFE)
        sure = _counted(present)[..., np.newaxis] / (self.volatility_doubt + 0.1)
        tables = []
        for sex in SEXES:
            its = self._of_sex(sex)
            typical = _centre(level[its], recent_weight[its], _NEAR_IN_LEVEL)
            gaps = np.abs(level[its] - typical) * (usual_weight[its] > 0)
            reach = between(GROUP_MIDDLES, BAND_MIDDLES).T
            volatility = _mean(self.volatility[its], sure[its], VAGUE)
            parts = [
                typical,
                _centre(recent[its], recent_weight[its], _NEAR_IN_PACE),
                _centre(usual[its], usual_weight[its], _NEAR_IN_PACE),
                *np.moveaxis(volatility, -1, 0),
                _mean(self.struck[its], present[its], 0.0),
                (reach / reach.sum(axis=1, keepdims=True) @ gaps).max(axis=0),
            ]
            tables.append(np.concatenate(parts))
        return tables

    def _lines(self, calm: FloatArray, half_life: float) -> tuple[FloatArray, ...]:
        """Each band's line through its past log rates: its level, its slope, and their weight."""
        known = self.deaths > 0
        values = np.log(np.where(known, self.deaths, 1) / np.where(known, self.expected, 1))
        weights = known * calm / (1 / np.maximum(self.deaths, 0.5) + _SCATTER**2)
        time = self.years - self.years[0]

        def mean(series: FloatArray) -> FloatArray:
            return _remembered(weights * series, half_life) / total

        total = _remembered(weights, half_life) + 1e-12
        when, height = mean(time), mean(values)
        spread = np.maximum(mean(time**2) - when**2, 1e-6)
        slope = (mean(time * values) - when * height) / spread
        weight = _counted(known) / (1 / (total * spread) + _PACE_SCATTER**2)
        return height + slope * (time - when), slope, weight

    def _by_country(self, values: np.ndarray) -> np.ndarray:
        """From members to (sexes, countries, ...). A country's one member serves for both sexes."""
        rows = {key: row for row, key in enumerate(zip(self.names, self.sexes, strict=True))}
        first = {name: row for (name, _), row in rows.items()}
        return values[np.array([[rows.get((n, sex), first[n]) for n in first] for sex in SEXES])]

    def _shocks(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        names, deaths = self._by_country(self.names)[0], self._by_country(self.group_deaths)
        excess, chance = self._by_country(self.excess), 1 / np.maximum(deaths, 1e-9)
        witness = (deaths.sum(axis=2) >= _FEWEST_DEATHS).all(axis=0) & (excess != 0).any(
            axis=(0, 2)
        )
        war = np.array([at_war(name, self.years) for name in names])
        struck = witness & (self._by_country(self.struck) > 0.5).any(axis=(0, 2))
        # A group with few deaths shows mostly chance, which is no part of the precedent.
        rise = np.maximum(excess, 0) / (1 + chance / 0.1**2) * struck[:, np.newaxis]

        earlier = np.roll(rise, 1, axis=-1) * (self.years > self.years[0])
        peaceful = (witness & ~war & ~np.roll(war, 1, axis=-1))[:, np.newaxis]
        sums = [
            (part * np.sqrt(earlier) * peaceful).sum(axis=(0, 1, 2)) for part in (excess, earlier)
        ]
        carried = _share(np.cumsum(sums, axis=1), _UNSHOWN["carried"])
        lately = _share(_remembered(np.array(sums), settings.PERSISTENCE_HALF_LIFE), carried)
        new = np.maximum(rise - carried * earlier, 0)

        year, country = np.nonzero(struck.T)
        rows = np.moveaxis(new, 1, 0)[country, ..., year].reshape(-1, len(SHOCK_COLUMNS))
        index = pd.MultiIndex.from_arrays(
            [self.years[year], names[country]], names=["year", "country"]
        )
        shocks = pd.DataFrame(rows, index, SHOCK_COLUMNS)
        shocks.insert(0, "war", war[country, year])
        columns = {"witnesses": witness.sum(axis=0), "at war": (witness & war).sum(axis=0)}
        columns |= self._ties(witness & ~struck) | {"carried": carried, "lately": lately}
        return pd.DataFrame(columns, pd.Index(self.years, name="year")), shocks

    def _ties(self, usable: BoolArray) -> dict[str, FloatArray]:
        """Correlations of ordinary surprises at the older ages."""
        surprise = self._by_country(self.excess / self.error)[:, :, _OLD].mean(axis=2) * usable
        women, men = surprise
        paired = self._by_country(self.sexes)[0] != self._by_country(self.sexes)[1]
        squares = np.square(surprise).sum(axis=1)
        products = {
            "sexes": (paired @ (women * men), paired @ (women**2 + men**2) / 2),
            "neighbours": (
                (np.square(surprise.sum(axis=1)) - squares).sum(axis=0),
                (squares * (usable.sum(axis=0) - 1)).sum(axis=0),
            ),
        }
        ties = {}
        for name, sums in products.items():
            shared, whole = _remembered(np.array(sums), settings.USUAL_HALF_LIFE)
            ties[name] = ((shared + _UNSHOWN[name]) / (whole + 1)).clip(0, 0.99)
        return ties | {"neighbours": np.minimum(*ties.values())}


def _remembered(series: FloatArray, half_life: float) -> FloatArray:
    """Running sums in which a term halves every ``half_life`` years."""
    return lfilter([1], [1, -(0.5 ** (1 / half_life))], series)


def _share(sums: FloatArray, otherwise: FloatArray | float) -> FloatArray:
    left, was = sums
    return ((left + 0.1 * otherwise) / (was + 0.1)).clip(0.05, 0.95)


def _counted(known: BoolArray) -> BoolArray:
    lately = lfilter(np.ones(FEWEST_YEARS), [1], known) > 0.5
    return (known.cumsum(axis=-1) >= FEWEST_YEARS) & lately


def _mean(values: FloatArray, weights: np.ndarray, otherwise: FloatArray | float) -> FloatArray:
    total = weights.sum(axis=0)
    return np.where(total > 0, (values * weights).sum(axis=0) / (total + (total == 0)), otherwise)


def _centre(values: FloatArray, weights: FloatArray, near: float) -> FloatArray:
    """A weighted mean over members that outliers hardly move. An empty band takes a neighbour's."""
    centre = _mean(values, weights, 0.0)
    for _ in range(8):
        centre = _mean(values, weights / np.hypot(1, (values - centre) / near), 0.0)
    return pd.DataFrame(np.where(weights.any(axis=0), centre, np.nan)).ffill().bfill().to_numpy()
