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


def test_refusals(flat, data):
    with pytest.raises(ml.MortlibError, match="horizon of 25 and ages up to 89"):
        ml.longevity_bond(flat, 65, 0.02, term=25)
    with pytest.raises(ml.MortlibError, match="term must be"):
        ml.longevity_bond(flat, 65, 0.02, term=0)
    with pytest.raises(ml.MortlibError, match="needs a Forecast"):
        ml.longevity_bond(data, 65, 0.02, term=5)
