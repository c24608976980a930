"""A fund's value after one year: its quantile, the parts of that, and its Monte Carlo error."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.capital.standard_formula import standard_formula
from mortlib.actuarial.engine.bases import mortality_for
from mortlib.actuarial.engine.cohorts import Cohorts
from mortlib.actuarial.engine.schedules import Discount
from mortlib.actuarial.funds.adjustment import Adjustments, adjustments_for, draw_factors
from mortlib.actuarial.funds.chance import OneYear, deviations
from mortlib.actuarial.funds.portfolio import Portfolio, Valuation
from mortlib.forecast import Forecast

_LEVELS_VALUED = 25
_PATHS_AT_ONCE = 1000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Capital:
    """What :func:`one_year_var` found. Losses are shares of the fund's mean value."""

    label: str
    level: float
    #: The value on today's central forecast.
    best_estimate: float
    #: On each path, what the year cost and what is then still owed, discounted to today.
    values: FloatArray
    #: The ``level`` quantile of ``values`` over their mean, less one.
    capital: float
    #: Its standard error, from the simulation alone.
    error: float
    #: The loss from each risk alone: the refit's new forecast (``trend``), the year's own rates
    #: (``shocks``), the doubt in the fund's adjustment (``level``) and who dies (``chance``).
    parts: pd.Series
    #: The standard formula's ``longevity``, ``mortality``, ``catastrophe`` and ``total``.
    standard_formula: pd.Series
    n_refits: int
    failed_refits: int
    #: What is implausible in the model's forecast, and anything else to know.
    notes: tuple[str, ...] = ()
    _run_off: Callable[[], Valuation] | None

    @cached_property
    def run_off(self) -> float:
        """The same loss when every future year is simulated. It is worked out when first read."""
        totals = self._run_off().total if self._run_off else np.nan
        return float(np.quantile(totals, self.level) / np.mean(totals) - 1)

    def __getstate__(self) -> dict[str, Any]:
        # A stored result must not carry the members with it.
        return vars(self) | {"run_off": self.run_off, "_run_off": None}

    @property
    def amount(self) -> float:
        """The capital in money."""
        return self.capital * float(self.values.mean())

    def summary(self) -> pd.Series:
        """The capital and its parts, beside the run-off loss and the standard formula."""
        figures = {
            **self.parts,
            "diversification": self.capital - self.parts.sum(),
            "one-year capital": self.capital,
            "Monte Carlo error": self.error,
            "run-off": self.run_off,
            "standard formula": self.standard_formula["total"],
        }
        return pd.Series(figures, name=self.label)

    def __repr__(self) -> str:
        return (
            f"<Capital by {self.label}: {self.capital:.2%} ± {self.error:.2%} in one year at "
            f"{self.level:.1%}; run-off {self.run_off:.2%}, standard formula "
            f"{self.standard_formula['total']:.2%}; {self.n_refits:,} refits, "
            f"{self.failed_refits:,} failed>"
        )


