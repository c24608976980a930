"""Estimate the shape of old-age mortality, and its error on populations that were left out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mortlib._core.types import FloatArray
from mortlib.forecast import old_age_shape as shape
from mortlib.forecast.closing import OLDEST_AGE, closed_year, kannisto
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table

#: HMD's parts and wholes that would count the same people twice are left out.
DISTINCT_CODES = (
    "AUT BEL BLR CHE CHL DEUTNP DNK ESP EST FIN FRATNP GBRTENW GBR_NIR GBR_SCO GRC HKG HRV HUN IRL "
    "ISL ISR ITA JPN KOR LTU LUX LVA NLD NOR RUS SVK SVN SWE UKR USA"
)
#: Each estimate rests on the thirty years up to one of these.
UNTIL = (1899, 1929, 1959, 1979, 1989, 1999, 2009, 2019)
_YEARS = 30
_YOUNGEST = 60
_SHOWN = (70, 79, 89)
# The step in log rates by which an error in life expectancy is turned into one in rates.
_STEP = 0.1


def record(sources: Sources) -> Iterator[Table]:
    """The coefficients, the doubt that warnings use, and each population's error in e65."""
    sources.require(DISTINCT_CODES.split())
    tables = _complete_tables(sources)
    years = tables.index.get_level_values("year")
    fits, errors, trial = {}, {}, {}
    for until in UNTIL:
        known = tables[(years <= until) & (years > until - _YEARS)]
        for top in range(shape.BORROWING[0], shape.HIGHEST_TRIED + 1):
            if top in shape.BORROWING:
                for age, row in zip(shape.corners(top), estimate(known, top), strict=True):
                    fits[until, top, int(age)] = row
            closed = closed_from_the_others(known, top)
            errors[until, top] = known.index.unique("population").size, _doubt(known, closed, top)
            if until == UNTIL[-1] and top in _SHOWN:
                error = pd.Series(_expectancy(closed, 65) - _expectancy(known, 65), known.index)
                trial[f"e65_error_from_{top}"] = error.groupby(["population", "sex"]).last()
    yield Table("old-ages", _frame(fits, shape.PREDICTORS), rtol=1e-3, atol=1e-4)
    yield Table("old-ages-errors", _frame(errors, ["populations", "doubt"]), rtol=0.01, digits=3)
    last = pd.DataFrame(trial).round(3)
    releases = last.index.get_level_values("population").map(sources.read)
    yield Table("old-ages-trial", last.assign(source=releases), atol=0.005)


def estimate(tables: pd.DataFrame, top: int) -> FloatArray:
    """Corners by predictors: least squares on the logits of the ages from ``top`` + 1 to 100."""
    ages = np.arange(top + 1, int(shape.corners(top)[-1]) + 1)
    logits = logit(tables[ages].to_numpy().clip(*shape.RATES_WITH_A_LOGIT))
    by_age = np.linalg.lstsq(_predictors(tables, top)[..., 0], logits)[0]
    weights = [np.interp(ages, shape.corners(top), unit) for unit in np.eye(4)]
    return np.linalg.lstsq(np.transpose(weights), by_age.T)[0]


def closed_from_the_others(tables: pd.DataFrame, top: int) -> pd.DataFrame:
    """Each population's tables cut at ``top``, and closed by what the others show."""
    closed, ages = tables.to_numpy(copy=True), np.arange(top + 1, OLDEST_AGE + 1)
    if top in shape.BORROWING:
        codes, lines = tables.index.get_level_values("population"), _predictors(tables, top)
        for code in codes.unique():
            at_corners = estimate(tables[codes != code], top) @ lines[codes == code]
            closed[codes == code, -len(ages) :] = expit(shape.broken_line(at_corners, top, ages))
    else:
        closed[:, -len(ages) :] = kannisto(tables[_last_ages(top)], _last_ages(top), ages)
    return pd.DataFrame(closed, tables.index, tables.columns)


def _complete_tables(sources: Sources) -> pd.DataFrame:
    """Rates at ages 60 to 130, closed as HMD closes them: a row for each population, sex, year."""
    rows = {}
    for code in DISTINCT_CODES.split():
        for sex in ("female", "male"):
            data = sources.load(code, sex, ages=(_YOUNGEST, None))
            for year in data.select(ages=(None, 84)).complete_years().tolist():
                if UNTIL[0] - _YEARS < year <= UNTIL[-1]:
                    rows[code, sex, year] = closed_year(data, year, OLDEST_AGE)[0]
    index = pd.MultiIndex.from_tuples(rows, names=["population", "sex", "year"])
    return pd.DataFrame(np.array(list(rows.values())), index, range(_YOUNGEST, OLDEST_AGE + 1))


def _last_ages(top: int) -> np.ndarray:
    return np.arange(top - shape.AGES_FITTED + 1, top + 1)


def _predictors(tables: pd.DataFrame, top: int) -> FloatArray:
    ages = _last_ages(top)
    return shape.predictors(tables[ages].to_numpy()[..., np.newaxis], ages, top)


def _expectancy(tables: pd.DataFrame, age: int) -> FloatArray:
    m = tables.loc[:, age:].to_numpy().clip(max=2)
    return 0.5 + np.cumprod(1 - m / (1 + m / 2), axis=1).sum(axis=1)


def _doubt(known: pd.DataFrame, closed: pd.DataFrame, top: int) -> float:
    """The 99% quantile of the common error in log rates that matches the error in e(top + 1)."""
    true, given, stepped = (
        np.log(_expectancy(tables, top + 1)) for tables in (known, closed, closed * np.exp(_STEP))
    )
    return float(np.quantile(np.abs(_STEP * (true - given) / (stepped - given)), 0.99))


def _frame(rows: dict, columns: list[str]) -> pd.DataFrame:
    names = ["until", "top_age", "age"][: len(next(iter(rows)))]
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=names), columns)
