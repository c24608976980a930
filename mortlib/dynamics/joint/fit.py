"""Join fitted dynamics through one law of all their innovations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray, IntArray
from mortlib.dynamics.base import FEWEST_STEPS, Dynamics, DynamicsFit
from mortlib.dynamics.joint.covariance import (
    STEPS_PER_INDEX,
    complete_rows,
    is_supported,
    patterns,
    regression_on,
)
from mortlib.dynamics.joint.law import fit_joint_law, marginal_law
from mortlib.dynamics.joint.reverting import RevertingFit, estimate_together
from mortlib.laws import Law


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JointDynamicsFit(DynamicsFit):
    """Each of ``parts`` moves its own indices, and ``law`` draws a year's innovations for all.

    Where a part ends before the others, its missing innovations are drawn given theirs, by
    regression. That is exact for the normal law.
    """

    #: Gaussian fits, by name. ``index`` has their columns, under those names.
    parts: Mapping[str, DynamicsFit]
    #: The Gaussian estimate of the innovations' covariance.
    covariance: pd.DataFrame
    #: How far correlations were shrunk, from 0 to 1; None if the years supported them.
    shrinkage: float | None
    _errors: pd.DataFrame

    @property
    def innovations(self) -> pd.DataFrame:
        return self._errors

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the innovations."""
        scale = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.outer(scale, scale)

    @cached_property
    def years_stale(self) -> int:
        return max(part.years_stale for part in self.parts.values())

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the estimate."""
        notes = []
        if self.shrinkage is not None:
            notes.append(
                f"{self.n_obs} shared steps cannot support a free estimate of how {self.law.dim} "
                f"indices move together, which needs {STEPS_PER_INDEX * self.law.dim} yearly "
                "changes that all the populations have. So each index is fitted alone, their "
                f"correlations are moved {self.shrinkage:.0%} of the way to those of a model with "
                "one common factor, and only that factor can have heavy tails."
            )
        if self.name != "normal" and len(self._errors.dropna(how="all")) > self.n_obs:
            first, last = self._errors.dropna().index[[0, -1]]
            notes.append(
                f"The tails are estimated from {first} to {last}, the years that all the "
                "populations have."
            )
        return tuple(notes)

    def positions(self, names: Sequence[str]) -> IntArray:
        """Where the indices of these parts stand among all."""
        owners = self.index.columns.get_level_values(0)
        return np.concatenate([np.flatnonzero(owners == name) for name in names])

    def of(self, names: Sequence[str]) -> Self:
        """Some of the parts, with their marginal law."""
        at = self.positions(names)
        return replace(
            self,
            parts={name: self.parts[name] for name in names},
            index=self.index.iloc[:, at],
            law=marginal_law(self.law, at),
            covariance=self.covariance.iloc[at, at],
            _errors=self._errors.iloc[:, at],
        )

    def paths_from(self, innovations: FloatArray) -> FloatArray:
        return np.concatenate(
            [
                part.paths_from(innovations[:, self.years_stale - part.years_stale :, block])
                for part, block in zip(self.parts.values(), _blocks(self.parts), strict=True)
            ],
            axis=2,
        )

    def paths(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        draws = self.law.sample((self.years_stale + horizon, n_paths), rng)
        return self._continued(draws.transpose(1, 0, 2))

    def central(self, horizon: int) -> FloatArray:
        return self._continued(np.zeros((1, self.years_stale + horizon, self.law.dim)))[0]

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """The effect of not knowing the mean of each innovation: a drift, or an intercept."""
        known = self._errors.notna().to_numpy(dtype=float)
        shared = known.T @ known
        spread = self.covariance.to_numpy() * shared / np.outer(*[shared.diagonal()] * 2)
        errors = rng.standard_normal((n_paths, 1, len(spread))) @ np.linalg.cholesky(spread).T
        every_year = errors.repeat(self.years_stale + horizon, axis=1)
        return self.paths_from(every_year) - self.paths_from(0 * every_year[:1])

    def refit(self, index: pd.DataFrame) -> "JointDynamicsFit":
        parts = {
            name: part.refit(index.iloc[:, block].set_axis(part.index.columns, axis=1))
            for (name, part), block in zip(self.parts.items(), _blocks(self.parts), strict=True)
        }
        unseen = self._errors.isna() & _innovations(self.parts).notna()
        return join(parts, self.dynamics, unseen=unseen, start=self.law)

    def resampled(self, rng: np.random.Generator) -> "JointDynamicsFit":
        draws = self.law.sample(len(self.index), rng)
        histories = {
            name: _history(part, draws[-len(part.index) :, block])
            for (name, part), block in zip(self.parts.items(), _blocks(self.parts), strict=True)
        }
        other = self.refit(_side_by_side(histories))
        parts = {
            name: other.parts[name].with_index(part.index) for name, part in self.parts.items()
        }
        return replace(other, parts=parts, index=self.index, _errors=self._errors)

    def _continued(self, draws: FloatArray) -> FloatArray:
        if self.years_stale:
            seen, covariance = self._errors.to_numpy()[-self.years_stale :], self.covariance.values
            for known, years in patterns(seen):
                for year in np.flatnonzero(years):
                    surprise = seen[year, known] - draws[:, year, known]
                    draws[:, year] += surprise @ regression_on(covariance, known)
        return self.paths_from(draws)


def join(
    parts: Mapping[str, DynamicsFit],
    dynamics: Dynamics,
    *,
    unseen: pd.DataFrame | None = None,
    start: Law | None = None,
) -> JointDynamicsFit:
    """Fit the law that ``dynamics`` names to the innovations of ``parts``, which end in one year.

    If a part reverts, and the years allow, all coefficients are first estimated again, together.
    ``unseen`` marks, by year and index, innovations that only seem to be known.
    """
    table = _innovations(parts)
    if unseen is not None:
        table = table.mask(unseen.reindex_like(table).eq(True))
    errors, converged = table.to_numpy(), True
    if (n_shared := len(complete_rows(errors))) < FEWEST_STEPS:
        shortest = table.count().idxmin()[0]
        raise DataError(
            f"A joint law needs at least {FEWEST_STEPS} yearly steps that all populations share, "
            f"and these share {n_shared}. Select more years, or leave out {shortest}."
        )
    if is_supported(errors) and any(isinstance(part, RevertingFit) for part in parts.values()):
        moved, errors, converged = estimate_together(list(parts.values()), errors, table.index)
        parts = dict(zip(parts, moved, strict=True))
    names = (
        [dynamics.innovations] if isinstance(dynamics.innovations, str) else dynamics.innovations
    )
    blocks = _blocks(parts)
    law = dynamics._best(
        fit_joint_law(errors, blocks, name, dynamics.symmetric, start) for name in names
    )
    sizes = [part.index.shape[1] for part in parts.values()]
    coefficients = sum(part.n_params for part in parts.values()) - sum(
        size * (size + 1) // 2 for size in sizes
    )
    unsound = next((part for part in parts.values() if not part.sound), law)
    return JointDynamicsFit.from_law(
        law,
        label=f"joint {law.label}",
        n_params=law.n_params + coefficients,
        converged=converged and law.converged and unsound.converged,
        degenerate=law.degenerate or unsound.degenerate,
        message=unsound.message if converged else "The coefficients did not settle. Add years.",
        dynamics=replace(dynamics, innovations=law.name),
        index=_side_by_side({name: part.index for name, part in parts.items()}),
        parts=parts,
        covariance=pd.DataFrame(law.covariance, table.columns, table.columns),
        shrinkage=law.shrinkage,
        _errors=pd.DataFrame(errors, table.index, table.columns),
    )


def _innovations(parts: Mapping[str, DynamicsFit]) -> pd.DataFrame:
    return _side_by_side({name: part.innovations for name, part in parts.items()})


def _side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, axis=1, sort=True, names=["part", "index"])


def _blocks(parts: Mapping[str, DynamicsFit]) -> list[slice]:
    ends = np.cumsum([part.index.shape[1] for part in parts.values()]).tolist()
    return [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]


def _history(part: DynamicsFit, innovations: FloatArray) -> pd.DataFrame:
    """Other values for the known years of ``part``."""
    if isinstance(part, RevertingFit):
        # What the data say of reversion depends on how far from its level the index began.
        beginning = replace(part, index=part.index.dropna().iloc[:1])
        values = np.vstack([beginning.start, beginning.paths_from(innovations[np.newaxis, 1:])[0]])
    else:
        waiting = np.zeros((part.years_stale, innovations.shape[1]))
        values = part.paths_from(np.vstack([waiting, innovations])[np.newaxis])[0]
    return part.index * 0 + values