class Revaluation:
    """One fund's values on the refits, gathered as they arrive."""

    def __init__(
        self,
        fund: Portfolio,
        keys: Sequence[Any],
        central: Mapping[Any, Forecast],
        run_off: Mapping[Any, Forecast],
        *,
        discount: Discount,
        adjustment: Adjustments | None,
        chance: bool,
        seed: int,
    ) -> None:
        self.keys, self.discount, self.chance = keys, discount, chance
        self.rng, self.adjustments = (
            np.random.default_rng(seed),
            adjustments_for(adjustment, fund.sexes),
        )
        year = max(int(central[key].years[0]) for key in keys)
        if any(central[key].years[0] != year for key in keys):
            raise MortlibError(
                "The sexes' data end in different years, so they have no one next year. Select the "
                "same years of both."
            )
        if fund._year not in (None, year):
            warn(
                f"The members' ages are those of {fund.valuation_date}, but the year that is "
                f"simulated is {year}, the first after the data."
            )
        basis = {sex: run_off[key] for sex, key in zip(fund.sexes, keys, strict=True)}
        options = {"year": year, "adjustment": adjustment, "chance": chance, "seed": [seed, 1]}
        unchecked = {sex: one.unchecked() for sex, one in basis.items()}
        self.run_off = partial(fund.value, unchecked, discount, **options)  # type: ignore[arg-type]
        self.flags = _each_kind_once({one.sex: one.flags for one in basis.values()})
        placed = fund._placed([central[key] for key in keys], year, None)
        factors = [np.array([one.factor]) for one in self.adjustments]
        self.placed = replace(placed, cohorts=replace(placed.cohorts, factors=factors))
        self.total = placed.total(discount)
        for forecast in (simulated := mortality_for(basis, fund.sexes, None)):
            forecast._warn()  # type: ignore[union-attr]
        placed.cohorts.on(simulated).warn(self.total)
        self.unrevised: list[FloatArray] = []
        self.revised: list[FloatArray] = []
        self.first_year: list[FloatArray] = []

    def add(self, unrevised: Mapping[Any, Forecast], revised: Mapping[Any, Forecast]) -> None:
        """Value simulated years that are followed by today's forecast, and by their refit's."""
        cohorts = self.placed.cohorts
        self.unrevised.append(self._values(cohorts.on([unrevised[key] for key in self.keys])))
        for curves in cohorts.on([revised[key] for key in self.keys]).curves():
            self.revised.append(self.total(curves))
            self.first_year.append(curves[:2].copy())

    def capital(self, stands_for: IntArray, level: float, **about: Any) -> Capital:
        """``stands_for`` gives each path's refit. Level and chance are added path by path."""
        unrevised, revised = np.concatenate(self.unrevised), np.concatenate(self.revised)
        best = float(self._values(self.placed.cohorts)[0])
        parts = {
            "trend": (revised - unrevised)[stands_for],
            "shocks": unrevised[stands_for] - best,
            "level": self._level(len(stands_for), best),
            "chance": self._chance(stands_for),
        }
        noise = parts["level"] + parts["chance"]
        values = revised[stands_for] + noise
        mean = values.mean()
        return Capital(
            level=level,
            best_estimate=best,
            values=values,
            capital=float(np.quantile(values, level) / mean - 1),
            error=_error(values, revised, np.bincount(stands_for), noise, level) / mean,
            parts=pd.Series(
                {
                    name: np.quantile(part - part.mean(), level) / mean
                    for name, part in parts.items()
                }
            ),
            _run_off=self.run_off,
            standard_formula=standard_formula(self.placed, self.discount) / best,
            notes=(*self.flags, *about.pop("notes")),
            **about,
        )

    def _values(self, cohorts: Cohorts) -> FloatArray:
        return np.concatenate([self.total(curves) for curves in cohorts.curves()])

    def _level(self, n_paths: int, best: float) -> FloatArray:
        """The value is smooth in a factor, so it is found at a few and interpolated."""
        from scipy.interpolate import CubicSpline

        loss, cohorts = np.zeros(n_paths), self.placed.cohorts
        drawn = draw_factors(self.adjustments, n_paths, self.rng)
        for one, factors in dict(zip(self.adjustments, drawn, strict=True)).items():
            if not one.sd:
                continue
            grid = np.linspace(factors.min(), factors.max(), _LEVELS_VALUED)
            pairs = zip(self.adjustments, cohorts.factors, strict=True)
            moved = [grid if other is one else usual for other, usual in pairs]
            loss += CubicSpline(grid, self._values(replace(cohorts, factors=moved)))(factors) - best
        return loss

    def _chance(self, stands_for: IntArray) -> FloatArray:
        if not self.chance:
            return np.zeros(len(stands_for))
        central, curves = (
            next(self.placed.cohorts.curves()),
            np.concatenate(self.first_year, axis=2),
        )
        outcomes = partial(OneYear, discount=self.discount, central=central)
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
