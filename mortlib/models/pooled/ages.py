"""The model lives on single ages. This carries it to any data's own ages, and back."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from scipy.special import expit

from mortlib._core.types import BoolArray, FloatArray
from mortlib.data import MortalityData

#: The middle of each single age. Older ages count as the last.
GRID = np.linspace(0.5, 110.5, 111)
#: Edges of the bands in which the pool's level and pace are kept.
BANDS = np.array([0, 1, *range(5, 101, 5)])
BAND_MIDDLES = (BANDS[1:] + BANDS[:-1]) / 2
#: Edges of the broad groups in which volatility and shocks are measured.
GROUPS = np.array([1, 15, 40, 60, 75, np.inf])
GROUP_MIDDLES = np.array([8, 27, 50, 67, 82])
GROUP_NAMES = ("1-14", "15-39", "40-59", "60-74", "75+")

_WIDEST_IN_A_BAND = 5
# Person-years at one age: beyond this, the chance of who dies no longer matters.
_LARGEST_SIZE = 1e7
_SIZE_MEMORY = 0.9
_BY_AGE = ("deaths", "exposures", "people")


def standard(ages: ArrayLike) -> FloatArray:
    """A fixed curve of death rates. Ratios to it can be added over ages, and interpolated."""
    return expit(0.11 * (np.maximum(ages, 30) - 101))


def profile(line: tuple[ArrayLike, ArrayLike]) -> FloatArray:
    """A broken line at each single age."""
    return np.interp(GRID, np.asarray(line[0]), np.asarray(line[1]))


def between(knots: ArrayLike, at: FloatArray = GRID) -> FloatArray:
    """The matrix that interpolates values at ``knots``, holding them level beyond the ends."""
    return np.array([np.interp(at, np.asarray(knots), unit) for unit in np.eye(np.size(knots))]).T


@cache
def bumps(spacing: float) -> FloatArray:
    """Cubic B-splines, scaled so that standard normal weights give each age a variance of one."""
    far = np.abs(GRID[:, np.newaxis] / spacing - np.arange(-1, GRID[-1] / spacing + 2))
    values = np.where(far < 1, 2 / 3 - far**2 + far**3 / 2, np.maximum(2 - far, 0) ** 3 / 6)
    return values / np.linalg.norm(values, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Cells:
    """Deaths and exposures, (..., ages, years), with zeros where nothing is known."""

    deaths: FloatArray
    exposures: FloatArray
    #: Ages by single ages: each one's share of the person-years in the interval.
    people: FloatArray
    #: Which intervals have no upper end.
    is_open: BoolArray
    #: Whether some exposures are inferred from the roughness of the rates.
    inferred: bool

    @classmethod
    def of(cls, data: MortalityData) -> Self:
        """The cells of ``data``. Only the first year's can depend on a later year's."""
        starts = np.minimum(data.ages, GRID[-1] - 0.5)[:, np.newaxis]
        inside = (starts < GRID) & (starts + data.widths[:, np.newaxis] > GRID)
        alive = inside * np.exp(-1.5 * standard(GRID).cumsum())
        rates = data.rates.to_numpy()
        known = np.isfinite(rates)
        exposures = np.full(rates.shape, np.nan)
        if data.exposures is not None:
            exposures = data.exposures.to_numpy()
        if inferred := bool((known & np.isnan(exposures)).any()):
            exposures = np.where(np.isnan(exposures), _exposures_implied(data), exposures)
        exposures = np.where(known, exposures, 0)
        people = alive / alive.sum(axis=1, keepdims=True)
        deaths = np.where(known, rates, 0) * exposures
        return cls(deaths, exposures, people, np.isinf(data.widths), inferred)

    def from_row(self, first: int) -> Self:
        """The older ages."""
        tables = {name: getattr(self, name)[..., first:, :] for name in _BY_AGE}
        return replace(self, is_open=self.is_open[first:], **tables)

    def next_year(self, rates: FloatArray) -> Self:
        """One year in which ``rates``, of shape (..., ages), are seen on the last exposures."""
        exposures = self.last_exposures * np.isfinite(rates)
        deaths = np.nan_to_num(rates) * exposures
        return replace(self, deaths=deaths[..., np.newaxis], exposures=exposures[..., np.newaxis])

    @property
    def last_exposures(self) -> FloatArray:
        """At each age, the latest person-years that are known; at least one."""
        latest = (self.exposures > 0).cumsum(axis=1).argmax(axis=1)
        return np.maximum(self.exposures[np.arange(len(latest)), latest], 1)

    def lasting_weights(self, hazard: FloatArray) -> FloatArray:
        """Ages by single ages: how a lasting change in the log of ``hazard`` moves each log rate.

        An open group's rate is one over its life expectancy. As mortality falls the group grows
        older, so its rate falls by much less than that of any age in it.
        """
        inside = self.people > 0
        lived = inside * np.exp(hazard / 2 - (inside * hazard).cumsum(axis=1))
        still_to_live = lived[:, ::-1].cumsum(axis=1)[:, ::-1] - lived / 2
        elasticity = inside * hazard * still_to_live / lived.sum(axis=1, keepdims=True)
        return np.where((self.is_open & ~self.narrow)[:, np.newaxis], elasticity, self.dying)

    @cached_property
    def dying(self) -> FloatArray:
        """As ``people``, for the deaths. A group's log rate moves by this mean of its ages'."""
        deaths = self.people * standard(GRID)
        return deaths / deaths.sum(axis=1, keepdims=True)

    @property
    def narrow(self) -> np.ndarray:
        """Which intervals are short enough for their mix of ages to be known."""
        return (self.people > 0).sum(axis=1) <= _WIDEST_IN_A_BAND

    def in_bands(self) -> tuple[FloatArray, FloatArray]:
        """Deaths in each band, and those that the standard rates would give."""
        return self._added(BANDS, self.narrow)

    def in_groups(self) -> tuple[FloatArray, FloatArray]:
        """The same in each broad group."""
        return self._added(GROUPS, True)

    def _added(self, edges: np.ndarray, rows: np.ndarray | bool) -> tuple[FloatArray, FloatArray]:
        which = np.searchsorted(edges, self.dying @ GRID, side="right") - 1
        adding = (which == np.arange(len(edges) - 1)[:, np.newaxis]) & rows
        return adding @ self.deaths, (adding * (self.people @ standard(GRID))) @ self.exposures


def _exposures_implied(data: MortalityData) -> FloatArray:
    """The stationary population in which chance would make the rates as rough as they are.

    Twice the root of a rate has variance one over the exposure. A difference over years of a
    second difference over ages removes all that is smooth, and leaves twelve times that variance.
    """
    rates, spans = data.rates.to_numpy(), np.minimum(data.widths, _WIDEST_IN_A_BAND)[:, np.newaxis]
    hazard = np.nan_to_num(rates, posinf=0).clip(max=1) * spans
    lived = spans * np.exp(hazard / 2 - hazard.cumsum(axis=0))
    roughness = np.diff(np.diff(2 * np.sqrt(rates), 2, axis=0)) ** 2 * lived[1:-1, 1:] / 12
    # Childhood is not smooth in age, and publishers smooth the oldest ages.
    adult = (data.ages[1:-1] >= 20) & (data.ages[1:-1] < 80)
    roughness = roughness[adult] if adult.any() else roughness
    seen = np.isfinite(roughness)
    sums = np.array([np.where(seen, roughness, 0).sum(axis=0), seen.sum(axis=0)])
    total, count = lfilter([1], [1, -_SIZE_MEMORY], sums) if sums.size else np.zeros((2, 1))
    size = 1 / np.maximum(total / np.maximum(count, 1e-9), 1 / _LARGEST_SIZE)
    return lived * np.append(size[0], size)[: rates.shape[1]]
