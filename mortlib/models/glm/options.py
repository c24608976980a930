"""The options of the GLM, which its fit reads too."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.models.glm.processes import driver_label


@dataclass(frozen=True, kw_only=True)
class Thesis:
    """The conventions of Ahmadi (2013), for replicating it.

    Time runs from -1 in ``first_year`` (by default the first fitted) to 1 at ``horizon`` years
    after the data, for the process too. Ages are scaled up to ``oldest_age`` (by default the last
    fitted). Life-table deaths are set against the survivors, or against 1 without ``offset``. The
    search stays on its grid, allows negative values, and does not count towards AIC.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="female", ages=(60, 89))
        >>> ml.RHH(perturbation="brownian", thesis=Thesis(horizon=30)).fit(data).counts
        'life-table'
    """

    horizon: int = 0
    first_year: int | None = None
    oldest_age: int | None = None
    offset: bool = True

    def __post_init__(self) -> None:
        check_count("horizon", self.horizon, 0)
        for name in ("first_year", "oldest_age"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name))


@dataclass(frozen=True, kw_only=True)
class RHHOptions(ABC):
    """The arguments of :class:`~mortlib.RHH`, checked."""

    age_order: int = 3
    time_order: int = 1
    interactions: Sequence[tuple[int, int]] = ((1, 1), (1, 2))
    perturbation: str | float | None = None
    level: bool = True
    a: float | Sequence[float] | FloatArray | None = None
    lam: float | Sequence[float] | FloatArray | None = None
    link: str = "log"
    counts: str | None = None
    overdispersion: bool | None = None
    thesis: Thesis | None = None

    def __post_init__(self) -> None:
        check_count("age_order", self.age_order, 0)
        check_count("time_order", self.time_order, 0)
        check_choice("link", self.link, ("log", "logit"))
        if self.perturbation is not None:
            driver_label(self.perturbation)
        if self.counts is not None:
            check_choice("counts", self.counts, ("observed", "life-table"))
        if self.level not in (True, False) or self.overdispersion not in (True, False, None):
            raise MortlibError("level and overdispersion are switches: give True or False.")
        if self.thesis is not None and not isinstance(self.thesis, Thesis):
            raise MortlibError(f"thesis takes a Thesis(horizon=...), not {self.thesis!r}.")
        if self.thesis and not self.thesis.offset and self.link == "logit":
            raise MortlibError(
                'The logit model needs the survivors: use offset=True or link="log".'
            )
        object.__setattr__(self, "interactions", _checked_pairs(self.interactions))
        object.__setattr__(self, "a", self._checked_grid("a", self.perturbation is not None))
        jumps = self.perturbation not in (None, "brownian")
        object.__setattr__(self, "lam", self._checked_grid("lam", jumps))

    @property
    def label(self) -> str:
        """A short name, such as ``"RHH + gamma OU"``."""
        name = "RHH" if self.link == "log" else "logit RHH"
        if self.perturbation is None:
            return name
        return f"{name} + {driver_label(self.perturbation)} OU{'' if self.level else ', b = 0'}"

    @abstractmethod
    def fit(self, data: MortalityData) -> Any:
        """Estimate the model."""

    def _checked_grid(self, name: str, used: bool) -> float | tuple[float, ...] | None:
        given = getattr(self, name)
        if given is None:
            return None
        if not used:
            raise MortlibError(f"A model with perturbation={self.perturbation!r} has no {name}.")
        try:
            grid = np.unique(np.array(given, dtype=float))
        except (TypeError, ValueError):
            grid = np.array([])
        in_range = grid > 0 if name == "a" else grid >= 1
        if not grid.size or not np.all(
            np.isfinite(grid) & (grid != 0 if self.thesis else in_range)
        ):
            rule = "other than 0" if self.thesis else "above 0" if name == "a" else "of at least 1"
            raise MortlibError(f"{name} takes a number {rule}, or a list of them, not {given!r}.")
        return float(grid[0]) if grid.size == 1 else tuple(grid.tolist())


def _checked_pairs(pairs: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    try:
        checked = tuple((check_count("i", i), check_count("j", j)) for i, j in pairs)
    except (TypeError, ValueError):
        checked = None
    if checked is None or len(set(checked)) < len(checked):
        raise MortlibError(
            "interactions are distinct pairs (power of time, order in age), each at least 1, such "
            f"as [(1, 1), (1, 2)], not {pairs!r}."
        )
    return checked
