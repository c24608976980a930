"""What every dynamics offers: a description, and its fit to some indices."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.types import FloatArray
from mortlib.laws import LAW_NAMES, Law, LawFit, Normal, fit_law

#: The fewest innovations to which a law is fitted.
FEWEST_STEPS = 8
# A skew t that only just has a mean has it far out in the tail.
_MOMENT_FOR_A_USEFUL_MEAN = 1.25
# In units of the index's range: a shock out in the tail that decides which moments exist.
_FAR_OUT = 1e6

Fit = TypeVar("Fit", bound=LikelihoodFit)


@dataclass(frozen=True, kw_only=True)
class Dynamics(ABC):
    """How indices move in time, driven by independent innovations of the law ``innovations``.

    Several indices share one joint law. Given several laws, each fit takes the best on its own
    years by ``choose_by``, ``"aic"`` or ``"bic"``. ``symmetric`` holds the skewness at zero.

    A dynamics of your own implements ``_fit``, for one law and a checked table.
    """

    innovations: str | Sequence[str] = "normal"
    symmetric: bool = False
    choose_by: str = "aic"

    def __post_init__(self) -> None:
        if isinstance(self.innovations, list | tuple) and self.innovations:
            laws = tuple(check_choice("law", name, LAW_NAMES) for name in self.innovations)
            object.__setattr__(self, "innovations", laws)
        else:
            check_choice("law", self.innovations, LAW_NAMES)
        check_choice("criterion", self.choose_by, ("aic", "bic"))

    def fit(self, index: pd.DataFrame | pd.Series) -> "DynamicsFit":
        """Fit to a table of years by indices. A year that is absent or NaN is unknown."""
        table = _on_every_year(index)
        if isinstance(self.innovations, str):
            return self._fit(table)
        return self._best(replace(self, innovations=law)._fit(table) for law in self.innovations)

    @abstractmethod
    def _fit(self, index: pd.DataFrame) -> "DynamicsFit": ...

    def _best(self, candidates: Iterable[Fit]) -> Fit:
        """The sound fit with the lowest criterion, or else the first."""
        fits = list(candidates)
        sound = [fit for fit in fits if fit.sound]
        return min(sound, key=lambda fit: getattr(fit, self.choose_by)) if sound else fits[0]

    def _fit_law(self, errors: FloatArray, **options: Any) -> LawFit:
        """Our law, fitted to a row of errors for each year."""
        sample = errors[:, 0] if errors.shape[1] == 1 else errors
        return fit_law(sample, str(self.innovations), symmetric=self.symmetric, **options)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DynamicsFit(LikelihoodFit):
    """A dynamics with its parameters, ready to continue ``index``.

    A dynamics of your own implements ``paths_from``, and gets its simulation, its central path
    and the bootstrap from that. ``drift_errors`` and ``resampled`` refuse until they are written.
    """

    #: The description, with the law and any order that were chosen.
    dynamics: Dynamics
    #: A row for every year, missing in years without data.
    index: pd.DataFrame
    #: The joint law of a year's innovations.
    law: Law

    @classmethod
    def from_law(cls, fit: LawFit, **fields: Any) -> Self:
        """A fit with the law, the likelihood and the status of ``fit``, or as ``fields`` say."""
        shared = ("label", "loglik", "n_params", "n_obs", "converged", "degenerate", "message")
        return cls(**{name: getattr(fit, name) for name in (*shared, "law")} | fields)

    @property
    def name(self) -> str:
        """The law's short name, such as ``"nig"``."""
        return str(self.dynamics.innovations)

    @property
    def symmetric(self) -> bool:
        """Whether the law's skewness was held at zero."""
        return self.dynamics.symmetric

    @property
    def steps(self) -> pd.DataFrame:
        """The observed steps, by the year in which each ends. None spans a missing year."""
        return self.index.diff().dropna()

    @property
    def innovations(self) -> pd.DataFrame:
        """The fitted innovations less their mean, for every year; missing where there is none."""
        raise self._lacks("innovations that could be joined to others")

    @property
    def shocks(self) -> pd.Series:
        """The first index's known innovations as draws from ``law``, with its mean."""
        return (self.innovations + self.mean_innovation).iloc[:, 0].dropna().rename("shock")

    @cached_property
    def years_stale(self) -> int:
        """How many years before the data's end the index was last known."""
        return int(np.isnan(self.index.to_numpy()[::-1]).any(axis=1).argmin())

    @property
    def start(self) -> FloatArray:
        """The last known value of the index."""
        return self.index.to_numpy()[-1 - self.years_stale]

    @cached_property
    def mean_innovation(self) -> FloatArray:
        """The mean of ``law``, or its centre if the tail is too heavy for a useful mean."""
        has_mean = self.law.has_moment(_MOMENT_FOR_A_USEFUL_MEAN)
        return np.atleast_1d(self.law.mean if has_mean else self.law.centre)

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        """The index in the years after the data, of shape (paths, horizon, indices).

        ``innovations`` are less their mean, and begin after the last known year: their shape is
        (paths, ``years_stale`` + horizon, indices).
        """
        raise self._lacks("paths from given innovations")

    def paths(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """Random future values of the index, of shape (paths, horizon, indices)."""
        n_steps = self.years_stale + horizon
        draws = self.law.sample((n_steps, n_paths), rng).reshape(n_steps, n_paths, -1)
        draws -= self.mean_innovation
        return self.paths_from(draws.transpose(1, 0, 2))

    def central(self, horizon: int) -> FloatArray:
        """The expected future values, of shape (horizon, indices)."""
        return self.paths_from(np.zeros((1, self.years_stale + horizon, self.index.shape[1])))[0]

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """What to add to :meth:`paths` because the drift is only an estimate."""
        raise self._lacks(
            'standard error for its drift, so use uncertainty="walk" or leave uncertainty out'
        )

    def with_index(self, index: pd.DataFrame) -> Self:
        """The same parameters, continuing another index."""
        return replace(self, index=index)

    def refit(self, index: pd.DataFrame) -> "DynamicsFit":
        """The same dynamics, with the same choice of law and order, fitted to another index."""
        return self.dynamics.fit(index)

    def central_of(self, indices: FloatArray, horizon: int) -> FloatArray:
        """The central path of a refit to each of ``indices``; missing where that is unsound.

        They have the shape (refits, years, indices), and start in the same year as ``index``.
        """
        paths = np.full((len(indices), horizon, indices.shape[2]), np.nan)
        years = self.index.index[0] + np.arange(indices.shape[1])
        for path, values in zip(paths, indices, strict=True):
            with suppress(MortlibError):
                if (refit := self.refit(pd.DataFrame(values, years, self.index.columns))).sound:
                    path[:] = refit.central(horizon)
        return paths

    def resampled(self, rng: np.random.Generator) -> "DynamicsFit":
        """This index with the parameters that another history, drawn from this fit, would give."""
        raise self._lacks('way to simulate another history, so leave out uncertainty="walk"')

    def has_mgf(self, loadings: FloatArray, horizon: int) -> bool:
        """Whether ``exp(loadings @ index)`` has a mean in each of the next ``horizon`` years."""
        if isinstance(self.law, Normal):
            return True
        dim, stale = self.index.shape[1], self.years_stale
        size = _FAR_OUT * (1 + np.nanmax(np.abs(self.index.to_numpy())))
        shocks = np.zeros((dim + 1, 2 * stale + horizon, dim))
        shocks[:dim, stale] = size * np.eye(dim)
        paths = self.paths_from(shocks)
        responses = (paths[:dim] - paths[dim]) / size
        return self.law.has_mgf(np.moveaxis(responses @ loadings.T, 0, -1))

    def _lacks(self, what: str) -> MortlibError:
        return MortlibError(f"{type(self.dynamics).__name__} has no {what}.")


def check_variation(series: FloatArray) -> None:
    """Refuse series, in columns, of which some combination does not vary."""
    scaled = (series - series.mean(axis=0)) / np.maximum(np.abs(series).max(axis=0), 1e-300)
    if np.linalg.matrix_rank(scaled, 1e-7) < series.shape[1]:
        raise DataError(
            "An index follows a straight line, or repeats another, so it has no innovations to "
            "fit. Use raw rates rather than smoothed ones, or fewer period terms."
        )


def _on_every_year(index: object) -> pd.DataFrame:
    table = index.to_frame() if isinstance(index, pd.Series) else index
    if not (
        isinstance(table, pd.DataFrame)
        and table.size
        and table.index.dtype.kind in "iu"
        and table.index.is_unique
        and (values := table.to_numpy()).dtype.kind in "iuf"
        and not np.isinf(values).any()
    ):
        raise DataError(
            "A dynamics is fitted to a Series or a DataFrame of finite numbers with a row for each "
            "year, such as a fit's period. To fit mortality, give it to a model as dynamics=."
        )
    years = table.index.to_numpy()
    if (np.diff(years) != 1).any():
        table = table.reindex(pd.RangeIndex(years.min(), years.max() + 1, name=table.index.name))
    return table if values.dtype == float else table.astype(float)
