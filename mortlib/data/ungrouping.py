r"""From age groups to single ages, by a penalized composite link model.

A group's death rate is the mean of the rates :math:`e^{\eta_x}` at its single ages, weighted by
their exposures. The curve :math:`\eta` is fitted to the groups' rates, with a penalty on rough
departures from the usual shape of human mortality. Exposures follow the life table's stationary
population times a smooth factor. Each group is then scaled to its own deaths and exposure.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.checks import check_whole
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data.axes import OLDEST_AGE
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.data.mortality_data import MortalityData
from mortlib.data.surfaces import labelled

# Rounded log rates of France, Italy and Sweden together, in 1900-09 and from 2010 (HMD). Other
# populations are taken to lie near a blend of the two, with one blend for the young and another
# for the old. The last age continues the curve by judgement.
_AGE, _HIGH, _LOW = np.transpose(
    [
        (0, -1.8, -5.7),
        (1, -3.05, -8.35),
        (2, -3.65, -8.85),
        (4, -4.5, -9.25),
        (7, -5.4, -9.55),
        (10, -5.85, -9.55),
        (12, -5.75, -9.45),
        (15, -5.5, -8.8),
        (18, -5.2, -8.1),
        (20, -5.05, -7.95),
        (30, -4.9, -7.65),
        (40, -4.65, -7.0),
        (50, -4.25, -6.0),
        (60, -3.6, -5.1),
        (70, -2.7, -4.3),
        (80, -1.8, -3.2),
        (90, -1.05, -1.95),
        (100, -0.55, -0.9),
        (110, -0.3, -0.35),
        (OLDEST_AGE, -0.1, -0.1),
    ]
)
_ROUNDS = 6
_THINNING = 0.1
# The variance of a group's log rate: the least, and that of a group which says nothing.
_EXACT, _UNKNOWN = 1e-6, 1e6


def ungroup(data: MortalityData, *, open_age: int = 110) -> MortalityData:
    """The same data by single years of age, with each group's deaths and exposure kept.

    Within each group the rates follow a smooth curve, which keeps the peak of infant mortality.
    An open group such as 80+ is spread over the ages up to ``open_age``. Without counts, each
    group keeps its death rate in the life table's stationary population or, if the data were given
    as probabilities, its probability of dying. Data that have nothing to split come back as they
    are.

    >>> import mortlib as ml
    >>> grouped = ml.load("denmark", sex="male").group_ages(range(50, 95, 5))
    >>> deaths = ungroup(grouped).deaths[2012]
    >>> deaths.loc[75:79].round().tolist(), float(grouped.deaths.loc[75, 2012])
    ([681.0, 716.0, 749.0, 775.0, 792.0], 3713.0)
    """
    if not isinstance(data, MortalityData):
        raise MortlibError(
            f"ungroup takes a MortalityData, such as ml.load gives, not {type(data).__name__}."
        )
    if check_whole("open_age", open_age, 0) > OLDEST_AGE:
        raise MortlibError(f"open_age can be {OLDEST_AGE} at most, not {open_age}.")
    rates = data.rates.to_numpy().T
    by_q = data.given_as_q
    # A probability of 1, or a missing rate, says nothing of the ages in an open group.
    spread = not by_q and (rates[:, -1] > 0).any()
    grid = _Grid.of(data.ages, data.widths, int(open_age) if spread else 0)
    if len(grid.ages) == len(data.ages):
        return data

    deaths, exposures = (
        np.full(rates.shape, np.nan) if frame is None else frame.to_numpy().T
        for frame in (data.deaths, data.exposures)
    )
    of_deaths, of_exposure = _shares(grid, rates, deaths, exposures, by_q)
    single = (grid.spread(rates) * of_deaths / of_exposure).T
    about = (grid.ages, grid.widths, data.sex)
    if by_q:
        split = grid.spread(np.isfinite(data.widths) & (data.widths > 1))[:, np.newaxis]
        single = np.where(split, rates_from_q(-np.expm1(-single), *about), single)
    frames: dict[str, Any] = {"rates": single, "q": q_from_rates(single, *about)}
    whole = grid.spread(grid.sizes == 1)
    frames["q"][whole] = data.q.to_numpy()[grid.sizes == 1]
    if data.deaths is not None:
        frames["deaths"] = (grid.spread(deaths) * of_deaths).T
        frames["exposures"] = (grid.spread(exposures) * of_exposure).T
    frames = {name: labelled(values, grid.ages, data.years) for name, values in frames.items()}
    note = (
        f"The single ages from {grid.ages[~whole][0]} to {grid.ages[~whole][-1]} were estimated "
        "from age groups, so they vary less than observed ones would."
    )
    return replace(data, widths=grid.widths, notes=(*data.notes, note), _lookup=None, **frames)


def single_age_rates(
    rates: ArrayLike, ages: IntArray, widths: FloatArray
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Central rates by single ages, with those ages and their widths, for many tables at once.

    The age axis is the last but one, as in paths by ages by years. Each closed group keeps its rate
    in the stationary population; single ages and an open group stay as they are. One linear map
    serves every table, so that a path's result does not depend on the other paths.
    """
    grid, given = _Grid.of(ages, widths, 0), np.asarray(rates, dtype=float)
    if len(grid.ages) == len(ages):
        return given, ages, widths
    grouped = np.moveaxis(given, -2, -1)
    usual = grid.shares(np.exp(grid.usual))
    even = 1 / grid.spread(grid.sizes)
    # The mean log rate of a group, weighted by its deaths, exceeds the log of its mean rate.
    excess = grid.sums(usual * np.log(usual / even))
    means = grid.by_group(usual)
    across = means @ grid.of_rates
    noise = np.where(np.isfinite(widths), 100 * _EXACT, _UNKNOWN)
    gain = np.linalg.solve(across @ means.T + np.diag(noise), across)
    gaps = np.log(np.where(grouped > 0, grouped, np.nan)) + excess - grid.sums(usual * grid.usual)
    shape = np.exp(grid.usual + _filled(gaps) @ gain)
    single = shape * grid.spread(grouped / grid.sums(shape * even))
    for _ in range(2):
        weights = grid.shares(_stationary(np.nan_to_num(single), grid.widths))
        single = shape * grid.spread(grouped / grid.sums(shape * weights))
    return np.moveaxis(single, -1, -2), grid.ages, grid.widths


