"""A fund with its hedges: value, cash flows, premiums and one-year capital."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.actuarial.capital.effectiveness import hedge_effectiveness
from mortlib.actuarial.capital.hedged import Position
from mortlib.actuarial.capital.indemnity import IndemnitySwap
from mortlib.actuarial.contracts.hedges import LongevityBond, LongevitySwap, QForward
from mortlib.studies._shared.funds import simulated_members

SWAP = LongevitySwap(age=70, term=20, notional=100)


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(60, 89))


@pytest.fixture(scope="module")
def forecast(data):
    return ml.LeeCarter().fit(data).simulate(50, 400, seed=1).unchecked()


@pytest.fixture(scope="module")
def annuitant():
    """Is paid what SWAP's floating leg pays."""
    member = {"age": [70], "sex": "male", "amount": 100, "deferral": 1, "term": 20}
    return ml.Portfolio(pd.DataFrame(member))


@pytest.fixture(scope="module")
def fund():
    return ml.Portfolio(simulated_members(30, 60, seed=1).assign(sex="male", spouse_sex="male"))


@pytest.fixture(scope="module")
def capitals(data, annuitant):
    positions = {
        "unhedged": annuitant,
        "index": Position(annuitant, SWAP),
        "half": Position(annuitant, replace(SWAP, notional=50)),
        "indemnity": Position(annuitant, IndemnitySwap()),
    }
    return ml.one_year_var(ml.LeeCarter(), data, positions, 0.02, n_paths=400, seed=1)


def test_a_swap_on_the_funds_own_lives_removes_all_its_risk(fund, forecast):
    risks = {
        "adjustment": ml.Adjustment(factor=0.9, sd=0.05),
        "idiosyncratic_risk": True,
        "seed": 1,
    }
    position = Position(fund, IndemnitySwap()).priced(forecast, 0.02, price_of_risk=0.3)
    result = position.value(forecast, 0.02, **risks)
    assert result.unhedged.total.std() > 0.01 * result.total.mean()
    assert result.total == pytest.approx(result.total[0], rel=1e-12)
    flows = position.cash_flows(forecast, **risks)
    assert np.allclose(flows, position.hedges[0].fixed)


def test_an_index_swap_on_the_same_cohort_is_a_perfect_hedge(annuitant, forecast):
    result = Position(annuitant, SWAP).value(forecast, 0.02)
    annuity = 100 * ml.annuity_immediate(forecast, 70, 0.02, term=20)
    assert result.total == pytest.approx(annuity.mean())
    assert result.premium == pytest.approx(0, abs=1e-9)


def test_discounted_cash_flows_add_up_to_the_value(fund, forecast):
    hedges = [
        IndemnitySwap(share=0.3),
        QForward(age=80, term=10, notional=1e7),
        LongevityBond(age=65, term=45, coupons=True, notional=1e4),
    ]
    curve = ml.YieldCurve([1, 30], [0.01, 0.04])
    position = Position(fund, hedges).priced(forecast, curve, price_of_risk=0.2)
    result = position.value(forecast, curve)
    assert position.cash_flows(forecast, discount=curve).sum(axis=1).to_numpy() == pytest.approx(
        result.total
    )
    assert (result.hedges.mean() < 0).all()
    assert result.total.mean() == pytest.approx(result.unhedged.liability + result.premium)


def test_other_hedges_on_a_valuation_are_as_if_it_were_made_with_them(fund, forecast):
    others, risks = [IndemnitySwap(share=0.5), SWAP], {"idiosyncratic_risk": True, "seed": 1}
    first = Position(fund, QForward(age=80, term=5)).value(forecast, 0.02, **risks)
    direct = Position(fund, others).value(forecast, 0.02, **risks)
    pd.testing.assert_frame_equal(first.with_hedges(others).hedges, direct.hedges)
    assert direct.premium == pytest.approx(0, abs=1e-6)


def test_a_priced_swap_keeps_its_fixed_leg_when_mortality_falls(fund, forecast):
    position = Position(fund, IndemnitySwap()).priced(forecast, 0.02)
    lighter = position.value(forecast, 0.02, adjustment=ml.Adjustment(factor=0.8))
    assert lighter.total == pytest.approx(fund.value(forecast, 0.02).liability)
    assert lighter.premium < 0


