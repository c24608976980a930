"""The scored forecasts of a backtest, and their summaries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import MortlibError
from mortlib.stats.scores import MeanEstimate, serial_mean

COVERAGES = (0.9, 0.99, 0.995)
QUANTILES = (0.005, 0.05, 0.95, 0.995)


def percent(level: float) -> str:
    """``99.5%``, as in the names of columns."""
    return f"{100 * level:g}%"


SCORES = ("CRPS", "log score", *(f"quantile score {percent(level)}" for level in QUANTILES))
_CASE = ["population", "origin", "horizon"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest:
    """What :func:`backtest` found. Summaries have a row for each horizon and model.

    They use only the cases that every model forecast, so that no model gains by failing.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="male", ages=(60, 89))
        >>> models = {"Lee-Carter": ml.LeeCarter(), "naive": ml.Naive()}
        >>> test = ml.backtest(models, data, origins=range(2000, 2012), n_paths=200, seed=1)
        >>> test.compare("naive").loc[1].columns.tolist()
        ['difference', 'lower', 'upper', 'p-value', 'df']
        >>> int(test.select(years=(2005, None)).coverage().loc[1, "forecasts"].max())
        8
    """

    models: tuple[str, ...]
    #: A tidy table with a row for each population, model, origin and horizon.
    cases: pd.DataFrame
    #: The fits that were refused or unsound, each with its reason.
    failures: pd.DataFrame

    def select(
        self,
        *,
        years: tuple[int | None, int | None] = (None, None),
        models: Sequence[str] | None = None,
        population: str | None = None,
        measure: str | None = None,
    ) -> Self:
        """The forecasts *for* ``years`` (first, last), by some models, or of one population.

        Where several measures were scored, ``measure`` names the one to summarize.
        """
        names = self.models if models is None else models
        names = tuple(check_choice("model", name, self.models) for name in names)
        cases, failures = (frame[frame.model.isin(names)] for frame in (self.cases, self.failures))
        if population is not None:
            check_choice("population", population, self.cases.population.unique())
            cases, failures = (frame[frame.population == population] for frame in (cases, failures))
        if measure is not None:
            if not self._measures:
                raise MortlibError("This backtest scored one measure, so leave measure= out.")
            cases = cases[cases.measure == check_choice("measure", measure, self._measures)]
        cases = cases[cases.year.between(years[0] or -np.inf, years[1] or np.inf)]
        if cases.empty:
            raise MortlibError(
                f"No forecast is left. The backtest has outcomes from {self.cases.year.min()} to "
                f"{self.cases.year.max()}."
            )
        return replace(self, models=names, cases=cases, failures=failures)

    def filled(self, by: str) -> Self:
        """Where a model's fit failed, score the forecast of the model ``by`` in its place.

        The summaries then use every case. The column ``failed`` marks those that were filled.
        """
        stand_in = self.cases[self.cases.model == check_choice("model", by, self.models)]
        lacking = self.failures[["population", "origin", "model"]]
        added = stand_in.drop(columns="model").merge(lacking).assign(failed=True)
        return replace(
            self, cases=pd.concat([self.cases.assign(failed=False), added], ignore_index=True)
        )

    def scores(self) -> pd.DataFrame:
        """Average scores; lower is better.

        ``beyond all paths`` counts the outcomes whose log score is an extrapolation.
        """
        cases = self._shared()
        groups = cases.assign(beyond=cases.PIT.isin([0, 1])).groupby(["horizon", "model"])
        table = groups[list(SCORES)].mean()
        table.insert(0, "forecasts", groups.size())
        return self._in_order(table.assign(**{"beyond all paths": groups.beyond.sum()}))

    def coverage(self) -> pd.DataFrame:
        """The share of outcomes inside each central interval, and the number beyond a 99.5% limit.

        ``years`` counts the distinct calendar years, which is a better guide to the evidence than
        the number of ``forecasts``: populations share their bad years.
        """
        cases = self._shared()
        breaches = {
            "below 0.5%": cases.observed < cases["quantile 0.5%"],
            "above 99.5%": cases.observed > cases["quantile 99.5%"],
        }
        groups = cases.assign(**breaches).groupby(["horizon", "model"])
        parts = [
            groups.size().rename("forecasts"),
            groups.year.nunique().rename("years"),
            groups[[f"inside {percent(level)}" for level in COVERAGES]].mean(),
            groups[list(breaches)].sum(),
        ]
        return self._in_order(pd.concat(parts, axis=1))

    def pit_histogram(self, bins: int = 10) -> pd.DataFrame:
        """The share of outcomes in each of ``bins`` equally likely ranges, by upper edge."""
        cases, numbers = self._shared(), range(1, check_count("bins", bins) + 1)
        which = np.minimum(cases.PIT * bins // 1 + 1, bins).astype(int)
        shares = pd.crosstab([cases.horizon, cases.model], which, normalize="index")
        edges = pd.Index(np.array(numbers) / bins, name="PIT")
        return self._in_order(shares.reindex(columns=numbers, fill_value=0).set_axis(edges, axis=1))

    def compare(self, baseline: str, *, score: str = "CRPS", level: float = 0.95) -> pd.DataFrame:
        """Each model's score less the ``baseline``'s, with a confidence interval.

        Differences are averaged over populations within each calendar year, and that one series
        goes to :func:`~mortlib.stats.scores.serial_mean`, which allows for overlapping horizons.
        The interval is missing where the years are fewer than four times the horizon.
        """
        check_choice("model", baseline, self.models)
        check_choice("score", score, SCORES)
        wide = self._shared().pivot(index=[*_CASE, "year"], columns="model", values=score)
        yearly = wide.sub(wide.pop(baseline), axis=0).groupby(["horizon", "year"]).mean()
        rows = {
            (horizon, name): serial_mean(series, horizon=horizon, level=level)
            for horizon, block in yearly.groupby("horizon")
            for name, series in block.dropna(axis=1, how="all").items()
        }
        if not rows:
            raise MortlibError(f"A comparison needs {baseline!r} and another model with a {score}.")
        index = pd.MultiIndex.from_tuples(rows, names=["horizon", "model"])
        table = pd.DataFrame(rows.values(), index=index, columns=MeanEstimate._fields)
        return self._in_order(table.rename(columns={"mean": "difference", "p_value": "p-value"}))

    def __repr__(self) -> str:
        return (
            f"<Backtest of {len(self.models)} models: {len(self.cases):,} forecasts for "
            f"{self.cases.year.min()} to {self.cases.year.max()}, {len(self.failures)} failed fits>"
        )

    @property
    def _measures(self) -> list[str]:
        return list(self.cases.measure.unique()) if "measure" in self.cases else []

    def _shared(self) -> pd.DataFrame:
        if len(self._measures) > 1:
            raise MortlibError(
                f"This backtest scored {len(self._measures)} measures. Choose one first, as in "
                f"select(measure={self._measures[0]!r})."
            )
        shared = self.cases[self.cases.groupby(_CASE).model.transform("size") == len(self.models)]
        if shared.empty:
            raise MortlibError(
                "No case was forecast by every model. See .failures, and leave out the model that "
                "fails with select(models=...)."
            )
        return shared

    def _in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.loc[sorted(table.index, key=lambda row: (row[0], self.models.index(row[1])))]
