import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.models.pooled.ages import standard


@pytest.fixture(scope="session")
def denmark():
    return ml.load("denmark", sex="male", ages=(55, 89))


@pytest.fixture(scope="session")
def simulated():
    """Poisson deaths under rates that fall by ``pace`` a year, times ``shocks`` by year."""

    def make(name, size=1e5, pace=0.02, shocks=None, years=(1950, 1999), sex="male", seed=0):
        ages, years = np.arange(55, 90), np.arange(years[0], years[1] + 1)
        true = pd.DataFrame(np.outer(standard(ages + 0.5), np.exp(-pace * (years - 1970))), ages)
        true.columns = years
        struck = true * pd.Series(shocks or {}, years, dtype=float).fillna(1)
        deaths = 0 * true + np.random.default_rng([seed, *name.encode()]).poisson(size * struck)
        about = {"name": name, "code": name, "sex": sex}
        return ml.MortalityData.from_counts(deaths, 0 * true + size, **about), true

    return make