def test_a_fund_on_its_own_table_is_hedged_on_the_national_index(annuitant, forecast, data):
    own = ml.generational(data.select(years=(2012, 2012)), forecast)
    result = Position(annuitant, SWAP).value(own, 0.02, index=forecast)
    assert result.hedges.iloc[:, 0].to_numpy() == pytest.approx(SWAP.value(forecast, 0.02))
    assert result.total.std() < 0.1 * result.unhedged.total.std()


def test_one_year_capital_falls_in_proportion_to_a_perfect_hedge(capitals):
    whole = capitals["unhedged"].amount
    assert whole > 10
    assert capitals["half"].amount == pytest.approx(whole / 2, rel=1e-6)
    assert capitals["index"].amount == pytest.approx(0, abs=1e-6)
    assert capitals["indemnity"].amount == pytest.approx(0, abs=1e-6)
    assert capitals["half"].run_off == pytest.approx(capitals["unhedged"].run_off / 2, rel=0.01)


def test_the_one_year_notional_is_found_from_a_stored_result(capitals):
    found = hedge_effectiveness(pickle.loads(pickle.dumps(capitals["half"])), optimize=True)
    assert found.notionals.tolist() == pytest.approx([100])
    assert found.variance_reduction == pytest.approx(1)


def test_the_cost_of_capital_of_a_whole_transfer_is_the_risk_margin(annuitant, forecast, capitals):
    position = Position(annuitant, IndemnitySwap())
    priced = position.priced(forecast, 0.02, capital=capitals["indemnity"], cost_of_capital=0.05)
    margin = capitals["unhedged"].risk_margin(0.05)
    assert priced.value(forecast, 0.02).premium == pytest.approx(margin, rel=0.002)


def test_the_cost_of_capital_of_a_forward_is_paid_until_it_matures(annuitant, forecast, data):
    position = Position(annuitant, QForward(age=75, term=8, notional=1e4))
    capital = ml.one_year_var(ml.LeeCarter(), data, position, 0.02, n_paths=200, seed=1)
    paid = capital._by_path["hedges"][:, 0]
    # The capital grows with interest, as the payment draws near, and is discounted back.
    expected = 0.06 * (np.quantile(paid, 0.995) - paid.mean()) * 8 / 1.02
    priced = position.priced(forecast, 0.02, capital=capital)
    assert priced.value(forecast, 0.02).premium == pytest.approx(expected)
    assert priced.hedges[0].fixed < position.priced(forecast, 0.02).hedges[0].fixed


def test_forecasts_that_were_simulated_apart_warn(annuitant, data):
    fit = ml.LeeCarter().fit(data)
    apart = {(name, "male"): fit.simulate(25, 50, seed=1) for name in ("here", "there")}
    with pytest.warns(ml.MortlibWarning, match="not simulated together"):
        Position(annuitant, replace(SWAP, population="there")).value(apart, 0, population="here")


def test_refusals(annuitant, forecast, capitals, data):
    position = Position(annuitant, SWAP)
    for call, words in [
        (lambda: Position(data, SWAP), "fund is a Portfolio"),
        (lambda: Position(annuitant, []), "one or more contracts"),
        (lambda: Position(annuitant, [IndemnitySwap(share=0.6)] * 2), "cover 120%"),
        (lambda: IndemnitySwap(share=50), "from 0 to 1"),
        (lambda: position.value(forecast, 0, shock=ml.Shock(factor=0.8)), "takes no shock"),
        (lambda: position.value({"other": forecast}, 0), "as index="),
        (lambda: position.priced(forecast, 0, cost_of_capital=0.06), "needs the capital"),
        (lambda: position.priced(forecast, 0, capital=capitals["unhedged"]), "for a position"),
        (lambda: position.priced(forecast, 0, capital=capitals["indemnity"]), "other hedges"),
        (lambda: position.priced(forecast, 0, capital=capitals["index"], price_of_risk=1), "both"),
    ]:
        with pytest.raises(ml.MortlibError, match=words):
            call()
