"""Read the recorded trials of the pooled model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from mortlib._core.results import read_result
from mortlib.studies.pooled.targets import NETWORK as NETWORK
from mortlib.studies.pooled.targets import RELEASE as RELEASE
from mortlib.studies.pooled.targets import short_term
from mortlib.studies.pooled.trials import (
    ANNUITY,
    BETWEEN_SEXES,
    FIRST_HALF,
    FROM_OBSERVED,
    LIFE_EXPECTANCY,
    PANDEMIC,
    POOLED,
    RIVALS,
    SECOND_HALF,
)

_WHO = ["population", "sex"]
#: The columns that name the rows of each recorded table.
KEYS = {
    "point": _WHO,
    "swiss": ["sex"],
    "parts": ["model", *_WHO, "period", "horizon"],
    "bands": ["model", *_WHO, "horizon"],
    "limits": ["model", *_WHO, "period"],
    "lifetime": ["model", *_WHO, "origins", "target"],
    "gaps": ["model", *_WHO, "period"],
    "recovery": ["model", *_WHO, "year"],
    "today": ["model", *_WHO],
    "official": ["population", "source", "basis", "age", "year", "sex"],
    "sources": ["population"],
}
#: The origins of the lifetime trial proper, and what it scores.
SINCE_1970, TARGETS = (FIRST_HALF, SECOND_HALF), (*LIFE_EXPECTANCY.values(), ANNUITY)


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    """The tables that ``mortlib replicate pooled`` records, a row for each population."""

    point: pd.DataFrame
    swiss: pd.DataFrame
    parts: pd.DataFrame
    bands: pd.DataFrame
    limits: pd.DataFrame
    lifetime: pd.DataFrame
    gaps: pd.DataFrame
    recovery: pd.DataFrame
    today: pd.DataFrame
    official: pd.DataFrame
    sources: pd.DataFrame
    #: By the same names, the frozen tables of the model of release 0.2.
    release: Mapping[str, pd.DataFrame]

    def with_release(self, name: str) -> pd.DataFrame:
        """A table, with the rows or the column of release 0.2 added."""
        table, old = getattr(self, name), self.release[name]
        if "model" in table.index.names:
            return pd.concat([table, old.rename({POOLED: RELEASE}, level="model")]).sort_index()
        return table.assign(**{RELEASE: old[POOLED]})

    def bands_overall(self) -> pd.DataFrame:
        """The trial of bands, by model and horizon."""
        return overall(self.bands, ["model", "horizon"])

    def limits_overall(self) -> pd.DataFrame:
        """The trial of limits, by model."""
        return overall(self.limits, ["model"])

    def gains(self, rivals: Sequence[str] = RIVALS) -> pd.Series:
        """By horizon, the share by which the pooled CRPS is below that of the best rival."""
        crps = self.bands_overall().CRPS.unstack("model")
        return 1 - crps[POOLED] / crps[list(rivals)].min(axis=1)

    def pandemic(self) -> pd.DataFrame:
        """By model: the populations with data for 2020, their mean limit, the share breached."""
        return overall(self.limits, ["period", "model"]).loc[str(PANDEMIC)]

    def lifetimes(self, origins: Sequence[str] = SINCE_1970) -> pd.DataFrame:
        """The lifetime trial from these groups of origins, by model and target."""
        return overall(self._lifetime_from(origins), ["model", "target"]).sort_index()

    def lifetime_intervals(self, origins: Sequence[str] = SINCE_1970) -> pd.DataFrame:
        """By target: the gain in CRPS on release 0.2 and the coverage, with 95% intervals.

        The intervals come from leaving out one country at a time. They show how far countries
        differ, and not how another history might have differed.
        """
        table, rows = self._lifetime_from(origins), {}
        sums = table.mul(table.forecasts, axis=0).assign(forecasts=table.forecasts)
        sums = sums.groupby(["target", "model", "population"]).sum()
        for target in (target for target in TARGETS if target in sums.index):
            new, old = sums.loc[target, POOLED], sums.loc[target, RELEASE]
            rows[target] = (
                *(1 - _ratio_interval(new.CRPS, old.CRPS))[[0, 2, 1]],
                *_ratio_interval(new.inside, new.forecasts).clip(0, 1),
            )
        columns = [f"{name}{end}" for name in ("gain", "inside") for end in ("", ", low", ", high")]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="target"), columns)

    def gaps_overall(self) -> pd.DataFrame:
        """The trial of gaps, between neighbours and between the sexes, by model."""
        table = self.with_release("gaps")
        sexes = table.index.get_level_values("sex") == BETWEEN_SEXES
        kinds = {"neighbours": table[~sexes], "sexes": table[sexes]}
        return pd.concat({kind: overall(rows, ["model"]) for kind, rows in kinds.items()})

    def targets(self) -> pd.DataFrame:
        """The targets for forecasts of up to ten years, and whether each is met."""
        return short_term(self)

    def _lifetime_from(self, origins: Sequence[str]) -> pd.DataFrame:
        table = self.with_release("lifetime")
        return table[table.index.isin(origins, "origins")]


def read_trials() -> Trials:
    """The trials that ``mortlib replicate pooled`` records, each country left out of its pool."""
    return Trials(
        **{name: read_result(f"pooled-{name}", keys) for name, keys in KEYS.items()},
        release={
            name: read_result(f"pooled-0.2-{name}", keys)
            for name, keys in KEYS.items()
            if name not in ("parts", "sources")
        },
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Headline:
    """The figures that the front page quotes. Each country is left out of its own pool.

    A population is one sex of one country.
    """

    #: How many countries the pool holds, and how many of them have data for 2020.
    countries: int
    countries_in_2020: int
    #: By model: ``breached`` one-in-200 limits in 2020, of so many ``populations``.
    pandemic: pd.DataFrame
    #: By years ahead, for the standardized rate: ``forecasts``; the ``gain`` in CRPS on the better
    #: of Lee-Carter and CBD started from the observed rates; the share ``inside`` the 90% band.
    bands: pd.DataFrame
    #: By model and target, from origins 1970-2000: ``forecasts``, the mean ``error`` (outcome less
    #: median), ``CRPS``, and how many were ``inside`` the 90% band and ``above`` the 99.5% limit.
    lifetime: pd.DataFrame


def headline_figures(trials: Trials | None = None) -> Headline:
    """The headline figures, with their counts and denominators."""
    trials = trials or read_trials()
    in_2020, lifetime = trials.pandemic(), trials.lifetimes()
    bands = trials.bands_overall().loc[POOLED]
    counts = lifetime[["inside", "above"]].mul(lifetime.forecasts, axis=0).round().astype(int)
    breached = (in_2020.passed * in_2020.forecasts).round().astype(int)
    return Headline(
        countries=len(trials.sources),
        countries_in_2020=len(
            trials.limits.xs(str(PANDEMIC), level="period").index.unique("population")
        ),
        pandemic=pd.DataFrame({"breached": breached, "populations": in_2020.forecasts}),
        bands=bands[["forecasts", "inside"]].assign(gain=trials.gains(FROM_OBSERVED)),
        lifetime=lifetime.assign(**counts),
    )


def overall(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Averages over all the forecasts in each group of a trial's rows, and their number."""
    counts = table.forecasts.groupby(by, sort=False).sum()
    sums = table.mul(table.forecasts, axis=0).groupby(by, sort=False).sum()
    return sums.div(counts, axis=0).assign(forecasts=counts)


def _ratio_interval(top: pd.Series, bottom: pd.Series) -> np.ndarray:
    """The ratio of two sums over countries, and the ends of its jackknife interval."""
    without, n = (top.sum() - top) / (bottom.sum() - bottom), len(top)
    half = stats.t.ppf(0.975, n - 1) * np.sqrt((n - 1) * without.var(ddof=0))
    return top.sum() / bottom.sum() + np.array([0, -half, half])
