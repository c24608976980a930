"""A base table with future improvements: the actuary's own basis."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.improved import Generational, Link, reduced
from mortlib.actuarial.engine.lifelines import Lifeline
from mortlib.actuarial.tables.scales import reduction_factors
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.data.mortality_data import SEX_IN_WORDS
from mortlib.data.surfaces import labelled
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE
from mortlib.forecast.improvements import earlier_q, observed_years

# A scale's last rates go on to this year, which serves any life born by 2070.
_LAST_YEAR = 2200
# A year is a shock if its adult mortality is this far above that of the five years before it.
_LEAST_SHOCK, _YEARS_BEFORE, _ADULT = 0.04, 5, (50, 90)


def generational(table: Any, scale: Any = None) -> Any:
    r"""A base table with future improvements, as a :class:`Forecast` that is followed by cohort.

    >>> import mortlib as ml
    """
    if not isinstance(table, MortalityData):
        raise MortlibError(f"The table is what ml.load returns, not {type(table).__name__}.")
    if scale is None:
        return _as_it_stands(table)
    if isinstance(scale, Forecast):
        return _by_forecast(table, scale)
    return _by_scale(table, scale)


def _as_it_stands(table: MortalityData) -> Generational:
    if len(table.years) < 2:
        raise MortlibError(
            f"{table.label} has the one year {table.years[0]}, so it is no projection. Give a "
            "scale, as in ml.generational(table, 0.015); a scale of 0 means no improvement."
        )
    q = _single_age_q(table, table.years)
    return _of_one_path(table, q, table.years, table.years[0], table.label, ())


def _by_scale(table: MortalityData, scale: Any) -> Generational:
    year = int(table.years[-1])
    years = np.arange(year, max(_LAST_YEAR, year + OLDEST_AGE) + 1)
    factors, name, notes = reduction_factors(scale, _ages(table), years, table.sex)
    q = reduced(_single_age_q(table, years[:1])[:, 0], factors)
    return _of_one_path(table, q, years, year, f"{table.label}, {year}, with {name}", notes)


def _of_one_path(
    table: MortalityData, q: FloatArray, years: IntArray, first: int, label: str, notes: tuple
) -> Generational:
    path = q[np.newaxis, :, years >= first]
    return Generational(
        **_about(table),
        label=label,
        years=years[years >= first],
        n_paths=1,
        notes=notes,
        _draw=lambda paths, rng: path,
        _entropy=0,
    )


def _by_forecast(table: MortalityData, forecast: Forecast) -> Generational:
    year = int(table.years[-1])
    if year > forecast.years[-1]:
        raise MortlibError(
            f"The table is for {year}, and the forecast ends before it, in {forecast.years[-1]}. "
            f"Simulate with horizon={year - forecast.years[0] + 110 - table.ages[0]} or more."
        )
    if {table.sex, forecast.sex} == {"female", "male"}:
        warn(
            f"A table of {SEX_IN_WORDS[table.sex]} is given the improvements of "
            f"{SEX_IN_WORDS[forecast.sex]}. Give a forecast of the table's own sex."
        )
    between = np.arange(year, forecast.years[0])
    population = earlier_q(forecast, between)
    link = Link(
        year,
        _single_age_q(table, table.years[-1:])[:, 0],
        int(table.ages[0]),
        population[:, :1] if between.size else None,
    )
    earlier = None
    if between.size:
        q = link.improved(forecast, population[np.newaxis])[0]
        earlier = MortalityData.from_q(labelled(q, _ages(table), between), sex=table.sex)
    basis = Generational(
        **_about(table),
        label=f"{table.label}, {year}, with the improvements of {forecast.label}",
        years=forecast.years,
        n_paths=1,
        notes=(*_assumed(table, forecast), *forecast.notes),
        failed_refits=forecast.failed_refits,
        earlier=earlier,
        _doubts=forecast.flags if forecast._warns else (),
        _link=link,
        _draw=forecast._draw,
        _entropy=0,
    )
    return replace(basis.following(forecast), _warns=forecast._warns)


def _assumed(table: MortalityData, forecast: Forecast) -> list[str]:
    """What the forecast alone does not give, and where it was taken from."""
    year, start, known = int(table.years[-1]), int(forecast.years[0]), observed_years(forecast)
    observed_from = max(int(known[0]), year) if known.size else start
    notes = []
    if year < observed_from:
        notes.append(
            f"The forecast has no data for {spans(range(year, observed_from))}, so the table is "
            "brought through those years at the improvement rate of the forecast's first ten years."
        )
        if forecast._warns:
            warn(f"{notes[0]} A model fitted to data from {year} on would use the observed rates.")
    if observed_from < start and forecast._history:
        notes.append(
            f"From {observed_from} to the forecast's start in {start}, the table takes the past "
            f"improvements of {forecast._history.label}, smoothed over ages."
        )
    if table.ages[0] < forecast.ages[0]:
        notes.append(
            f"Ages under {forecast.ages[0]}, where the forecast starts, improve as that age does."
        )
    return notes


def _about(table: MortalityData) -> dict[str, Any]:
    line = Lifeline.of(table, None, int(table.years[-1]), "period")
    return {
        "table": table,
        "top_age": min(line.curve_start, OLDEST_AGE + 1) - 1,
        "ages": line.ages,
        "widths": np.ones(len(line.ages)),
        "sex": table.sex,
        "drawn": "q",
    }


def _ages(table: MortalityData) -> IntArray:
    return np.arange(table.ages[0], OLDEST_AGE + 1)


def _single_age_q(table: MortalityData, years: IntArray) -> FloatArray:
    """Ages to the oldest, by years."""
    lines = [Lifeline.of(table, None, int(year), "period") for year in years]
    return np.column_stack([line.median_path[1][0] for line in lines])
