"""Any period model for each population, with all their steps drawn from one law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.overlaps import Key
from mortlib.data.populations import Populations, between
from mortlib.dynamics.base import Dynamics
from mortlib.dynamics.joint.fit import join
from mortlib.forecast.contract import as_model
from mortlib.laws import Normal
from mortlib.models.multi.fit import MultiFit, as_populations, gaussian, likelihood_of, part_name
from mortlib.models.period.projection import PeriodModel, ProjectableFit


@dataclass(frozen=True)
class Joint:
    r"""``model`` fitted to each population, with one law for the innovations of all their indices.

    Each population keeps its own trend, so they may drift apart. The law is the one that ``model``
    names. A heavy-tailed one is :math:`\mu + W\gamma + \sqrt{W} Z` with a single :math:`W` for the
    year, so a wild year is wild for all. Cohort effects and cell errors stay independent.

    Ages and years may differ. With fewer than four shared yearly steps for each index, the fit
    warns, and shrinks the correlations towards one common factor. With under eight it refuses.

    Examples:
        >>> import mortlib as ml
        >>> fit = Joint(ml.CBD()).fit(ml.load_many("denmark", ages=(60, 89)))
        >>> fit.walk.correlation.shape
        (4, 4)
        >>> fit.simulate(20, n_paths=100, seed=1)["denmark", "male"].rates.shape
        (100, 30, 20)
    """

    model: PeriodModel

    takes_populations: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not isinstance(self.model, PeriodModel) or as_model(self.model).takes_populations:
            raise MortlibError(
                "Joint takes an unfitted model of one population with period indices, such as "
                f"ml.LeeCarter() or ml.CBD(), not {self.model!r}."
            )

    @property
    def period_dynamics(self) -> Dynamics:
        """How each population's indices move, with the joint law."""
        return self.model.period_dynamics

    def fit(self, data: Populations | Sequence[MortalityData]) -> "JointFit":
        """Fit each population with normal innovations, and then the joint law to those."""
        populations = as_populations(data)
        populations.warn_of_overlaps()
        alone, last = (
            self.model.with_dynamics(gaussian(self.period_dynamics)),
            populations.years[-1],
        )
        members = {
            key: alone.fit(between(one, one.years[0], last)) for key, one in populations.items()
        }
        fit = self._joined(populations, members, self.period_dynamics)
        if fit.walk.shrinkage is not None:
            warn(fit.walk.notes[0])
        return fit

    def _with_innovations(self, law: str, symmetric: bool) -> Self:
        return replace(self, model=self.model._with_innovations(law, symmetric))

    def _joined(
        self,
        data: Populations,
        members: Mapping[Key, ProjectableFit],
        dynamics: Dynamics,
        **options: Any,
    ) -> "JointFit":
        named = {part_name(key): member for key, member in members.items()}
        walk = join({name: fit.walk for name, fit in named.items()}, dynamics, **options)
        family = next(iter(members.values())).label.split(",")[0]
        return JointFit(
            label=f"{family}, {walk.label}",
            **likelihood_of(named, list(members.values())),
            model=self,
            data=data,
            walk=walk,
            notes=walk.notes,
            _members=members,
            _drivers={key: (part_name(key),) for key in members},
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JointFit(MultiFit):
    """What :class:`Joint` found. ``walk.correlation`` shows how the indices move together."""

    model: Joint

    def _apart(self, horizon: int) -> Mapping[Key, ProjectableFit] | None:
        if not isinstance(self.walk.law, Normal):
            return None
        joint = self.project(horizon)
        for key, member in self._members.items():
            own = member.project(horizon).unchecked().rates
            if not np.allclose(joint[key].unchecked().rates, own, 1e-9, 0):
                return None
        return self._members

    def _refit(self, data: Sequence[MortalityData]) -> "JointFit":
        pairs = zip(self._members.items(), data, strict=True)
        members = {key: member._refit(redrawn) for (key, member), redrawn in pairs}
        return self.model._joined(self.data, members, self.walk.dynamics, start=self.walk.law)
