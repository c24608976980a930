"""Today's central forecasts: their values, the tests of common sense, and official projections."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortlib.actuarial import Adjustment, Portfolio, annuity_due, life_expectancy
from mortlib.data import MortalityData
from mortlib.forecast.checks import flags_of
from mortlib.forecast.paths import Forecast
from mortlib.models.pooled import Pooled
from mortlib.replication.sources import Sources
from mortlib.studies.pooled.contestants import Contestants
from mortlib.studies.pooled.measures import AGE, DISCOUNT
from mortlib.studies.pooled.trials import PANDEMIC, PENSION_AGES, between

#: Cohort values are for those who are 65 in this year.
YEAR = 2027
_FIRST_YEAR, _TARGET_YEAR, _LAST_YEAR = 1970, 2050, 2095
_OTHER_YOUNGEST, _OPEN_AGES = (0, 30, 65), (85, 80)


class Official(NamedTuple):
    """A published life expectancy of men and of women, and what it is of."""

    population: str
    source: str
    basis: str
    age: int
    year: int
    male: float
    female: float


OFFICIAL = (
    Official("GBR_NP", "ONS, 2024-based", "period", 0, 2049, 82.4, 85.95),
    Official("GBR_NP", "ONS, 2022-based", "cohort", 65, 2023, 19.8, 22.5),
    Official("USA", "Social Security Trustees, 2024", "period", 65, 2050, 20.0, 22.4),
    Official("USA", "Social Security Trustees, 2025", "cohort", 65, 2027, 19.38, 21.96),
    Official("NLD", "Dutch actuaries, AG2020", "cohort", 65, 2021, 20.0, 22.9),
    Official("JPN", "IPSS, 2023", "period", 0, 2070, 85.9, 91.9),
    Official("FRATNP", "United Nations, 2024", "period", 0, 2050, 83.9, 89.1),
    Official("HKG", "United Nations, 2024", "period", 0, 2050, 86.1, 91.4),
)


def todays_values(data: MortalityData, contestants: Contestants) -> pd.DataFrame:
    """A row for each model, from the years since 1970 at ages 55 to 94.

    The first columns use all those years. The changes that follow from other ages, from an open
    group and from half the deaths are measured on the years to 2019.
    """
    rows = {name: _values(model, data) for name, model in contestants.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def official_values(sources: Sources) -> pd.DataFrame:
    """Each official life expectancy beside the model's, from ages 0 to 99 and the years before."""
    rows = {}
    for one in OFFICIAL:
        for sex in ("male", "female"):
            data = between(sources.load(one.population, sex), _FIRST_YEAR, one.year - 2, (0, 99))
            central = _central(Pooled(), data)
            ours = life_expectancy(central, one.age, year=one.year, basis=one.basis)[0]
            rows[one.population, one.source, one.basis, one.age, one.year, sex] = {
                "official": getattr(one, sex),
                "Pooled": ours,
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _values(model: Pooled, data: MortalityData) -> dict[str, float]:
    latest = between(data, _FIRST_YEAR, 9999, PENSION_AGES)
    fit = model.fit(latest)
    central, paths = _central(model, latest), fit.simulate(60, 1000, seed=1).unchecked()
    calm = between(data, _FIRST_YEAR, PANDEMIC - 1)
    pensioners = calm.select(ages=PENSION_AGES)
    usual = _central(model, pensioners)
    period = [
        life_expectancy(usual, AGE, year=year, basis="period")[0]
        for year in (usual.years[0], _TARGET_YEAR)
    ]
    others = [calm.select(ages=(age, PENSION_AGES[1])) for age in _OTHER_YOUNGEST]
    halved = _central(model, pensioners.with_deaths(pensioners.rates * pensioners.exposures / 2))
    values = {
        "last year": int(latest.years[-1]),
        "life expectancy": _expectancy(central),
        "annuity": annuity_due(central, AGE, DISCOUNT, year=YEAR)[0],
        "annuity limit": np.quantile(annuity_due(paths, AGE, DISCOUNT, year=YEAR), 0.995),
        "flagged": float(bool(flags_of(paths._sample))),
        f"gain by {_TARGET_YEAR}": period[1] - period[0],
        "other youngest age": max(
            abs(_expectancy(_central(model, one)) - _expectancy(usual)) for one in others
        ),
        "half the deaths": _liability(halved, 1) / _liability(usual, 0.5) - 1,
    }
    for age in _OPEN_AGES:
        grouped = calm.select(ages=(PENSION_AGES[0], None)).group_ages(range(55, age + 1, 5))
        values[f"groups to {age}+"] = _expectancy(_central(model, grouped)) - _expectancy(usual)
    return values


def _central(model: Pooled, data: MortalityData) -> Forecast:
    return model.fit(data).project(_LAST_YEAR - int(data.years[-1])).unchecked()


def _expectancy(central: Forecast) -> float:
    return float(life_expectancy(central, AGE, year=YEAR)[0])


def _liability(central: Forecast, factor: float) -> float:
    member = Portfolio(pd.DataFrame({"age": [AGE], "sex": [central.sex], "pension": [1.0]}))
    adjustment = Adjustment(factor=factor)
    return float(member.value(central, DISCOUNT, year=YEAR, adjustment=adjustment).total[0])
