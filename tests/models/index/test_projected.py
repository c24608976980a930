import warnings

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

AGES = {(60, 64): 0.75, (65, 69): 0.25}
COUNTRIES = {"denmark": 0.6, "finland": 0.4}


@pytest.fixture(scope="module")
def nordic():
    return ml.load_many(list(COUNTRIES), ages=(60, 74), years=(1990, 2012))


def unchanging(data):
    """A forecast that repeats the last observed year."""
    table = pd.DataFrame({2013: data.rates[2012], 2014: data.rates[2012]})
    return ml.Forecast.from_table(table, data, label="no change").unchecked()


@pytest.mark.parametrize("quantity", ["rate", "q"])
def test_rates_that_do_not_change_leave_the_index_where_it_was(nordic, quantity):
    index = ml.mortality_index(COUNTRIES, ages=AGES, quantity=quantity)
    paths = index.paths({key: unchanging(data) for key, data in nordic.items()})
    assert list(paths.columns) == [2013, 2014]
    assert paths.to_numpy() == pytest.approx(index.rates[2012], rel=1e-6)


def test_data_without_counts_are_weighted_as_the_index_weights_them():
    data = ml.load("us-hmd", sex="male", ages=(20, 79), years=(1980, 2012))
    index = ml.mortality_index("us-hmd", sexes={"male": 1})
    assert index.paths(unchanging(data)).to_numpy() == pytest.approx(index.rates[2012])


def test_every_path_is_the_weighted_sum_of_its_rates(nordic):
    futures = ml.Joint(ml.LeeCarter()).fit(nordic).simulate(3, 50, seed=1)
    futures = {key: one.unchecked() for key, one in futures.items()}
    index = ml.mortality_index(COUNTRIES, ages={(60, 60): 0.5, (70, 70): 0.5})
    expected = sum(
        COUNTRIES[name] * {"male": 0.65, "female": 0.35}[sex] * one.rates[:, [0, 10]].mean(axis=1)
        for (name, sex), one in futures.items()
    )
    assert np.allclose(index.paths(futures), expected)


def test_forecasts_that_do_not_suit_the_index(nordic):
    index = ml.mortality_index("denmark", ages=AGES)
    apart = {
        data.sex: ml.LeeCarter().fit(data).simulate(2, 20, seed=1).unchecked()
        for data in nordic.select("denmark").values()
    }
    with pytest.warns(ml.MortlibWarning, match="not simulated together"):
        index.paths(apart)
    with pytest.raises(ml.DataError, match=r"one forecast of Denmark \(female\)"):
        index.paths(apart["male"])
    with pytest.raises(ml.DataError, match="age group 20-24"):
        ml.mortality_index("denmark", sexes={"male": 1}).paths(apart["male"])
    with pytest.raises(ml.MortlibError, match="Give a Forecast"):
        index.paths(nordic)
    with warnings.catch_warnings(record=True, action="always") as given:
        index.paths({key: unchanging(one) for key, one in nordic.select("finland").items()})
    assert "index is of Denmark, and its forecast of Finland" in str(given[0].message)
