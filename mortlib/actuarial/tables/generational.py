"""A base table with future improvements: the actuary's own basis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.bases import keys_for, sex_of
from mortlib.actuarial.engine.improved import Generational, Link, reduced
from mortlib.actuarial.engine.lifelines import OLD_ENOUGH, Lifeline
from mortlib.actuarial.engine.sources import first_projected
from mortlib.actuarial.tables.scales import (
    PENSION_AGES,
    as_scale,
    beyond_the_scale,
    reduction_factors,
)
from mortlib.actuarial.tables.single_ages import all_ages, single_age_q
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.data.loading import load_projection
from mortlib.data.mortality_data import SEX_IN_WORDS
from mortlib.data.scales import Scale
from mortlib.data.surfaces import labelled
from mortlib.forecast import Forecast
from mortlib.forecast.closing import OLDEST_AGE
from mortlib.forecast.improvements import earlier_q, observed_years

# A scale's last rates go on to this year, which serves anyone who is born by 2090.
_LAST_YEAR = 2200
# A year is a shock if its mortality at pension ages is this far above the lowest of a few before.
_LEAST_SHOCK, _YEARS_BEFORE = 0.06, 3


def generational(table: Any, scale: Any = None, **options: Any) -> Any:
    r"""A base table with future improvements, as a :class:`Forecast` that is followed by cohort.

    A scale :math:`f` improves the table of year :math:`b` to
    :math:`q_{x,t} = q_{x,b} (1 - f_{x,b+1}) \cdots (1 - f_{x,t})`. Every contract, fund and life
    table takes the result, and gives one value for each of its paths. Give them ``year=``, the
    valuation year. Printing the result shows what was assumed.

    :param table: What :func:`load` returns, or a mapping of such by sex, which gives a mapping.
        The base year is the table's last. Without a scale, it is a projection by age and year,
        or its file, and is taken as it stands.
    :param scale: One yearly rate, such as 0.015; rates at some ages, as in ``{80: 0.015, 110: 0}``;
        a file, DataFrame or Series by age, or by age and year, whose last year's rates go on; or a
        :class:`Forecast`, whose improvements are applied path by path. It may be a mapping by sex.
    :param options: The reading options of :func:`load`, for the scale if there is one, and
        otherwise for the projection. ``population`` also picks one of several forecasts.

    >>> import mortlib as ml
    >>> table = ml.load("denmark", sex="male", years=(2012, 2012))
    >>> ml.annuity_due(generational(table, 0.015), 65, 0.02, year=2027).round(2).tolist()
    [17.15]
    """
    if isinstance(table, Mapping):
        return {key: _one(one, scale, sex_of(key), dict(options)) for key, one in table.items()}
    return _one(table, scale, None, options)


def _one(table: Any, scale: Any, sex: str | None, options: dict[str, Any]) -> Generational:
    if isinstance(table, Forecast):
        raise MortlibError(
            "The first argument is the base table, and a forecast is a scale for it: "
            "ml.generational(table, forecast). A forecast is also a basis as it stands."
        )
    if not isinstance(table, MortalityData):
        if scale is not None:
            raise MortlibError(
                f"With a scale, the table is what ml.load returns, not {type(table).__name__}. "
                'Read it first, as in ml.generational(ml.load(file, "male", year=2014), scale).'
            )
        table, options = load_projection(table, **{"sex": sex} | options), {}
    sex = options.pop("sex", sex or table.sex) if scale is not None else table.sex
    if isinstance(scale, Mapping) and any(isinstance(key, str | tuple) for key in scale):
        scale = scale[keys_for(scale, [sex], options.pop("population", None))[0]]
    if isinstance(scale, MortalityData) or hasattr(scale, "simulate") or hasattr(scale, "fit"):
        raise MortlibError(
            "Data, a model or a fit is not yet an improvement scale, but its forecast is. Give "
            "model.fit(data).project(80), or the fit's simulate(80), as the scale."
        )
    if scale is not None and not isinstance(scale, Forecast):
        return _by_scale(table, as_scale(scale, all_ages(table), sex, **options))
    if options:
        raise MortlibError(f"No file is read here, so leave out {', '.join(options)}.")
    return _as_it_stands(table) if scale is None else _by_forecast(table, scale)


def _as_it_stands(table: MortalityData) -> Generational:
    if len(table.years) < 2:
        raise MortlibError(
            f"{table.label} has the one year {table.years[0]}, so it is no projection. Give a "
            "scale, as in ml.generational(table, 0.015); a scale of 0 means no improvement."
        )
    years = table.years[table.years >= (first_projected(table) or 0)]
    return _of_one_path(table, single_age_q(table, years), years, table.label, [])


def _by_scale(table: MortalityData, scale: Scale) -> Generational:
    year, ages = int(table.years[-1]), all_ages(table)
    own = table.years[table.years >= (first_projected(table) or year)]
    later = np.arange(year, max(_LAST_YEAR, year + OLDEST_AGE) + 1)
    improved = reduced(_base_q(table), reduction_factors(scale, ages, later))
    return _of_one_path(
        table,
        np.hstack([single_age_q(table, own[:-1]), improved]),
        np.append(own[:-1], later),
        f"{table.label}, {year}, with {scale.name}",
        beyond_the_scale(scale, ages[0], table.ages[-1]),
    )


def _of_one_path(
    table: MortalityData, q: FloatArray, years: IntArray, label: str, notes: list[str]
) -> Generational:
    earlier = table.select(years=(None, years[0] - 1)) if table.years[0] < years[0] else None
    return Generational(
        **_about(table),
        label=label,
        years=years,
        n_paths=1,
        notes=tuple(notes),
        observed=earlier,
        _draw=lambda paths, rng: q[np.newaxis],
        _entropy=0,
    )


def _by_forecast(table: MortalityData, forecast: Forecast) -> Generational:
    year, ages = int(table.years[-1]), all_ages(table)
    if year > forecast.years[-1]:
        raise MortlibError(
            f"The table is for {year}, and the forecast ends before it, in {forecast.years[-1]}. "
            f"Simulate with horizon={year - forecast.years[0] + OLD_ENOUGH - ages[0]} or more."
        )
    between = np.arange(year, forecast.years[0])
    population = earlier_q(forecast, between)
    anchor = population[:, :1] if between.size else None
    link = Link(year, _base_q(table), int(ages[0]), table.sex, anchor)
    earlier = None
    if between.size:
        q = link.improved(forecast, population[np.newaxis])[0]
        earlier = MortalityData.from_q(labelled(q, ages, between), name=table.name, sex=table.sex)
    doubts = _doubts(table, forecast)
    for words in doubts if forecast._warns else ():
        warn(words)
    basis = Generational(
        **_about(table),
        label=f"{table.label}, {year}, with the improvements of {forecast.label}",
        years=forecast.years,
        n_paths=1,
        notes=(*_assumed(table, forecast), *doubts, *forecast.notes),
        failed_refits=forecast.failed_refits,
        observed=earlier,
        _inherited=forecast.flags if forecast._warns else (),
        _link=link,
        _draw=forecast._draw,
        _entropy=0,
    )
    return replace(basis.following(forecast), _warns=forecast._warns)


def _assumed(table: MortalityData, forecast: Forecast) -> list[str]:
    """What the forecast alone does not give, and where it was taken from."""
    year, start, known = int(table.years[-1]), int(forecast.years[0]), observed_years(forecast)
    notes = []
    if known.size and year < start:
        whose = forecast.observed.label if forecast.observed else "the population"
        notes.append(
            f"From {max(known[0], year)} to the forecast's start in {start}, the table takes the "
            f"past improvements of {whose}, smoothed over ages."
        )
    if table.ages[0] < forecast.ages[0]:
        notes.append(
            f"Ages under {forecast.ages[0]}, where the forecast starts, improve as that age does."
        )
    return notes


def _doubts(table: MortalityData, forecast: Forecast) -> list[str]:
    """Why this forecast may not suit this table."""
    year, known = int(table.years[-1]), observed_years(forecast)
    doubts = []
    if {table.sex, forecast.sex} == {"female", "male"}:
        doubts.append(
            f"A table of {SEX_IN_WORDS[table.sex]} is given the improvements of "
            f"{SEX_IN_WORDS[forecast.sex]}. Give a forecast of the table's own sex."
        )
    if year < (first := int(np.append(known, forecast.years[0])[0])):
        doubts.append(
            f"The forecast has no data for {spans(range(year, first))}, so the table is brought "
            "through those years at the improvement rates of the forecast's first ten years. "
            f"Fit the model to data from {year} on, and the observed ones are used."
        )
    elif year in known[_YEARS_BEFORE:] and not _is_observed(table, forecast):
        youngest, oldest = (max(age - forecast.ages[0], 0) for age in PENSION_AGES)
        years = np.arange(year - _YEARS_BEFORE, year + 1)
        levels = np.log(earlier_q(forecast, years)[youngest : oldest + 1]).mean(axis=0)
        if (excess := np.expm1(levels[-1] - levels[:-1].min())) > _LEAST_SHOCK:
            doubts.append(
                f"In {year}, the table's year, the population's mortality was {excess:.0%} above "
                f"that of {years[levels.argmin()]}, and its fall from there counts as improvement. "
                "If the table leaves out that excess, its projected rates are too low: give it the "
                f"year {years[levels.argmin()]}, with year= in ml.load."
            )
    return doubts


def _is_observed(table: MortalityData, forecast: Forecast) -> bool:
    """Whether the table holds its year's own deaths, and so any excess of that year."""
    same = forecast.observed is not None and forecast.observed.code == table.code != "own-data"
    return same or table.deaths is not None


def _base_q(table: MortalityData) -> FloatArray:
    q = single_age_q(table, table.years[-1:])[:, 0]
    if np.isnan(q).any():
        raise DataError(
            f"{table.label} lacks rates at ages {spans(all_ages(table)[np.isnan(q)])} in "
            f"{table.years[-1]}, its last year, which is the base. Select other ages or years."
        )
    return q


def _about(table: MortalityData) -> dict[str, Any]:
    fullest = table.rates.count().iloc[::-1].idxmax()
    line = Lifeline.of(table, None, int(fullest), "period")
    return {
        "table": table,
        "top_age": line.curve_start - 1,
        "ages": line.ages,
        "widths": np.ones(len(line.ages)),
        "sex": table.sex,
        "drawn": "q",
    }
