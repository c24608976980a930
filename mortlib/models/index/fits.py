"""What the models of an index share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.forecast.contract.options import MisuseError
from mortlib.models.index.checks import typical_step, warn_of_implausible
from mortlib.models.index.weighted import MortalityIndex
from mortlib.stats import rank_fits

Index: TypeAlias = MortalityIndex | pd.Series

FEWEST_YEARS = 15
#: A mixture's likelihood is unbounded as one volatility shrinks onto a few observations. A
#: volatility below this share of the typical yearly step is taken for such a spike.
SPIKE = 0.05
_DIFFERENCE = 1e-5
_FLAT_SLOPE = 1e-2


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IndexFit(LikelihoodFit):
    """A model fitted to the index ``rates``.

    ``log_densities`` holds, by year, the log density of the log index given all earlier years.
    """

    rates: pd.Series
    parameters: pd.Series
    log_densities: pd.Series

    @property
    def why_unsound(self) -> str:
        """What did not converge or is degenerate, and what to try; empty if the fit is sound."""
        return self._why_not_converged

    def _future(self, horizon: int, n_paths: int, **refused: Any) -> pd.RangeIndex:
        if refused:
            raise MisuseError(
                f"{self.label} is a model of one index, and takes no {next(iter(refused))}=. For "
                "uncertainty=, long_term_rate= or jump_off=, simulate a model by age such as "
                "Pooled(), and give its forecasts to index.paths()."
            )
        check_size("n_paths", n_paths)
        if self.why_unsound:
            warn(f"Simulating from an unsound fit. {self.why_unsound}")
        first = self.rates.index[-1] + 1
        return pd.RangeIndex(first, first + check_size("horizon", horizon), name="year")

    def _checked(self, by_year: FloatArray, years: pd.Index) -> pd.DataFrame:
        """As ``as_paths``, with a warning if they are implausible."""
        paths = as_paths(by_year, years)
        warn_of_implausible(paths, self.rates, self.label)
        return paths


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WalkFit(IndexFit):
    """A fitted model in which the log index wanders."""

    def residuals(self, *, scaled: bool = False) -> pd.Series:
        """The yearly steps of the log index, less their mean; ``scaled`` to a variance of one."""
        years = pd.RangeIndex(self.rates.index[0], self.rates.index[-1] + 1, name="year")
        steps = np.log(self.rates).reindex(years).diff().iloc[1:]
        return (steps - steps.mean()) / (steps.std() if scaled else 1)


def as_paths(by_year: FloatArray, years: pd.Index) -> pd.DataFrame:
    """Label draws of years by paths as a table of paths by years."""
    return pd.DataFrame(by_year.T, columns=years, copy=False).rename_axis(index="path")


def index_rates(index: Index) -> pd.Series:
    """The years of ``index`` that have a value, in order."""
    rates = index.rates if isinstance(index, MortalityIndex) else index
    if not (isinstance(rates, pd.Series) and pd.api.types.is_integer_dtype(rates.index)):
        raise MortlibError("Give the result of mortality_index, or a pandas Series by whole year.")
    if rates.index.has_duplicates:
        raise DataError(f"The index has {rates.index[rates.index.duplicated()][0]} twice.")
    rates = rates.dropna().sort_index().astype(float).rename_axis("year")
    if len(impossible := rates[~((rates > 0) & np.isfinite(rates))]):
        raise DataError(
            f"The index must be a positive number, and in {impossible.index[0]} it is "
            f"{impossible.iloc[0]:g}. Mark a year without data as NaN."
        )
    return rates


def rates_to_fit(index: Index, fewest: int = FEWEST_YEARS) -> tuple[pd.Series, float]:
    """The index, and the size of a typical yearly step in its logarithm, whatever the outliers."""
    rates = index_rates(index)
    steps = np.diff(np.log(rates))[np.diff(rates.index) == 1]
    if len(steps) + 1 < fewest:
        raise DataError(
            f"The model needs at least {fewest} years of the index, each but the first following "
            f"another, and has {min(len(steps) + 1, len(rates))}. Give a longer series."
        )
    if (typical := typical_step(steps)) < 1e-9:
        raise DataError(
            "The index changes by the same factor in most years, so it has no volatility to "
            "estimate. Use observed rates, not interpolated or projected ones."
        )
    return rates, typical


def maximize(
    loglik: Callable[[FloatArray], FloatArray],
    starts: Iterable[Sequence[float]],
    bounds: Sequence[tuple[float, float]],
    is_spike: Callable[[FloatArray], bool],
) -> tuple[FloatArray, bool]:
    """The highest sound local maximum, failing that the highest point, and whether it converged.

    ``loglik`` takes a column for each set of parameters, so one pass of a filter gives a gradient.
    """
    size = len(bounds)
    offsets = _DIFFERENCE * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])

    def objective(point: FloatArray) -> tuple[float, FloatArray]:
        values = -loglik(point[:, None] + offsets)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _DIFFERENCE)

    found = []
    for start in starts:
        options = {"ftol": 1e-12, "gtol": 1e-4, "maxiter": 200, "maxcor": 30}
        end = minimize(objective, start, jac=True, bounds=bounds, options=options)
        free_slope = np.clip(end.x - end.jac, *np.transpose(bounds)) - end.x
        converged = bool(np.abs(free_slope).max() < _FLAT_SLOPE)
        found.append((converged and not is_spike(end.x), -end.fun, end.x, converged))
    return max(found, key=lambda end: end[:2])[2:]


def search_record(densities: pd.Series, converged: bool, spike: str) -> dict[str, Any]:
    """The fields of a fit found by ``maximize``; ``spike`` describes one, if that is what it is."""
    stopped = "" if converged else "The search stopped short of a maximum. Try other years."
    return {
        "loglik": float(densities.sum()),
        "n_obs": len(densities),
        "log_densities": densities,
        "converged": converged,
        "degenerate": bool(spike),
        "message": spike or stopped,
    }


def compare_index_fits(fits: Mapping[str, IndexFit]) -> pd.DataFrame:
    """Rank models of one index on the same observations, measured on the same scale.

    A regression's own likelihood is that of the logits of all years, and a random walk's that of
    the steps in the logarithm. Here each fit is scored on the log index, given earlier years, in
    the years that all of them predict.

    >>> import mortlib as ml
    >>> index = ml.mortality_index("us-ssa", years=(1900, 1998))
    >>> fits = {"trend": ml.PandemicRegression().fit(index), "regimes": ml.TwoRegimes().fit(index)}
    >>> compare_index_fits(fits).AIC.idxmin()
    'trend'
    """
    if not (isinstance(fits, Mapping) and fits):
        raise MortlibError("Give the fits to compare as a dict, by name.")
    first, *others = fits.values()
    if not all(first.rates.equals(other.rates) for other in others):
        raise MortlibError("The fits are of different indices or years. Fit all to the same one.")
    years = reduce(pd.Index.intersection, (fit.log_densities.index for fit in fits.values()))
    return rank_fits(
        {
            name: LikelihoodFit(
                label=name,
                loglik=float(fit.log_densities[years].sum()),
                n_params=fit.n_params,
                n_obs=len(years),
                converged=fit.converged,
                degenerate=fit.degenerate,
                message=fit.message,
            )
            for name, fit in fits.items()
        }
    )
