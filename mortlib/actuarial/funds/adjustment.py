"""How a fund's own mortality stands to its basis, and how certain that is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine.by_age import all_values, at_ages, read_varying


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Adjustment:
    r"""A multiple :math:`\theta` of the force of mortality in every year.

    It has a gamma law with mean ``factor`` and standard deviation ``sd``. Get one from
    :meth:`Experience.adjustment`, or state your own judgement.

    ``factor`` may vary by age, as in :class:`Shock`. Then ``sd`` is that of the mean of the factors
    given, and all ages move in proportion.

    >>> Adjustment(factor=0.9, sd=0.05)
    <Adjustment: 0.900 of the basis, give or take 0.050>
    >>> Adjustment(factor={60: 0.7, 95: 1.0})
    <Adjustment: 0.700 to 1.000 of the basis by age, give or take 0.000>
    """

    factor: Any = 1.0
    sd: float = 0.0
    #: The weight that the fund's own deaths had in it.
    credibility: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "factor", read_varying("An adjustment's factor", self.factor))
        factors = all_values(self.factor)
        possible = np.all((factors > 0) & (factors < 50))
        if not (possible and isinstance(self.sd, Real) and 0 <= self.sd <= self.level):
            raise MortlibError(
                "An adjustment has a factor such as 0.9 (for 90%) and an sd from 0 to that factor, "
                f"not {self.factor!r} and {self.sd!r}."
            )

    @property
    def level(self) -> float:
        """The factor or, if it varies by age, the mean of those given."""
        return float(all_values(self.factor).mean())

    def shape(self, ages: IntArray) -> FloatArray:
        """The factor at each of ``ages``, over ``level``."""
        return at_ages(self.factor, ages) / self.level

    def quantile(self, levels: FloatArray) -> FloatArray:
        """The multiples below which these shares of the law lie."""
        if not self.sd:
            return np.full(np.shape(levels), self.level)
        return gammaincinv((self.level / self.sd) ** 2, levels) * self.sd**2 / self.level

    def __repr__(self) -> str:
        weight = "" if self.credibility is None else f"; credibility {self.credibility:.0%}"
        low, high = np.sort(all_values(self.factor))[[0, -1]]
        size = f"{low:.3f} of the basis"
        if low < high:
            size = f"{low:.3f} to {high:.3f} of the basis by age"
        return f"<Adjustment: {size}, give or take {self.sd:.3f}{weight}>"


#: One for the whole fund, or one for each sex.
Adjustments = Adjustment | Mapping[str, Adjustment]


def adjustments_for(given: Adjustments | None, sexes: Sequence[str]) -> list[Adjustment]:
    """That of each sex; none, if none was given."""
    if given is None:
        return []
    found = [given.get(sex) if isinstance(given, Mapping) else given for sex in sexes]
    if len(kept := [one for one in found if isinstance(one, Adjustment)]) < len(sexes):
        raise MortlibError(
            "adjustment is an Adjustment, such as experience.adjustment(data) gives, or a mapping "
            f"with one for each of {', '.join(sexes)}; not {given!r}."
        )
    return kept


def draw_factors(
    adjustments: Sequence[Adjustment], n_paths: int, rng: np.random.Generator
) -> list[FloatArray]:
    """Evenly spaced quantiles in random order. Sexes that share an adjustment share its draws."""
    levels = (np.arange(n_paths) + 0.5) / n_paths
    drawn = {one: rng.permutation(one.quantile(levels)) for one in adjustments}
    return [drawn[one] for one in adjustments]
