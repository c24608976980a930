"""Today's data with two of HMD's revisions undone, as they were when the papers were written."""

import numpy as np

from mortlib._core.errors import DataError
from mortlib.data import MortalityData

EVEN_BIRTHS = "exposures as before 2017"
UNRECOUNTED = f"{EVEN_BIRTHS}, and the cohorts over 80 not yet recounted"

_RECOUNTED_FROM, _ALMOST_EXTINCT_FROM = 80, 90


def with_even_births(data: MortalityData, *, recounted: bool = True) -> MortalityData:
    """The data with the mean of two January populations as exposure, less their last year.

    Until 2017 HMD took births as spread evenly over each year, which makes its exposures nearly
    this mean. Below age 80 it reproduces the English men's rates in the release of 2014.

    Unless ``recounted``, the cohorts aged 80 to 89 at the end also keep, from age 80, the numbers
    that follow from their size at 79. That removes a step at 80 in today's British data, of 6% for
    those born in 1920. The rule was found by trying it on Alai, Ignatieva and Sherris (2019), so it
    is tuned to that paper, and to no other.
    """
    if data.population is None or data.deaths is None:
        raise DataError(f"Replication needs HMD's Deaths and Population files for {data.label}.")
    people, end, age = data.population.copy(), int(data.years[-1]), _RECOUNTED_FROM
    for born in () if recounted else range(end - _ALMOST_EXTINCT_FROM, end - age):
        year = born + age
        rate = data.rates.loc[age - 1 : age, year - 2 : year + 2].to_numpy().mean()
        gap = people.loc[age - 1, year] * np.exp(-rate) - people.loc[age, year + 1]
        for later in range(year + 1, end + 1):
            people.loc[later - 1 - born, later] += gap
    exposures = ((people + people.shift(-1, axis=1)) / 2).iloc[:, :-1]
    return MortalityData.from_counts(
        data.deaths.iloc[:, :-1], exposures, open_age=data.open_age, name=data.name, sex=data.sex
    )
