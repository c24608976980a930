"""Checks on how a forecast's first year joins on to the data."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from mortlib._core.types import FloatArray
from mortlib.forecast.checks.sample import History, Sample

_MOST_JUMP = 1.25
# Standard errors by which a jump must pass that limit, since every age is tried.
_BEYOND_CHANCE = 2.5
# A shock is a rise this far above the trend, as a log and in standard deviations of the steps.
_LEAST_SHOCK, _LEAST_SHOCK_SCORE = 0.05, 3.0
# What is left of it matters from here on: about 1% of an annuity.
_LEAST_KEPT = 0.04
# A level that has stayed raised for longer is no longer a shock.
_LONGEST_SHOCK = 4
_STEPS_USED, _FEWEST_STEPS = 25, 8
_SD_PER_MAD = 1.4826
# One lucky year, or improvements that had already slowed, must not pass for a part of the shock.
_YEARS_FOR_THE_LEVEL, _YEARS_FOR_THE_TREND = 5, 10
# A shock has this many years to fade, and the forecast's own trend is read from as many again.
_YEARS_TO_FADE = 6


@dataclass(frozen=True)
class _Shock:
    #: The columns of the last ordinary year, and of the last year with data.
    before: int
    last: int
    #: How far above the earlier trend the last year's level is, and the forecast's first.
    observed: float
    forecast: float
    #: What is left once it has had time to fade; None if the forecast is too short to tell.
    lasting: float | None


def jumps_off(sample: Sample) -> str:
    """At some age the first year is over 25% from the last observed, by more than chance."""
    if (past := sample.history) is None or not (known := _years_with_data(past)).size:
        return ""
    first, column = sample.median[:, 0], known[-1]
    jumps = _beyond_chance(first, past, column)
    if shock := _shock(sample):
        # A forecast may rightly return to where mortality stood before.
        jumps &= _beyond_chance(first, past, shock.before)
    if not jumps.any():
        return ""
    with np.errstate(divide="ignore"):
        row = np.where(jumps, np.abs(first - np.log(past.rates[:, column])), 0).argmax()
    others = jumps.sum() - 1
    return sample.flag(
        f"The forecast jumps off from the data: the death rate at age {sample.ages[row]} goes "
        f"from {past.rates[row, column]:.2g} in {past.years[column]} to {np.exp(first[row]):.2g} "
        f"in {sample.years[0]}"
        + (f", and the rate moves by over 25% at {others} more of the ages" if others else "")
        + ". The model fits the last year poorly.",
        *['start from the observed rates, with jump_off="observed"'] * (not sample.from_observed),
        "fit fewer ages or only later years",
    )


def keeps_a_shock(sample: Sample) -> str:
    """The data end in or soon after a sudden rise, and the forecast never comes back from it."""
    shock, past = _shock(sample), sample.history
    if not shock or not past or shock.observed < _LEAST_KEPT:
        return ""
    kept = shock.forecast
    # Models with skip_years carry on from where they start. In the others a shock may fade slowly.
    if "skip_years" not in sample.options:
        kept = min(kept, shock.lasting or 0)
    if kept < max(_LEAST_KEPT, shock.observed / 2):
        return ""
    first, last = past.years[shock.before] + 1, past.years[shock.last]
    when = f"and in {last} it still stood" if last > first else "to"
    return sample.flag(
        f"The forecast keeps a shock for ever: mortality leapt in {first} {when} "
        f"{np.expm1(shock.observed):.0%} above its earlier trend, and the forecast does not return "
        "to that trend. If the rise is temporary, life expectancies and annuities are too low.",
        f"fit with skip_years={list(range(first, last + 1))}",
        f"end the data in {first - 1}",
    )


def _years_with_data(past: History) -> np.ndarray:
    return np.flatnonzero((past.rates > 0).mean(axis=0) > 0.5)


def _beyond_chance(log_rates: FloatArray, past: History, column: int) -> np.ndarray:
    """At which ages the rates observed in a year rule out everything within 25% of these."""
    observed, exposures = past.rates[:, column], past.exposures[:, column]
    rates = np.exp(log_rates)
    nearest = observed.clip(rates / _MOST_JUMP, rates * _MOST_JUMP)
    deviance = 2 * exposures * (xlogy(observed, observed / nearest) - observed + nearest)
    # Without counts, chance shows in how each age's rate has moved from year to year.
    recent = past.rates[:, max(column - _STEPS_USED, 0) : column + 1]
    steps = np.ma.masked_invalid(np.diff(np.log(np.where(recent > 0, recent, np.nan))))
    noise = np.ma.filled(steps.std(axis=1), 0) / np.sqrt(2) if steps.size else 0
    gap = np.abs(np.log(np.where(observed > 0, observed / nearest, 1)))
    return np.where(np.isnan(exposures), gap > _BEYOND_CHANCE * noise, deviance > _BEYOND_CHANCE**2)


def _shock(sample: Sample) -> _Shock | None:
    """The earliest leap in the last few years from which mortality has not come back."""
    if (past := sample.history) is None:
        return None
    columns = _years_with_data(past)[-_STEPS_USED - _LONGEST_SHOCK - 1 :]
    rows = np.isfinite(past.rates[:, columns]).all(axis=1)
    if len(columns) <= _FEWEST_STEPS or not rows.any():
        return None
    # Ages count as they do among the living, so that the level follows most deaths.
    first = np.exp(sample.median[rows, 0])
    dead = -np.expm1(-(first * sample.widths[rows]).cumsum())
    weights = np.diff(dead, prepend=0) / first
    ahead = slice(2 * _YEARS_TO_FADE)
    years, n_past = np.append(past.years[columns], sample.years[ahead]), len(columns)
    rates = np.hstack([past.rates[rows][:, columns], np.exp(sample.median[rows, ahead])])
    level = np.log((weights @ rates).clip(1e-100))
    steps = np.diff(level) / np.diff(years)
    for before in range(_FEWEST_STEPS, n_past - 1):
        if years[n_past - 1] - years[before] > _LONGEST_SHOCK:
            continue
        drift, since = steps[:before].mean(), years - years[before]
        spread = _SD_PER_MAD * np.median(np.abs(steps[:before] - np.median(steps[:before])))
        excess = (level - level[before] - drift * since)[before + 1 : n_past]
        if excess[0] > max(_LEAST_SHOCK, _LEAST_SHOCK_SCORE * spread) and min(excess) > _LEAST_KEPT:
            sizes = _sizes(since, level, before, n_past, drift)
            return _Shock(columns[before], columns[-1], *sizes)
    return None


def _sizes(
    since: np.ndarray, level: FloatArray, before: int, n_past: int, drift: float
) -> tuple[float, float, float | None]:
    """A shock's ``observed``, ``forecast`` and ``lasting`` sizes, each on the low side."""

    def line(first: int, stop: int | None) -> FloatArray:
        """The slope of these years' levels, and where their line stood before the shock."""
        return np.polyfit(since[max(first, 0) : stop], level[max(first, 0) : stop], 1)

    start = max(level[before], line(before + 1 - _YEARS_FOR_THE_LEVEL, before + 1)[1])
    trend = max(drift, line(before + 1 - _YEARS_FOR_THE_TREND, before + 1)[0])
    excess = level - start - trend * since
    first, lasting = excess[n_past], None
    if len(level) == n_past + 2 * _YEARS_TO_FADE:
        # What fades is how far the first year lies above the forecast's own later trend.
        settled = np.polyval(line(n_past + _YEARS_TO_FADE, None), since[n_past])
        lasting = first - (level[n_past] - settled)
    return excess[n_past - 1], first, lasting