@dataclass(frozen=True, eq=False)
class _Grid:
    """Single ages, and how many of them each group has. Arrays have their ages on the last axis."""

    ages: IntArray
    widths: FloatArray
    sizes: IntArray

    @classmethod
    def of(cls, ages: IntArray, widths: FloatArray, open_age: int) -> Self:
        sizes = np.where(np.isinf(widths), max(open_age - ages[-1], 0) + 1, widths).astype(np.int64)
        single = np.ones(sizes.sum())
        single[-1] = np.inf if np.isinf(widths[-1]) else 1
        return cls(ages[0] + np.arange(sizes.sum()), single, sizes)

    def spread(self, by_group: np.ndarray) -> np.ndarray:
        return np.repeat(by_group, self.sizes, axis=-1)

    def sums(self, by_age: FloatArray) -> FloatArray:
        return np.add.reduceat(by_age, np.cumsum(self.sizes) - self.sizes, axis=-1)

    def shares(self, by_age: FloatArray) -> FloatArray:
        return by_age / self.spread(self.sums(by_age))

    @cached_property
    def usual(self) -> FloatArray:
        return self._through((_HIGH + _LOW) / 2)

    @cached_property
    def of_rates(self) -> FloatArray:
        """The inverse of the penalty: the covariance of log rates about the usual shape."""
        gap, young = self._through((_HIGH - _LOW) / 2), np.clip((50 - self.ages) / 30, 0, 1)
        blends = np.outer(gap * young, gap * young) + np.outer(gap * (1 - young), gap * (1 - young))
        # Rates change faster with age among the young, and populations differ least among the old.
        # These sizes were chosen on France, Italy, Sweden and the US, and matter little.
        pace = np.interp(self.ages, [0, 25, OLDEST_AGE], [0, 75, OLDEST_AGE + 50])
        size = np.interp(self.ages, [70, 110], [0.4, 0.1])
        smooth = np.outer(size, size) * _matern(pace / 25)
        return blends + np.outer(gap, gap) + smooth + np.diag(0.02 * (self.ages == 0))

    @cached_property
    def of_exposures(self) -> FloatArray:
        """Likewise for the log of exposures over the stationary population."""
        trend = (self.ages - self.ages.mean()) / 50
        return 100 + np.outer(trend, trend) + _matern(self.ages / 25)

    def by_group(self, by_age: FloatArray) -> FloatArray:
        """Groups by ages: each age's share of its own group, and 0 in the others."""
        return self.spread(np.eye(len(self.sizes))) * self.shares(by_age)[..., np.newaxis, :]

    def _through(self, values: FloatArray) -> FloatArray:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(_AGE, values)(self.ages.clip(max=OLDEST_AGE))


