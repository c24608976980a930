from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import mortlib as ml
from mortlib.actuarial.contracts.hedges import (
    LongevityBond,
    LongevitySwap,
    QForward,
    SurvivorForward,
)
from mortlib.actuarial.contracts.wang import loaded_means

KINDS = [QForward, SurvivorForward, LongevitySwap]


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(60, 90))


@pytest.fixture(scope="module")
def flat(data):
    table = pd.DataFrame(0.1, index=data.ages, columns=range(2013, 2033))
    return ml.Forecast.from_table(table, data, label="flat", quantity="q").unchecked()


@pytest.fixture(scope="module")
def forecast(data):
    return ml.CBD().fit(data).simulate(50, 400, seed=1).unchecked()


def test_constant_mortality_gives_the_closed_forms(flat):
    terms, v = {"age": 65, "term": 10, "notional": 100}, 1 / 1.03
    assert QForward(**terms, fixed=0.12).value(flat, 0.03) == pytest.approx([2 * v**10])
    forward = SurvivorForward(**terms, fixed=0.3).value(flat, 0.03)
    assert forward == pytest.approx([100 * (0.9**10 - 0.3) * v**10])
    swap = LongevitySwap(**terms, fixed=0.5).value(flat, 0.03)
    assert swap == pytest.approx([100 * sum((0.9**t - 0.5) * v**t for t in range(1, 11))])


def test_cash_flows_fall_in_the_years_whose_deaths_they_follow(forecast):
    flows = QForward(age=70, n_ages=3, term=5, fixed=0.02, notional=-3).cash_flows(forecast)
    assert list(flows.columns) == [2017]
    assert np.allclose(flows[2017], -3 * (0.02 - forecast.q[:, 10:13, 4].mean(axis=1)))
    flows = LongevitySwap(age=70, term=5, fixed=[0.9, 0.8, 0.7, 0.6, 0.5]).cash_flows(forecast)
    alive = (1 - forecast.cohort(70).loc[:, :2017]).cumprod(axis=1)
    assert np.allclose(flows, alive - [0.9, 0.8, 0.7, 0.6, 0.5])
    assert list(flows.columns) == list(range(2013, 2018))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(KINDS), st.integers(60, 100), st.integers(1, 40), st.floats(-0.01, 0.06))
def test_a_fair_contract_is_worth_nothing(forecast, kind, age, term, rate):
    fair = kind(age=age, term=term).priced(forecast)
    assert fair.start == 2013
    assert fair.value(forecast, rate).mean() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_the_holder_gains_from_longer_lives_and_pays_for_that(kind, forecast):
    hedge = kind(age=70, term=10)
    values = hedge.value(forecast, 0.02)
    assert np.corrcoef(values, ml.annuity_due(forecast, 70, 0.02))[0, 1] > 0.5
    # For a nearly normal payment, Wang's premium is the price of risk times its deviation.
    spreads = hedge.cash_flows(forecast).std()
    costs = -hedge.priced(forecast, price_of_risk=0.3).cash_flows(forecast).mean()
    assert costs.to_numpy() == pytest.approx(0.3 * spreads, rel=0.06)


def test_wangs_mean_of_a_lognormal_is_the_closed_form():
    losses = np.exp(0.4 * norm.ppf((np.arange(50_000) + 0.5) / 50_000))[:, np.newaxis]
    assert loaded_means(losses, 0.5) == pytest.approx([np.exp(0.5 * 0.4 + 0.08)], rel=2e-4)


@pytest.mark.parametrize("coupons", [False, True])
def test_the_bond_is_worth_what_the_function_says(forecast, coupons):
    bond = LongevityBond(age=75, term=30, coupons=coupons).priced(forecast, price_of_risk=0.2)
    expected = ml.longevity_bond(forecast, 75, 0.02, term=30, coupons=coupons)
    assert bond.value(forecast, 0.02) == pytest.approx(expected)


def test_a_later_date_drops_past_payments_and_keeps_the_cohort(flat):
    swap = LongevitySwap(age=65, term=5, start=2014, fixed=0.0)
    assert swap.cash_flows(flat, year=2017).iloc[0].to_dict() == pytest.approx(
        {2017: 0.9**4, 2018: 0.9**5}
    )
    assert swap.value(flat, 0.04, year=2018.5) == pytest.approx([0.9**5 / 1.04**0.5])
    assert swap.value(flat, 0.04, year=2019) == [0]
    deferred = sum(0.9**t / 1.04 ** (t + 1) for t in range(1, 6))
    assert swap.value(flat, 0.04) == pytest.approx([deferred])


def test_a_contract_older_than_the_forecast_goes_on_from_its_survivors(flat, data):
    forward = SurvivorForward(age=65, term=10, start=2010, fixed=0.0)
    with pytest.raises(ml.MortlibError, match=r"ml.survival\(data, 65, 3, year=2010"):
        forward.value(flat, 0)
    so_far = ml.survival(data, 65, 3, year=2010, basis="cohort")
    assert replace(forward, survived=so_far).value(flat, 0) == pytest.approx([so_far * 0.9**7])


def test_observed_data_settle_a_contract(data):
    forward = SurvivorForward(age=65, term=10, start=2000, fixed=0.7)
    alive = np.prod([1 - data.q.loc[65 + t, 2000 + t] for t in range(10)])
    assert forward.value(data, 0.02) == pytest.approx([(alive - 0.7) / 1.02**10])


def test_a_hedge_picks_its_index_from_a_mapping(flat, forecast):
    both = {("here", "male"): forecast, ("there", "male"): flat}
    forward = QForward(age=70, term=5, fixed=0.3, population="there")
    assert forward.value(both, 0) == pytest.approx([0.2])
    assert str(forward) == "5-year q-forward, there aged 70"
    for hedge, basis, words in [
        (replace(forward, population=None), both, "several populations"),
        (replace(forward, population="their"), both, "Did you mean 'there'"),
        (replace(forward, sex="female"), both, "no mortality for females"),
        (forward, flat, "has no names"),
        (replace(forward, population=None), {"male": flat, "female": flat}, 'sex="male"'),
    ]:
        with pytest.raises(ml.MortlibError, match=words):
            hedge.value(basis, 0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda flat: QForward(age=70, term=0), "term must be"),
        (lambda flat: QForward(age=70, term=5, fixed=12), "0.012 for 1.2%"),
        (lambda flat: QForward(age=70, term=5, notional=np.nan), "finite number"),
        (lambda flat: LongevitySwap(age=70, term=5, fixed=[0.9, 0.8]), "one for each payment"),
        (lambda flat: QForward(age=70, term=25).value(flat, 0), "longer horizon"),
        (lambda flat: LongevitySwap(age=60, term=30).value(flat, 0), "horizon=30"),
        (lambda flat: QForward(age=70, term=5).value(flat, 0, year=2012), "from 2013 on"),
        (lambda flat: QForward(age=70, term=5).priced(flat, price_of_risk=0.2), "many paths"),
        (lambda flat: LongevitySwap(age=70, term=5, survived=0.9).value(flat, 0), "earlier start"),
        (lambda flat: QForward(age=70, term=5).value(flat.observed, 0), "start=2000"),
        (lambda flat: QForward(age=70, term=5).value(ml.CBD(), 0), "Give a Forecast"),
    ],
)
def test_refusals(flat, call, words):
    with pytest.raises(ml.MortlibError, match=words):
        call(flat)
