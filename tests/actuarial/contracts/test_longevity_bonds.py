import pandas as pd
import pytest

import mortlib as ml


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(60, 90))


@pytest.fixture(scope="module")
def flat(data):
    table = pd.DataFrame(0.1, index=data.ages, columns=range(2013, 2033))
    return ml.Forecast.from_table(table, data, label="flat", quantity="q")


def test_constant_mortality_gives_a_geometric_series(flat):
    ratio = 0.9 / 1.03
    assert ml.longevity_bond(flat, 65, 0.03, term=10) == pytest.approx([ratio**10])
    series = ratio * (1 - ratio**10) / (1 - ratio)
    assert ml.longevity_bond(flat, 65, 0.03, term=10, coupons=True) == pytest.approx([series])


def test_coupons_hedge_an_annuity_on_every_path(data):
    forecast = ml.OlivierSmith(copula="gaussian").fit(data).simulate(10, 200, seed=1)
    bond = ml.longevity_bond(forecast, 65, 0.02, term=10, coupons=True)
    assert bond == pytest.approx(ml.annuity_immediate(forecast, 65, 0.02, term=10))


@pytest.mark.parametrize("grouped", [False, True])
def test_it_values_whatever_an_annuity_does(data, grouped):
    """Past the forecast's oldest age the table is closed, and ages may come in groups."""
    data = data.select(ages=(60, 89)).group_ages(range(60, 90, 5)) if grouped else data
    forecast = ml.LeeCarter().fit(data).simulate(45, 20, seed=1).unchecked()
    terms = {"term": 40, "year": 2015}
    bond = ml.longevity_bond(forecast, 70, 0.02, coupons=True, **terms)
    assert bond == pytest.approx(ml.annuity_immediate(forecast, 70, 0.02, **terms))


def test_refusals(flat, data):
    with pytest.raises(ml.MortlibError, match="horizon=25"):
        ml.longevity_bond(flat, 65, 0.02, term=25)
    with pytest.raises(ml.MortlibError, match="term must be"):
        ml.longevity_bond(flat, 65, 0.02, term=0)
    with pytest.raises(ml.MortlibError, match="needs a Forecast"):
        ml.longevity_bond(data, 65, 0.02, term=5)
