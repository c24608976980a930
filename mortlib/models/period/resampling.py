"""Data that could have been observed instead."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, xlogy

from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.data.conversions import q_from_rates, rates_from_q
from mortlib.data.pooling import ratio


@dataclass(frozen=True, eq=False)
class Resampler:
    """Called with a random stream, it gives data like ``data``."""

    data: MortalityData
    #: Gives a plain array, ages by years: deaths or, if the data lack counts, rates.
    draw: Callable[[np.random.Generator], FloatArray]

    def __call__(self, rng: np.random.Generator) -> MortalityData:
        return self.labelled(self.draw(rng))

    def rates(self, drawn: FloatArray) -> FloatArray:
        """The rates of one draw, or of a stack of them."""
        exposures = self.data.exposures
        if exposures is None or not self.data.has_counts:
            return drawn
        return ratio(drawn, exposures.to_numpy())

    def labelled(self, drawn: FloatArray) -> MortalityData:
        data = self.data
        if data.has_counts:
            return data.with_deaths(drawn)
        rates = pd.DataFrame(drawn, data.rates.index, data.rates.columns)
        redrawn = rates.notna() & (rates != data.rates)
        q = data.q.mask(redrawn, q_from_rates(drawn, data.ages, data.widths, data.sex))
        return replace(data, rates=rates, q=q, deaths=None, exposures=None)


def resampler(fit: Any, kind: str) -> Resampler:
    """``"semiparametric"`` or ``"residual"`` resampling, around a fit's data or its predictor."""
    draw = _poisson_deaths(fit.data) if kind == "semiparametric" else _reshuffled_residuals(fit)
    return Resampler(fit.data, draw)


def _poisson_deaths(data: MortalityData) -> Callable[[np.random.Generator], FloatArray]:
    if data.deaths is None or not data.has_counts:
        raise DataError(
            f"A semiparametric bootstrap redraws deaths, and {data.label} lacks counts. "
            'Use "residual", which needs only rates.'
        )
    deaths = data.deaths.to_numpy()
    means, missing = np.nan_to_num(deaths), np.where(np.isnan(deaths), np.nan, 0)
    return lambda rng: rng.poisson(means) + missing


def _reshuffled_residuals(fit: Any) -> Callable[[np.random.Generator], FloatArray]:
    """Reshuffle deviance residuals or, without counts, those of the predictor."""
    data, predictor, link = fit.data, fit.predictor.to_numpy(), fit.link
    grid = (data.ages, data.widths, data.sex)

    def rates_of(values: FloatArray) -> FloatArray:
        return np.exp(values) if link == "log" else rates_from_q(expit(values), *grid)

    if data.has_counts:
        deaths, expected = data.deaths.to_numpy(), rates_of(predictor) * data.exposures.to_numpy()
        cells = np.isfinite(deaths) & (expected > 0)
        residuals = _deviance_residuals(deaths[cells], expected[cells])

        def draw_deaths(rng: np.random.Generator) -> FloatArray:
            drawn = deaths.copy()
            drawn[cells] = _deaths_with(rng.choice(residuals, len(residuals)), expected[cells])
            return drawn

        return draw_deaths

    rates = data.rates.to_numpy()
    with np.errstate(divide="ignore"):
        errors = (np.log(rates) if link == "log" else logit(data.q.to_numpy())) - predictor
    cells = np.isfinite(errors)
    return lambda rng: np.where(
        cells, rates_of(predictor + rng.choice(errors[cells], errors.shape)), rates
    )


def _deviance_residuals(deaths: FloatArray, expected: FloatArray) -> FloatArray:
    half_deviance = xlogy(deaths, deaths / expected) - deaths + expected
    return np.sign(deaths - expected) * np.sqrt(2 * half_deviance.clip(0))


def _deaths_with(residuals: FloatArray, expected: FloatArray) -> FloatArray:
    """The deaths that have these deviance residuals; none, where even none is not low enough."""
    scaled = residuals / np.sqrt(expected)
    # Newton's method on u log u - u + 1 = scaled²/2, which is convex, from the series for its root.
    share = (1 + scaled + scaled**2 / 6).clip(1e-12)
    for _ in range(6):
        slope = np.log(share)
        excess = share * slope - share + 1 - scaled**2 / 2
        share -= np.divide(excess, slope, out=np.zeros_like(share), where=np.abs(slope) > 1e-4)
        share = share.clip(1e-12)
    return np.where(scaled > -np.sqrt(2), share * expected, 0)
