"""The backtest of Wang, Huang and Liu: each simulated path's mean absolute percentage error."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mortlib._core.checks import check_count
from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.models.apc.fit import APCFit

_SCALES = ["log rates", "rates"]
_PATHS_PER_CHUNK = 10_000
_NODES = 4096
_LARGEST_LOG_RATE = 20.0


@dataclass(frozen=True)
class _Outcome:
    """Observed rates, ages by years, and each cell's share in a path's error, in percent."""

    rates: FloatArray
    shares: FloatArray

    def errors(self, log_rates: FloatArray, years: slice = slice(None)) -> FloatArray:
        """Two columns, from a row of cells for each path. ``log_rates`` is overwritten."""
        rates, shares = self.rates[:, years].ravel(), self.shares[:, years].ravel()
        logs = np.log(rates)
        log_rates -= logs
        gaps = np.abs(log_rates)
        on_logs = gaps @ (shares / -logs)
        np.exp(np.minimum(log_rates, _LARGEST_LOG_RATE, out=gaps), out=gaps)
        gaps -= 1
        return np.column_stack([on_logs, np.abs(gaps, out=gaps) @ shares])


def percentage_errors(
    fit: APCFit, data: MortalityData, *, horizon: int, n_paths: int, seed: Seed = None
) -> pd.DataFrame:
    """Each path's error against the rates of ``data``, on log rates and on rates.

    As in the papers, paths start from the fitted rates and have no cell errors. They are drawn and
    scored in chunks. A cell counts if its rate is above 0 and below 1: at either end one of the two
    errors would divide by zero.
    """
    years = fit.data.years[-1] + 1 + np.arange(check_count("horizon", horizon))
    observed = data.rates.reindex(index=fit.data.ages, columns=years).to_numpy()
    counts = (observed > 0) & (observed < 1)
    if not counts.any():
        raise DataError(
            f"{data.label} has no rates for {years[0]} to {years[-1]} with which to compare the "
            "forecast. Fit to earlier years."
        )
    outcome = _Outcome(np.where(counts, observed, 0.5), 100 * counts / counts.sum())
    if fit.cohort is None and fit.link == "log" and fit.period.shape[1] == 1:
        errors = _of_one_index(fit, outcome, check_count("n_paths", n_paths), seed)
    else:
        forecast = fit.without_cell_errors().simulate(horizon, n_paths, seed)
        errors = forecast.map(lambda rates: outcome.errors(np.log(rates.reshape(len(rates), -1))))
    return pd.DataFrame(errors, columns=_SCALES, copy=False)


def _of_one_index(fit: APCFit, outcome: _Outcome, n_paths: int, seed: Seed) -> FloatArray:
    """A year's error is then a function of that year's index alone, which is tabulated once."""
    rng, horizon = np.random.default_rng(seed), outcome.rates.shape[1]
    alpha, beta = fit.alpha.to_numpy(), fit.beta.to_numpy()[:, 0]

    def of_year(year: int, index: FloatArray) -> FloatArray:
        return outcome.errors(np.outer(index, beta) + alpha, slice(year, year + 1))

    def of_paths(index: FloatArray) -> FloatArray:
        logs = beta[:, np.newaxis] * index.T[:, np.newaxis] + alpha[:, np.newaxis]
        return outcome.errors(logs.reshape(-1, outcome.rates.size))

    errors = np.empty((n_paths, 2))
    tables: list[_Table] = []
    for first in range(0, n_paths, _PATHS_PER_CHUNK):
        chunk = errors[first : first + _PATHS_PER_CHUNK]
        index = fit.walk.paths(horizon, len(chunk), rng)[:, :, 0].T
        if n_paths <= 2 * _NODES:
            chunk[:] = of_paths(index)
            continue
        tables = tables or [_Table(partial(of_year, year), k) for year, k in enumerate(index)]
        chunk[:] = 0
        for table, values in zip(tables, index, strict=True):
            chunk += table.look_up(values)
        beyond = np.flatnonzero(np.isnan(chunk[:, 0]))
        chunk[beyond] = of_paths(index[:, beyond])
    return errors


class _Table:
    """A function at the nearest of many nodes over the bulk of ``sample``; missing beyond."""

    def __init__(self, function: Callable[[FloatArray], FloatArray], sample: FloatArray) -> None:
        self.low, high = np.quantile(sample, [0.0005, 0.9995])
        self.nodes_per_unit = _NODES / (high - self.low)
        self.values = function(self.low + (np.arange(_NODES) + 0.5) / self.nodes_per_unit)
        self.values[[0, -1]] = np.nan

    @np.errstate(invalid="ignore")  # a draw too large for an integer still lands at one end
    def look_up(self, points: FloatArray) -> FloatArray:
        nodes = ((points - self.low) * self.nodes_per_unit).astype(np.intp)
        return self.values.take(nodes, axis=0, mode="clip")


def backtest_table(
    fits: Mapping[str, APCFit], data: MortalityData, *, horizon: int, n_paths: int, seed: Seed
) -> pd.DataFrame:
    """The mean, median, 90% and 95% points of each fit's :func:`percentage_errors`.

    The mean on rates is missing where expected rates do not exist.
    """
    rows = {}
    for name, fit in fits.items():
        errors = percentage_errors(fit, data, horizon=horizon, n_paths=n_paths, seed=seed)
        means = errors.mean().to_numpy(copy=True)
        if fit.without_cell_errors()._why_no_mean():
            means[1] = np.nan
        ordered = np.sort(errors.to_numpy().T)
        points = ordered[:, np.rint(np.array([0.5, 0.9, 0.95]) * (n_paths - 1)).astype(int)]
        rows[name] = np.column_stack([means, points]).ravel()
    columns = pd.MultiIndex.from_product([_SCALES, ["mean", "median", "90%", "95%"]])
    return pd.DataFrame.from_dict(rows, orient="index").set_axis(columns, axis=1).rename_axis("law")
