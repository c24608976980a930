"""One fund's values on the refits, their quantile, its parts, and its Monte Carlo error."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.capital.news import News
from mortlib.actuarial.capital.one_year import Capital, mean_of
from mortlib.actuarial.capital.positions import Holding
from mortlib.actuarial.capital.standard_formula import standard_formula
from mortlib.actuarial.engine.bases import mortality_for
from mortlib.actuarial.engine.cohorts import Cohorts
from mortlib.actuarial.engine.sources import is_projected
from mortlib.actuarial.engine.yields import Discount, discount_factors
from mortlib.actuarial.funds.adjustment import Adjustments, adjustments_for, draw_factors
from mortlib.actuarial.funds.assumptions import plain
from mortlib.actuarial.funds.chance import OneYear, deviations
from mortlib.actuarial.funds.owed import by_status
from mortlib.actuarial.tables.generational import generational
from mortlib.data import MortalityData
from mortlib.forecast import Forecast

_LEVELS_VALUED = 25
_PATHS_AT_ONCE = 1000

Forecasts = Mapping[Any, Forecast]


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The arguments of :func:`one_year_var` that say how a fund is valued."""

    discount: Discount
    inflation: Discount | None
    table: Any
    population: str | None
    adjustment: Adjustments | None
    chance: bool
    seed: int


