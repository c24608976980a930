"""The random numbers of a simulation, which several populations share in part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mortlib._core.types import FloatArray, IntArray

_OWN, _POOL, _FATE, _WORLD, _DEATHS = range(5)


@dataclass(frozen=True, eq=False)
class Mix:
    """Standard normal draws, as a weighted sum of streams that other populations read too."""

    streams: Sequence[tuple[float, np.random.Generator]]

    @classmethod
    def of(cls, weights: FloatArray, *seed: int) -> Self:
        """Stream number k has the same draws for every population with this ``seed``."""
        used = np.flatnonzero(weights)
        return cls([(weights[k], np.random.default_rng([*seed, int(k)])) for k in used])

    def normal(self, *shape: int) -> FloatArray:
        """Populations agree on the draws only if they ask for the same shapes in the same order."""
        return sum(weight * rng.standard_normal(shape) for weight, rng in self.streams)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Chance:
    """One population's streams, for one block of paths."""

    #: For its own surprises, for the error in the pool's trend, and for its fate in a shock.
    own: Mix
    pool: Mix
    fate: Mix
    #: For the shocks that strike the world, and for the chance of who dies.
    world: np.random.Generator
    deaths: np.random.Generator


@dataclass(frozen=True, kw_only=True, eq=False)
class Together:
    """How the draws of some populations are tied. One population alone is the simplest case."""

    #: Lower triangular roots of the correlations: of own surprises, and of the pool's error.
    own: FloatArray
    pool: FloatArray
    #: For each population, the first of its country: the sexes share their fate in a shock.
    countries: Sequence[int]
    #: The labels of all that any of them draws: once for each path, and in each year.
    at_first: IntArray
    yearly: IntArray

    def chance(self, number: int, entropy: int) -> Chance:
        """The streams of the population with this ``number``."""
        return Chance(
            Mix.of(self.own[number], entropy, _OWN),
            Mix.of(self.pool[number], entropy, _POOL),
            Mix.of(self.own[self.countries[number]], entropy, _FATE),
            np.random.default_rng([entropy, _WORLD]),
            np.random.default_rng([entropy, _DEATHS, number]),
        )
