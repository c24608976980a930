"""The result of fitting the model of Li and Lee."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortlib.data import MortalityData
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations, between
from mortlib.models.apc.fit import APCFit
from mortlib.models.multi.fit import MultiFit, part_name
from mortlib.models.multi.terms import Member, Term
from mortlib.models.period.projection import ProjectableFit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LiLeeFit(MultiFit):
    """What :class:`~mortlib.LiLee` found. Each of ``fits`` has a ``trend`` and a ``deviation``."""

    #: By sex, or under ``"all"``: each with ``alpha``, ``beta`` of unit length, and ``period``.
    trends: Mapping[str, Term]
    _members: Mapping[Key, Member]
    _pooled: Mapping[str, APCFit]

    @property
    def drift(self) -> pd.Series:
        """The expected yearly change in each trend's index, at the start of a forecast."""
        walks = {group: self.walk.parts[f"trend, {group}"] for group in self.trends}
        steps = {group: np.diff(walk.central(2)[:, 0]).item() for group, walk in walks.items()}
        return pd.Series(steps, name="drift")

    @property
    def ar(self) -> pd.Series:
        """The AR coefficient of each population's deviation."""
        walks: Any = self.walk.parts
        values = {key: walks[part_name(key)].ar for key in self.data}
        return pd.Series(values, name="AR coefficient").rename_axis(["name", "sex"])

    @property
    def by_population(self) -> pd.DataFrame:
        """How much the trend explains of each population, and how fast its deviation reverts."""
        shares = [member.explained for member in self._members.values()]
        columns = ["explained by the trend", "with the deviation"]
        table = pd.DataFrame(shares, self.ar.index, columns).join(self.ar)
        size = self.ar.abs().clip(1e-300)
        table["half-life"] = np.log(0.5) / np.log(size.where(size < 1))
        return table.assign(reverts=size < 1)

    def _resampled_fits(self) -> list[ProjectableFit]:
        reference = [] if self.model.reference is None else self._pooled.values()
        return [*self._members.values(), *reference]

    def _refit(self, data: Sequence[MortalityData]) -> "LiLeeFit":
        seen, model = dict(zip(self._members, data, strict=False)), self.model
        if model.reference is not None:
            pools = dict(zip(self._pooled, data[len(seen) :], strict=True))
        else:
            pools = {
                group: between(model._pool(Populations(seen), group), *fit.data.years[[0, -1]])
                for group, fit in self._pooled.items()
            }
        refit = model._estimated(self.data, seen, pools, like=self)
        noisy = any(member._relative.error_law for member in self._members.values())
        return refit if noisy else refit.without_cell_errors()