class Revaluation:
    """The values of one fund and its hedges, gathered as the refits arrive."""

    def __init__(
        self,
        position: Holding,
        keys: Mapping[str, Any],
        news: News,
        run_off: Forecasts,
        terms: Terms,
    ) -> None:
        """``keys`` has the population of each of the fund's sexes."""
        self.position, self.keys, self.news, self.terms = position, keys, news, terms
        self.rng, self.run_off, fund = np.random.default_rng(terms.seed), run_off, position.fund
        by_sex = dict(zip(fund.sexes, adjustments_for(terms.adjustment, fund.sexes), strict=False))
        self.valuation = fund.value(
            self._basis(),
            terms.discount,
            inflation=terms.inflation,
            year=news.year,
            adjustment={sex: replace(one, sd=0.0) for sex, one in by_sex.items()} or None,
        )
        self.best, self.placed = self.valuation.liability, self.valuation._placed
        if not self.best > 0:
            raise MortlibError("No member lives to be paid on this basis, so there is no capital.")
        self.by_sex, self.total = by_sex, self.placed.total(terms.discount)
        self.hedges = position._valuer(
            news.central, terms.discount, news.year, terms.population, self.best
        )

        simulated = {sex: run_off[key] for sex, key in keys.items()}
        self.flags = _each_kind_once({one.sex: one.flags for one in simulated.values()})
        for forecast in simulated.values():
            forecast._warn()
        if terms.table is None:
            mortality_for(simulated, fund.sexes, None)
        sources = self._sources(self._moved(run_off))
        self.placed.cohorts.on([replace(one, _warns=True) for one in sources]).warn(self.total)
        self.gathered: dict[str, list[FloatArray]] = {}

    def add(self, unrevised: Forecasts, revised: Forecasts) -> None:
        """Value simulated years that are followed by today's forecast, and by their refit's."""
        for name, forecasts in (("unrevised", unrevised), ("revised", revised)):
            moved = self._moved(forecasts)
            self.gathered.setdefault(f"{name} hedges", []).append(self.hedges(moved))
            for curves in self.placed.cohorts.on(self._sources(moved)).curves():
                self.gathered.setdefault(name, []).append(self.total(curves))
                if name == "revised":
                    self.gathered.setdefault("first year", []).append(curves[:2].T.copy())

    def capital(
        self, stands_for: IntArray, level: float, settings: Mapping[str, Any], **about: Any
    ) -> Capital:
        """``stands_for`` gives each path's refit. The fund's own risks are added path by path."""
        found = {name: np.concatenate(parts) for name, parts in self.gathered.items()}
        unrevised, revised = (
            self._net(found[name], found[f"{name} hedges"]) for name in ("unrevised", "revised")
        )
        best = float(self._net(self.best, self.hedges(self.news.central))[0])
        own_level, luck = (
            self._level(len(stands_for)),
            self._chance(stands_for, found["first year"].T),
        )
        parts = {
            "trend": (revised - unrevised)[stands_for],
            "shocks": unrevised[stands_for] - best,
            "level": self.position.retained * own_level,
            "chance": self.position.retained * luck,
        }
        noise = parts["level"] + parts["chance"]
        values = revised[stands_for] + noise
        mean, notes = mean_of(values, parts["chance"]), [*self.flags, *about.pop("notes")]
        capital = float(np.quantile(values, level) / mean - 1)
        error = _error(values, revised, np.bincount(stands_for), noise, level) / mean
        if capital < -1e-9:
            notes.append(
                f"Fewer than {1 - level:.1%} of the simulated years cost more than expected, since "
                "claims are so rare. The capital is given as 0, which says nothing of their size: "
                "use a higher level, or the standard formula."
            )
            warn(notes[-1])
            capital = error = 0.0
        worth = np.trim_zeros(self.valuation._worth(self.terms.discount), "b")
        later = worth[::-1].cumsum()[::-1] / discount_factors(
            self.terms.discount, range(len(worth))
        )
        stresses = self.position.retained * standard_formula(self.placed, self.terms.discount)
        given = {"adjustment": self.by_sex, "idiosyncratic_risk": self.terms.chance}
        hedges = {"hedges": list(map(repr, self.position.hedges))}
        return Capital(
            level=level,
            best_estimate=best,
            values=values,
            capital=capital,
            error=error,
            parts=pd.Series(
                {
                    name: np.quantile(one - one.mean(), level).clip(0) / mean
                    for name, one in parts.items()
                }
            ),
            standard_formula=stresses / best,
            notes=tuple(notes),
            year=self.news.year,
            assumptions=self.valuation.assumptions | plain({**given, **settings, **hedges}),
            valuation=self.valuation,
            _mean=mean,
            _parts=parts,
            _liabilities=later,
            _discount=self.terms.discount,
            _run_off=self._whole_term,
            _hedges=self.position.hedges,
            _by_path={
                "systematic": found["revised"][stands_for],
                "level": own_level,
                "idiosyncratic": luck,
                "hedges": found["revised hedges"][stands_for],
                "refit": stands_for,
            },
            **about,
        )

    def _basis(self) -> dict[str, Any]:
        """The best estimate's: the populations' central forecasts, or the fund's tables."""
        central = {sex: self.news.central[key] for sex, key in self.keys.items()}
        if self.terms.table is None:
            return central
        tables = by_status(self.terms.table)
        basis: dict[str, Any] = {status: {} for status in tables}
        for status, sex in self.position.fund._owed.under(tables).keys:
            if isinstance(tables[status], str | PathLike):
                raise MortlibError('Load the table first, as in table=ml.load(path, "male").')
            (table,) = mortality_for(tables[status], [sex], self.terms.population)
            if isinstance(table, MortalityData):
                scale = None if is_projected(table, table.years[-1]) else central[sex]
                table = replace(generational(table, scale), _warns=True)
            if table.n_paths > 1:
                raise MortlibError(
                    f"table has {table.n_paths:,} paths, but the risk comes from the model. Give a "
                    "base table, or one with a scale, as from ml.generational(table, 0.015)."
                )
            basis[status][sex] = table
        return basis

    def _moved(self, forecasts: Forecasts) -> Forecasts:
        return {
            key: self.news.of_population(key, one.unchecked()) for key, one in forecasts.items()
        }

    def _sources(self, moved: Forecasts) -> list[Forecast]:
        """Each of the fund's tables on the paths of its population."""
        sources = []
        for status, sex in self.valuation._assigned.keys:
            paths = moved[key := self.keys[sex]]
            if self.terms.table is not None:
                paths = self.news.of_table(key, paths, self.valuation._central.q[status, sex], sex)
            sources.append(paths)
        return sources

    def _net(self, liability: Any, hedges: FloatArray) -> FloatArray:
        retained = self.position.retained
        return np.asarray(retained * liability + (1 - retained) * self.best - hedges[:, 0])

    def _whole_term(self) -> tuple[FloatArray, FloatArray]:
        """The values when every year is simulated, and the part that is idiosyncratic."""
        moved, terms = self._moved(self.run_off), self.terms
        basis: dict[str, Any] = {}
        for (status, sex), one in zip(
            self.valuation._assigned.keys, self._sources(moved), strict=True
        ):
            basis.setdefault(status, {})[sex] = one
        # The best estimate gave the same warnings.
        with warnings.catch_warnings(action="ignore", category=MortlibWarning):
            valuation = self.position.fund.value(
                basis,
                terms.discount,
                inflation=terms.inflation,
                year=self.news.year,
                adjustment=terms.adjustment,
                idiosyncratic_risk=terms.chance,
                seed=[terms.seed, 1],  # type: ignore[arg-type]
            )
        values = self._net(valuation.total, self.hedges(moved))
        return values, self.position.retained * valuation._chance

    def _values(self, cohorts: Cohorts) -> FloatArray:
        return np.concatenate([self.total(curves) for curves in cohorts.curves()])

    def _level(self, n_paths: int) -> FloatArray:
        """The value is smooth in a factor, so it is found at a few and interpolated."""
        from scipy.interpolate import CubicSpline

        loss, cohorts, adjustments = np.zeros(n_paths), self.placed.cohorts, self.by_sex.values()
        drawn = draw_factors(list(adjustments), n_paths, self.rng)
        for one, factors in dict(zip(adjustments, drawn, strict=True)).items():
            if not one.sd:
                continue
            grid = np.linspace(factors.min(), factors.max(), _LEVELS_VALUED)
            pairs = zip(self.valuation._assigned.keys, cohorts.factors, strict=True)
            moved = [grid if self.by_sex[sex] is one else usual for (_, sex), usual in pairs]
            values = self._values(replace(cohorts, factors=moved))
            loss += CubicSpline(grid, values)(factors) - self.best
        return loss

    def _chance(self, stands_for: IntArray, curves: FloatArray) -> FloatArray:
        if not self.terms.chance:
            return np.zeros(len(stands_for))
        central = next(self.placed.cohorts.curves())
        outcomes = partial(OneYear, discount=self.terms.discount, central=central)
        draw = deviations(self.placed, outcomes, central[:2], self.rng)
        parts = np.array_split(stands_for, -(-len(stands_for) // _PATHS_AT_ONCE))
        return np.concatenate([draw(curves[..., part]) for part in parts])


def _error(
    values: FloatArray, revised: FloatArray, counts: IntArray, noise: FloatArray, level: float
) -> float:
    """The quantile's standard error, from that of the share of paths above it (Woodruff's).

    Where one refit stands for ``counts`` paths, the differences between neighbours show how much
    it may misrepresent them.
    """
    n_paths, quantile = len(values), np.quantile(values, level)
    above = 1 - np.searchsorted(np.sort(noise), quantile - revised, side="right") / n_paths
    lumps = counts * (counts - 1) / n_paths**2

    def from_lumps(of: FloatArray) -> float:
        return float((lumps[1:] + lumps[:-1]) @ np.diff(of) ** 2 / 4)

    spread = np.sqrt(level * (1 - level) / n_paths + from_lumps(above))
    ends = np.clip([level - 1.5 * spread, level + 1.5 * spread], 0, 1)
    slope = np.ptp(np.quantile(values, ends)) / np.ptp(ends)
    return float(np.sqrt((slope * spread) ** 2 + from_lumps(revised)))


def _each_kind_once(flags: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    """The sexes' flags, which mostly differ only in their figures, each saying whose it is."""
    kinds: dict[str, dict[str, str]] = {}
    for sex, own in flags.items():
        for flag in own:
            kinds.setdefault(flag.partition(":")[0], {})[sex] = flag
    notes = []
    for by_sex in kinds.values():
        (sex, flag), *others = by_sex.items()
        whose = f"For {sex}s{', and likewise for the other sex' if others else ''}, "
        notes.append(whose + flag[0].lower() + flag[1:] if len(flags) > 1 else flag)
    return tuple(notes)
