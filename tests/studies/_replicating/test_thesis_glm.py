import numpy as np

import mortlib as ml
from mortlib.studies._replicating.thesis_glm import life_tables


def test_rebuilt_life_tables_are_hmds_own():
    data = ml.load("us-hmd", sex="male", years=(2005, 2007))
    rebuilt = life_tables(ml.MortalityData.from_rates(data.rates, open_age=110, sex="male"))
    assert np.abs(rebuilt.deaths - life_tables(data).deaths).max(axis=None) <= 1
