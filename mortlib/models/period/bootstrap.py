"""Refit a model to resampled data, to see how far its parameters could have been otherwise."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.limits import check_size, progress
from mortlib._core.parallel import check_jobs, in_parallel
from mortlib._core.types import Seed
from mortlib._core.warn import warn
from mortlib.forecast.intervals import INTERVAL, interval_levels
from mortlib.models.period.resampling import Resampler

#: A ``ProjectableFit``. That class calls this module, so it cannot be named here.
Fit = TypeVar("Fit", bound=Any)

KINDS = ("semiparametric", "residual", "walk")

# Enough to spread NumPy's overhead, and few enough to stay in the processor's cache.
_REFITS_PER_BATCH = 25


class _LabelledOnFirstUse:
    """A tuple of fits, given as the fits or as the calls that will label them."""

    def __set__(self, owner: object, fits: Sequence) -> None:
        vars(owner)["fits"] = tuple(fits)

    def __get__(self, owner: object, kind: type | None = None) -> tuple:
        if owner is None:
            raise AttributeError("fits")  # which tells the dataclass that there is no default
        fits = vars(owner)["fits"]
        if any(isinstance(fit, partial) for fit in fits):
            fits = tuple(_made(fit) for fit in progress(fits, "refits"))
            vars(owner)["fits"] = fits
        return fits


def _made(fit: Any) -> Any:
    return fit() if isinstance(fit, partial) else fit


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
    fits: _LabelledOnFirstUse = _LabelledOnFirstUse()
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
        made = f"Parameters come from {self._total:,} bootstrap refits ({', '.join(self.kinds)})"
        if not self.failures:
            return f"{made}; none failed."
        return (
            f"{made}; {len(self.failures):,} failed and are left out. The first: {self.failures[0]}"
        )

    @property
    def _total(self) -> int:
        return len(vars(self)["fits"]) + len(self.failures)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"fits": self.fits}

    def __repr__(self) -> str:
        return (
            f"<Bootstrap ({', '.join(self.kinds)}) of {self.original.label}: "
            f"{self._total:,} refits, {len(self.failures):,} failed>"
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
            'A bootstrap is "semiparametric", "residual" or "walk". "walk" can be combined with '
            "either of the others, which cannot be combined with each other."
        )
    numbers, n_jobs = range(check_size("n_refits", n_refits)), check_jobs(n_jobs)
    resample = next((fit._resampler(kind) for kind in kinds if kind != "walk"), None)
    batch = fit._batch() if resample else None
    entropy = int(np.random.default_rng(seed).integers(2**63))
    size = _REFITS_PER_BATCH if batch else 5
    pieces = [numbers[first : first + size] for first in numbers[::size]]
    work = partial(_refits, fit, resample, batch, "walk" in kinds, entropy)
    arriving = chain.from_iterable(in_parallel(work, pieces, n_jobs))
    outcomes = list(progress(arriving, "refits", total=len(numbers)))
    failures = tuple(outcome for outcome in outcomes if isinstance(outcome, str))
    if len(failures) == len(outcomes):
        raise MortlibError(f"All {n_refits} refits of {fit.label} failed. {failures[0]}")
    fits = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    result = Bootstrap(original=fit, kinds=kinds, fits=fits, failures=failures)
    if failures:
        warn(result.note)
    return result


def _refits(
    fit: Any, resample: Resampler | None, batch: Any, walk: bool, entropy: int, numbers: range
) -> list:
    """For each number a sound refit, the call that labels one, or the reason why there is none."""
    streams = [np.random.default_rng([entropy, number]) for number in numbers]
    calls: list = [fit] * len(streams)
    maxima = [None] * len(streams)
    if resample:
        draws = np.stack([resample.draw(rng) for rng in streams])
        maxima = batch.maxima(resample.rates(draws)) if batch else maxima
        refit = partial(_refit, fit, resample, batch)
        calls = [partial(refit, drawn, at) for drawn, at in zip(draws, maxima, strict=True)]
    can_wait = batch and batch.always_sound and not walk
    # A refit's warning is counted, as a failure.
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        return [
            call if can_wait and at else _checked(call, rng if walk else None)
            for call, at, rng in zip(calls, maxima, streams, strict=True)
        ]


def _refit(fit: Any, resample: Resampler, batch: Any, drawn: np.ndarray, at: Any) -> Any:
    data = resample.labelled(drawn)
    return batch.labelled(data, at) if at else fit._refit(data)


def _checked(call: Any, walk_from: np.random.Generator | None) -> Any:
    try:
        refit = _made(call)
        if walk_from:
            refit = replace(refit, walk=refit.walk.resampled(walk_from))
        return refit.why_unsound or refit
    except (MortlibError, np.linalg.LinAlgError) as error:
        return str(error)
