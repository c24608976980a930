"""Refit a model to resampled data, to see how far its parameters could have been otherwise."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from scipy.special import expit, xlogy
from threadpoolctl import threadpool_limits

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import DataError, MortlibError, MortlibWarning
from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.forecast.intervals import INTERVAL, interval_levels

#: A ``ProjectableFit``. That class calls this module, so it cannot be named here.
Fit = TypeVar("Fit", bound=Any)
Resample = Callable[[np.random.Generator], MortalityData]

KINDS = ("semiparametric", "residual", "walk")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bootstrap(Generic[Fit]):
    """Refits of one model. Pass it to ``simulate`` as ``uncertainty`` to use them there.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.CBD().fit(ml.load("denmark", sex="male", ages=(60, 90)))
        >>> refits = fit.bootstrap(20, seed=1)
        >>> refits
        <Bootstrap (semiparametric) of CBD, normal: 20 refits, 0 failed>
        >>> refits.interval(lambda refit: refit.period["k1"]).shape
        (39, 3)
    """

    original: Fit
    kinds: tuple[str, ...]
    #: The sound refits.
    fits: tuple[Fit, ...]
    #: Why each of the others failed.
    failures: tuple[str, ...]

    def interval(self, of: Callable[[Fit], Any], *, level: float = 0.95) -> pd.DataFrame:
        """The central interval over refits of a number, a series or a table.

        ``of`` takes it from a refit, as ``lambda refit: refit.alpha`` does. A table gives a row for
        each of its cells; a table of one column, such as Lee-Carter's ``beta``, counts as a series.
        """
        levels = interval_levels(level)
        if not callable(of):
            raise MortlibError(f"Give a function, such as lambda refit: refit.alpha, not {of!r}.")
        values = pd.concat([_as_series(of(fit)) for fit in self.fits], axis=1)
        return values.quantile(levels, axis=1).T.set_axis(INTERVAL, axis=1)

    @property
    def note(self) -> str:
        """A sentence on the refits, with the number that failed."""
        total = len(self.fits) + len(self.failures)
        made = f"Parameters come from {total:,} bootstrap refits ({', '.join(self.kinds)})"
        if not self.failures:
            return f"{made}; none failed."
        return f"{made}; {len(self.failures):,} failed and are left out. First: {self.failures[0]}"

    def __repr__(self) -> str:
        return (
            f"<Bootstrap ({', '.join(self.kinds)}) of {self.original.label}: "
            f"{len(self.fits) + len(self.failures):,} refits, {len(self.failures):,} failed>"
        )


def _as_series(value: Any) -> pd.Series:
    if np.ndim(value) == 2:
        table = pd.DataFrame(value)
        if table.shape[1] == 1:
            value = table.iloc[:, 0]
        else:
            cells = pd.MultiIndex.from_product([table.index, table.columns])
            value = pd.Series(table.to_numpy().ravel(), cells)
    if np.ndim(value) > 1 or not pd.api.types.is_numeric_dtype(series := pd.Series(value)):
        raise MortlibError(
            "An interval needs a number, a series or a table of numbers from each refit, and the "
            f"function gave a {type(value).__name__}."
        )
    return series


def bootstrap(
    fit: Fit, n_refits: int, kinds: Sequence[str], seed: Seed, n_jobs: int
) -> Bootstrap[Fit]:
    """Refit ``n_refits`` times. Each has its own random stream, whichever worker runs it."""
    kinds = tuple(check_choice("kind of bootstrap", kind, KINDS) for kind in kinds)
    if not kinds or {"semiparametric", "residual"} <= set(kinds):
        raise MortlibError(
            'A bootstrap is "semiparametric" or "residual", or "walk", alone or with one of them.'
        )
    numbers = np.arange(check_count("n_refits", n_refits))
    if n_jobs != -1:
        check_count("n_jobs (or -1, for all cores)", n_jobs)
    resample: Resample | None = None
    if "semiparametric" in kinds:
        resample = _poisson_resampler(fit.data)
    elif "residual" in kinds:
        resample = _residual_resampler(fit)
    entropy = int(np.random.default_rng(seed).integers(2**63))
    work = partial(_refits, fit, resample, "walk" in kinds, entropy)
    if n_jobs == 1:
        outcomes = work(numbers)
    else:
        from joblib import Parallel, delayed, effective_n_jobs

        shares = np.array_split(numbers, effective_n_jobs(n_jobs))
        parts = Parallel(n_jobs)(delayed(work)(share) for share in shares)
        outcomes = [outcome for part in parts for outcome in part]
    result = Bootstrap(
        original=fit,
        kinds=kinds,
        fits=tuple(outcome for outcome in outcomes if not isinstance(outcome, str)),
        failures=tuple(outcome for outcome in outcomes if isinstance(outcome, str)),
    )
    if not result.fits:
        raise MortlibError(f"All {n_refits} refits of {fit.label} failed. {result.failures[0]}")
    if result.failures:
        warnings.warn(result.note, MortlibWarning, stacklevel=3)
    return result


def _refits(
    fit: Fit, resample: Resample | None, walk: bool, entropy: int, numbers: np.ndarray
) -> list[Fit | str]:
    """A sound refit for each number, or the reason why there is none."""
    outcomes: list[Fit | str] = []
    # BLAS rounds differently on several threads. A refit's warning is counted, as a failure.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=MortlibWarning):
        for number in numbers:
            rng = np.random.default_rng([entropy, number])
            try:
                refit = fit._refit(resample(rng)) if resample else fit
                if walk:
                    refit = replace(refit, walk=refit.walk.resampled(rng))
                outcomes.append(refit._complaint() or refit)
            except (MortlibError, np.linalg.LinAlgError) as error:
                outcomes.append(str(error))
    return outcomes


def _poisson_resampler(data: MortalityData) -> Resample:
    if data.deaths is None or not data.has_counts:
        raise DataError(
            f"A semiparametric bootstrap redraws deaths, and {data.label} lacks counts. "
            'Use "residual", which needs only rates.'
        )
    deaths = data.deaths.to_numpy()
    means, missing = np.nan_to_num(deaths), np.where(np.isnan(deaths), np.nan, 0)
    return lambda rng: data.with_deaths(rng.poisson(means) + missing)


def _residual_resampler(fit: Fit) -> Resample:
    """Reshuffle deviance residuals or, without counts, those of the predictor."""
    data, predictor = fit.data, fit.predictor.to_numpy()
    grid = (data.ages, data.widths, data.sex)

    def rates_of(values: FloatArray) -> FloatArray:
        return np.exp(values) if fit.link == "log" else rates_from_q(expit(values), *grid)

    if data.deaths is not None and data.exposures is not None and data.has_counts:
        deaths, expected = data.deaths.to_numpy(), rates_of(predictor) * data.exposures.to_numpy()
        cells = np.isfinite(deaths) & (expected > 0)
        residuals = _deviance_residuals(deaths[cells], expected[cells])

        def resample(rng: np.random.Generator) -> MortalityData:
            drawn = deaths.copy()
            drawn[cells] = _deaths_with(rng.choice(residuals, len(residuals)), expected[cells])
            return data.with_deaths(drawn)

        return resample

    errors = fit._observed_predictor.to_numpy() - predictor
    cells = np.isfinite(errors)

    def resample_rates(rng: np.random.Generator) -> MortalityData:
        drawn = predictor + rng.choice(errors[cells], errors.shape)
        rates = data.rates.mask(cells, rates_of(drawn))
        q = data.q.mask(cells, q_from_rates(rates, *grid))
        return replace(data, rates=rates, q=q, deaths=None, exposures=None)

    return resample_rates


def _deviance_residuals(deaths: FloatArray, expected: FloatArray) -> FloatArray:
    half_deviance = xlogy(deaths, deaths / expected) - deaths + expected
    return np.sign(deaths - expected) * np.sqrt(2 * half_deviance.clip(0))


def _deaths_with(residuals: FloatArray, expected: FloatArray) -> FloatArray:
    """The deaths that have these deviance residuals; none, where even none is not low enough."""
    scaled = residuals / np.sqrt(expected)
    # Newton's method on u log u - u + 1 = scaled²/2, which is convex, from the series for its root.
    ratio = (1 + scaled + scaled**2 / 6).clip(1e-12)
    for _ in range(6):
        slope = np.log(ratio)
        excess = ratio * slope - ratio + 1 - scaled**2 / 2
        ratio -= np.divide(excess, slope, out=np.zeros_like(ratio), where=np.abs(slope) > 1e-4)
        ratio = ratio.clip(1e-12)
    return np.where(scaled > -np.sqrt(2), ratio * expected, 0)
