"""The options that every model driven by period indices shares."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.dynamics.base import Dynamics
from mortlib.dynamics.random_walk import RandomWalk

_SHORT_FORM: dict[str, Any] = {
    "innovations": "normal",
    "symmetric": False,
    "choose_by": "aic",
    "transitory_jumps": False,
}


@dataclass(frozen=True, kw_only=True)
class PeriodModel(ABC):
    """How a model's period indices move: by ``dynamics``, such as ``ARIMA(1, 1, 0)``.

    Without it they follow a :class:`~mortlib.RandomWalk`, for whose options ``innovations``,
    ``symmetric`` and ``choose_by`` are the short form. A random walk keeps a shock for ever;
    ``transitory_jumps`` is short for :class:`~mortlib.TransitoryJumps`, where shocks pass.

    The years in ``skip_years`` get no weight at all: they, and the steps into and out of them, are
    treated as missing. Years outside the data are ignored, so one model serves every origin of a
    backtest.
    """

    dynamics: Dynamics | None = None
    innovations: str | Sequence[str] = "normal"
    symmetric: bool = False
    choose_by: str = "aic"
    transitory_jumps: bool = False
    skip_years: Sequence[int] = ()

    def __post_init__(self) -> None:
        if self.dynamics is None:
            object.__setattr__(self, "innovations", self.period_dynamics.innovations)
        else:
            check_dynamics("dynamics", self.dynamics)
            if both := [name for name, off in _SHORT_FORM.items() if getattr(self, name) != off]:
                raise MortlibError(
                    f"Give {both[0]} or dynamics, not both. The dynamics takes its own options, as "
                    'in ARIMA(1, 1, 0, innovations="t").'
                )
        several = isinstance(self.skip_years, Iterable) and not isinstance(self.skip_years, str)
        given: Iterable = self.skip_years if several else [self.skip_years]
        years = {check_count("Each of skip_years", year) for year in given}
        object.__setattr__(self, "skip_years", tuple(sorted(years)))

    @abstractmethod
    def fit(self, data: MortalityData) -> Any:
        """Estimate the model, as a :class:`~mortlib.models.period.projection.ProjectableFit`."""

    @property
    def period_dynamics(self) -> Dynamics:
        """The dynamics of the period indices, whether given or written in the short form."""
        if self.dynamics is not None:
            return self.dynamics
        kind: type[Dynamics] = RandomWalk
        if self.transitory_jumps:
            from mortlib.dynamics.jump_walk import TransitoryJumps

            kind = TransitoryJumps
        return kind(
            innovations=self.innovations, symmetric=self.symmetric, choose_by=self.choose_by
        )

    def with_dynamics(self, dynamics: Dynamics) -> Self:
        """The same model with other dynamics for its period indices."""
        return replace(self, dynamics=check_dynamics("dynamics", dynamics), **_SHORT_FORM)

    def _with_innovations(self, law: str, symmetric: bool) -> Self:
        if self.dynamics is None:
            return replace(self, innovations=law, symmetric=symmetric, transitory_jumps=False)
        return self.with_dynamics(replace(self.dynamics, innovations=law, symmetric=symmetric))

    def _without_skipped(self, data: MortalityData) -> MortalityData:
        skipped = np.isin(data.years, self.skip_years)
        if not skipped.any():
            return data
        frames: dict[str, Any] = {
            name: frame * np.where(skipped, np.nan, 1)
            for name in ("rates", "q", "deaths", "exposures")
            if (frame := getattr(data, name)) is not None
        }
        return replace(data, **frames)


def check_dynamics(name: str, given: object) -> Dynamics:
    """Return ``given`` if it describes a dynamics."""
    if not isinstance(given, Dynamics):
        raise MortlibError(
            f"{name} takes a dynamics, such as ml.RandomWalk(), ml.ARIMA(1, 1, 0) or "
            f"ml.LocalTrend(), not {given!r}."
        )
    return given
