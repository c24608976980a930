"""The benefits of a fund's members on single contracts, bases by sex, and several years."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("error")
YEARS = np.arange(70)


def test_a_guarantee_and_revaluation_agree_with_the_reference_values(standard_table):
    assert ml.annuity_due(standard_table, 65, 0.05, guarantee=10) == pytest.approx(
        13.814095, abs=5e-7
    )
    deferred = ml.annuity_due(
        standard_table, 50, 0.05, deferral=15, revaluation=0.03, escalation=0.02
    )
    assert deferred == pytest.approx(11.892937, abs=5e-7)


@given(st.integers(0, 20), st.integers(0, 15), st.floats(0, 0.05), st.booleans())
def test_a_guaranteed_deferred_pension_is_the_direct_sum(
    standard_table, makeham, deferral, guarantee, revaluation, arrears
):
    times = deferral + arrears + YEARS
    alive = np.where(guarantee > YEARS, makeham(55, deferral), makeham(55, times))
    direct = (1 + revaluation) ** deferral * (1.01**YEARS * alive / 1.05**times).sum()
    terms = {"deferral": deferral, "guarantee": guarantee, "revaluation": revaluation}
    contract = ml.annuity_immediate if arrears else ml.annuity_due
    assert contract(standard_table, 55, 0.05, escalation=0.01, **terms) == pytest.approx(direct)


@pytest.mark.parametrize("early", [False, True])
def test_a_spouses_pension_is_the_direct_sum(standard_table, makeham, early):
    size = 1.03 ** YEARS.clip(max=10) * 1.02 ** (YEARS - 10).clip(0) * (early | (YEARS >= 10))
    direct = 0.8 * (size * makeham(52, YEARS) * (1 - makeham(55, YEARS)) / 1.05**YEARS).sum()
    terms = {"deferral": 10, "revaluation": 0.03, "escalation": 0.02, "proportion_married": 0.8}
    value = ml.reversionary_annuity(
        standard_table, 55, 52, 0.05, spouse_before_retirement=early, **terms
    )
    assert value == pytest.approx(direct)


def test_increases_follow_inflation_between_a_floor_and_a_cap(standard_table, makeham):
    curve = ml.YieldCurve([1, 10, 30], [0.06, 0.03, 0.005])
    prices = 1 / curve.discount_factors(np.arange(70))
    rises = (prices[1:] / prices[:-1] - 1).clip(0.01, 0.05)
    direct = (np.append(1, (1 + rises).cumprod()) * makeham(65, YEARS) / 1.05**YEARS).sum()
    limits = {"escalation_floor": 0.01, "escalation_cap": 0.05, "inflation": curve}
    for escalation in ("inflation", 0):
        value = ml.annuity_due(standard_table, 65, 0.05, escalation=escalation, **limits)
        assert value == pytest.approx(direct)
    linked, fixed = (
        ml.annuity_due(standard_table, 55, 0.05, deferral=10, **terms)
        for terms in ({"revaluation_inflation": 0.5, "inflation": 0.04}, {"revaluation": 0.02})
    )
    assert linked == pytest.approx(fixed)


def test_a_member_of_a_fund_is_the_sum_of_two_contracts(danes):
    terms = {"deferral": 7.5, "frequency": 12, "revaluation": 0.03, "escalation": 0.02}
    spouse = {"proportion_married": 0.75, "spouse_before_retirement": True}
    row = {"age": 57.5, "sex": "male", "amount": 1, "spouse_age": 54, "spouse_sex": "female"}
    fund = ml.Portfolio(
        pd.DataFrame([row | terms | spouse | {"guarantee": 5, "spouse_fraction": 0.5}])
    )
    own = ml.annuity_due(danes, 57.5, 0.03, sex="male", guarantee=5, **terms)
    widow = ml.reversionary_annuity(danes, 57.5, 54, 0.03, sex="male", **terms, **spouse)
    assert fund.value(danes, 0.03).total == pytest.approx(own + 0.5 * widow)


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        ({"escalation": "inflation"}, "Give inflation="),
        ({"inflation": 0.02}, "no increase follows"),
        ({"escalation": "CPI"}, '"inflation"'),
        ({"escalation_cup": 0.05}, "Did you mean 'escalation_cap'"),
        ({"escalation_floor": 0.05, "escalation_cap": 0.01}, "swapped"),
        ({"revaluation": 3}, "0.02 for 2%"),
        ({"proportion_married": 80}, "from 0 to 1"),
        ({"spouse_before_retirement": "no"}, "True or False"),
        ({"guarantee": 5}, "annuity_due"),
        ({"population": "Denmark"}, "only one"),
        ({"year": []}, "one year, or a list"),
    ],
)
def test_bad_terms_are_named(standard_table, terms, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        ml.reversionary_annuity(standard_table, 65, 62, 0.05, **terms)


def test_a_discount_that_looks_like_a_percentage_warns(standard_table):
    with pytest.warns(ml.MortlibWarning, match="50%"):
        ml.annuity_due(standard_table, 65, 0.5)


@pytest.mark.parametrize(
    "value",
    [
        lambda basis, **options: ml.annuity_due(basis, 65, 0.02, **options),
        lambda basis, **options: ml.annuity_immediate(basis, 65, 0.02, **options),
        lambda basis, **options: ml.term_insurance(basis, 65, 0.02, term=5, **options),
        lambda basis, **options: ml.survival(basis, 65, **options),
        lambda basis, **options: ml.life_expectancy(basis, 65, **options),
        lambda basis, **options: ml.life_table(basis, 65, **options),
    ],
)
def test_every_contract_takes_a_mapping_by_sex(danes, value):
    named = {(name, sex): one for name in "AB" for sex, one in danes.items()}
    expected = value(danes["male"])
    for found in (
        value(danes, sex="male"),
        value(danes)["male"],
        value(named, sex="male", population="B"),
        value(named, population="B")["B", "male"],
    ):
        assert np.array_equal(found, expected)
    with pytest.raises(ml.MortlibError, match="several populations"):
        value(named, sex="male")
    with pytest.warns(ml.MortlibWarning, match="mortality of males"):
        value(danes["male"], sex="female")


def test_a_spouse_has_the_other_sex_unless_it_is_given(danes):
    for spouse, options in (("female", {}), ("male", {"spouse_sex": "male"})):
        direct = ml.joint_life_annuity(danes["male"], 65, 62, 0.02, spouse_mortality=danes[spouse])
        assert ml.joint_life_annuity(danes, 65, 62, 0.02, sex="male", **options) == direct


def test_several_years_give_a_series(danes):
    data, years = danes["male"], [1990, 2012]
    forecast = ml.CBD().fit(data.select(ages=(60, 89))).simulate(60, 5, seed=1)
    for value in (ml.life_expectancy, lambda *life, **year: ml.annuity_due(*life, 0.02, **year)):
        each = {year: value(data, 65.5, year=year) for year in years}
        assert value(data, 65.5, year=years).to_dict() == pytest.approx(each)
        assert value(data, [60, 65.5], year=years)[65.5].to_dict() == pytest.approx(each)
        paths = value(forecast, 65, year=range(2010, 2020))
        assert paths[2015].to_numpy() == pytest.approx(value(forecast, 65, year=2015))
        assert value(forecast, [60, 65, 70], year=years).shape == (5, 2, 3)
    assert ml.life_table(data, year=years).loc[1990].equals(ml.life_table(data, year=1990))


def test_nobody_outlives_a_closed_forecast(danes):
    closed = ml.CBD().fit(danes["male"].select(ages=(60, 89))).project(70).closed()
    alive = ml.survival(closed, 65)[0]
    assert alive[1:] == pytest.approx((1 - closed.cohort(65)).cumprod(axis=1).iloc[0].to_numpy())
    assert alive[55] > 0 and ml.survival(closed, 65, [56, 60]).tolist() == [[0, 0]]
