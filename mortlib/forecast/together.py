"""Forecasts of several populations whose paths belong together."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.data.keyed import ByPopulation
from mortlib.data.overlaps import Key
from mortlib.forecast.paths import Forecast

#: Draws what all populations share on the given paths.
DrawCommon = Callable[[range, np.random.Generator], Any]
#: From that, the paths and a random stream of its own, one population's (paths, ages, years).
DrawOwn = Callable[[Any, range, np.random.Generator], FloatArray]


class Forecasts(ByPopulation[Forecast]):
    """A mapping from ``(name, sex)`` to :class:`Forecast`, in which each path is one future of all.

    So values of different populations may be added, or compared, path by path.
    """

    @classmethod
    def from_draws(
        cls,
        common: DrawCommon,
        own: Mapping[Key, DrawOwn],
        data: Mapping[Key, MortalityData],
        *,
        seed: Seed,
        about: Mapping[Key, Mapping[str, Any]] | None = None,
        **shared: Any,
    ) -> Self:
        """Forecasts for the years that follow the latest year of any of ``data``.

        ``shared``, and ``about`` for single populations, are the other keywords of
        :meth:`Forecast.from_draws`. ``own`` must not change what ``common`` returns.
        """
        entropy = int(np.random.default_rng(seed).integers(2**63))
        source, family = _Common(common), uuid.uuid4().hex
        last = max(data[key].years[-1] for key in own)
        members = {}
        for number, (key, draw) in enumerate(own.items()):
            alone = Forecast.from_draws(
                partial(source.member, draw, number),
                data[key],
                seed=entropy,
                **{**shared, **(about[key] if about else {})},
            )
            years = alone.years + last - data[key].years[-1]
            members[key] = replace(alone, years=years, family=family)
        return cls(members)

    @property
    def n_paths(self) -> int:
        """How many futures there are."""
        return next(iter(self.values())).n_paths

    def __repr__(self) -> str:
        first = next(iter(self.values()))
        return (
            f"<Forecasts by {first.label} of {self._listed()}: {self.n_paths:,} paths, "
            f"{first.years[0]} to {first.years[-1]}>"
        )


def simulated_together(*forecasts: Forecast) -> bool:
    """Whether each path is the same future in all the forecasts.

    It is if they come from one simulation, or if at most one has several paths. Sharing a seed
    is not enough: it ties forecasts together in a way that has nothing to do with the data.
    """
    random = [forecast for forecast in forecasts if forecast.n_paths > 1]
    return len({(forecast.family or id(forecast), forecast.n_paths) for forecast in random}) <= 1


@dataclass(eq=False)
class _Common:
    """Draws the shared part of a block, and keeps the latest for the next population."""

    draw: DrawCommon
    _latest: tuple[Any, Any] = field(default=(None, None), repr=False)

    def member(
        self, own: DrawOwn, number: int, paths: range, rng: np.random.Generator
    ) -> FloatArray:
        entropy = int(rng.integers(2**63))
        block, drawn = self._latest
        if block != (paths, entropy):
            drawn = self.draw(paths, np.random.default_rng(entropy))
            self._latest = (paths, entropy), drawn
        return own(drawn, paths, np.random.default_rng([entropy, 1 + number]))

    def __getstate__(self) -> dict[str, Any]:
        return {"draw": self.draw, "_latest": (None, None)}
