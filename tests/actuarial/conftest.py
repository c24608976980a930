import numpy as np
import pandas as pd
import pytest

import mortlib as ml


def makeham_survival(age, t):
    """The Standard Ultimate Life Table of Dickson, Hardy and Waters."""
    return np.exp(-0.00022 * t - 2.7e-6 * 1.124**age * (1.124**t - 1) / np.log(1.124))


@pytest.fixture(scope="session")
def makeham():
    return makeham_survival


@pytest.fixture(scope="session")
def standard_table():
    ages = np.arange(20, 131)
    q = 1 - makeham_survival(ages, 1)
    return ml.MortalityData.from_q(pd.DataFrame({2019: q, 2020: q}, index=ages))


@pytest.fixture(scope="session")
def danes():
    return {sex: ml.load("denmark", sex=sex, ages=(40, 89)) for sex in ("female", "male")}