def _shares(
    grid: _Grid, rates: FloatArray, deaths: FloatArray, exposures: FloatArray, by_q: bool
) -> tuple[FloatArray, FloatArray]:
    """Each single age's share of its group's deaths, and of its exposure: years by ages."""
    counted = (deaths >= 0) & (exposures > 0)
    # Half a death keeps a group without any in the fit, with the little weight that it deserves.
    noise = np.where(counted, 1 / (np.abs(deaths) + 0.5), 0)
    rates = np.where(counted & (deaths == 0), 0.5 / np.where(counted, exposures, 1), rates)
    largest = np.where(counted, exposures, 1).max(axis=1, keepdims=True)
    sizes = np.where(counted, exposures / largest, np.nan)
    noise = np.hstack([noise, noise / 10]) + _EXACT
    usual, real = np.exp(grid.usual), counted.any(axis=1, keepdims=True)
    # Those now old met higher rates than today's, so there are fewer than in the life table.
    thinning = real * _THINNING * usual.cumsum().clip(max=8)

    def tables(curve: FloatArray, growth: FloatArray) -> tuple[FloatArray, FloatArray]:
        m = usual * np.exp(curve)
        lived = np.ones_like(m) if by_q else _stationary(m, grid.widths)
        return m, lived * np.exp(growth - thinning)

    curve, growth = np.zeros((2, len(rates), len(grid.ages)))
    for _ in range(_ROUNDS):
        # A Gauss-Newton step for both curves at once: an open group's rate may be low because its
        # people die slowly or because they are young, and only its exposure can tell which.
        m, exposed = tables(curve, growth)
        dying, living = grid.by_group(exposed * m), grid.by_group(exposed)
        totals = grid.sums(exposed)
        fitted = np.hstack([grid.sums(exposed * m) / totals, totals])
        observed = np.hstack([rates, sizes])
        known = observed > 0
        by_growth = np.hstack([dying - living, living])
        # A higher rate also leaves fewer people at all later ages.
        later = by_growth[..., ::-1].cumsum(axis=-1)[..., ::-1] - by_growth / 2
        by_curve = np.hstack([dying, 0 * living]) - (not by_q) * later * _felt(m)[:, np.newaxis]
        by_growth *= np.expand_dims(real, -1)
        working = np.log(np.where(known, observed / fitted, 1))[..., np.newaxis]
        working += by_curve @ curve[..., np.newaxis] + by_growth @ growth[..., np.newaxis]
        one, other = by_curve @ grid.of_rates, by_growth @ grid.of_exposures
        among = one @ by_curve.swapaxes(1, 2) + other @ by_growth.swapaxes(1, 2)
        among += np.where(known, noise, _UNKNOWN)[..., np.newaxis] * np.eye(known.shape[1])
        weights = np.linalg.solve(among, working)
        curve, growth = ((weights * part).sum(axis=1).clip(-30, 30) for part in (one, other))
    m, exposed = tables(curve, growth)
    return grid.shares(exposed * m), grid.shares(exposed)


def _felt(rates: FloatArray) -> FloatArray:
    """Rates held low enough for somebody to reach every age."""
    return rates.clip(1e-12, 2)


def _stationary(rates: FloatArray, widths: FloatArray) -> FloatArray:
    """Years lived at each single age, under a constant force within each."""
    rates = _felt(rates)
    return np.exp(rates - rates.cumsum(axis=-1)) * -np.expm1(-rates * widths) / rates


def _matern(positions: FloatArray) -> FloatArray:
    distance = np.abs(positions[:, np.newaxis] - positions) * np.sqrt(3)
    return (1 + distance) * np.exp(-distance)


def _filled(values: FloatArray) -> FloatArray:
    """Missing values take the one before them on the last axis, or else 0."""
    if not (missing := np.isnan(values)).any():
        return values
    before = np.maximum.accumulate(np.where(missing, 0, np.arange(values.shape[-1])), axis=-1)
    return np.nan_to_num(np.take_along_axis(values, before, axis=-1))
