"""The analysis of change."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlib as ml

CURVE, THEN, NOW = ml.YieldCurve([1, 30], [0.02, 0.045]), "2025-12-31", "2026-12-31"
MEMBERS = pd.DataFrame(
    {
        "id": ["a", "b", "c"],
        "age": [50, 70, 85],
        "sex": "male",
        "amount": [1000.0, 2000, 3000],
        "deferral": [15, 0, 0],
        "frequency": [12, 12, 1],
        "escalation": 0.02,
        "revaluation": 0.03,
        "guarantee": [5, 0, 0],
    }
)
MEMBERS_STEPS = ["deaths against those expected", "other movements of members"]


@pytest.fixture(scope="module")
def basis(standard_table):
    return ml.generational(standard_table, 0.015)


def value(rows, date, basis, discount=0.03, **options):
    return ml.Portfolio(rows, valuation_date=date).value(basis, discount, **options)


def aged(rows, years=1):
    growth = np.where(rows["deferral"] > 0, 1.03, 1.02) ** years
    deferral = (rows["deferral"] - years).clip(0)
    return rows.assign(age=rows["age"] + years, amount=rows["amount"] * growth, deferral=deferral)


@pytest.mark.parametrize("years", [1, 3])
def test_a_fund_that_behaves_as_assumed_shows_no_surprise(basis, years):
    alive = ml.survival(basis, MEMBERS["age"], years, year=2026)[0]
    left, dead = (MEMBERS.assign(amount=MEMBERS["amount"] * share) for share in (alive, 1 - alive))
    times = np.arange(1, 1201) / 12
    prices = CURVE.discount_factors(years + times) / CURVE.discount_factors(years)
    implied = ml.YieldCurve(times, prices ** (-1 / times) - 1, smoothing=0)
    before = value(MEMBERS, THEN, basis, CURVE)
    after = value(aged(left, years), f"{2025 + years}-12-31", basis, implied)
    steps = after.analysis_of_change(before, deaths=ml.Portfolio(dead))
    assert steps["benefits paid"] == pytest.approx(-before.cash_flows.iloc[:years].sum())
    assert steps.iloc[3:-1].tolist() == pytest.approx([0] * 7, abs=1e-6)


def test_a_death_releases_the_reserve_less_the_spouses_pension(standard_table, makeham):
    rows = pd.DataFrame({"id": [1, 2], "age": 64, "sex": "male", "amount": 1})
    before = value(rows.assign(spouse_age=64, spouse_fraction=0.5), THEN, standard_table, 0.05)
    after = value(rows.assign(age=65, amount=[1, 0.5]), NOW, standard_table, 0.05)
    steps = after.analysis_of_change(before, deaths=[2], benefits_paid=2.25)
    at_risk, q = 13.549790 - 0.5 * makeham(64, 1) * 11.683090, 1 - makeham(64, 1)
    assert steps["deaths against those expected"] == pytest.approx((2 * q - 1) * at_risk)
    assert steps["interest"] == pytest.approx(0.05 * (before.liability - 2))
    assert steps[["benefits paid", "benefits paid above those expected"]].tolist() == [-2.25, 0.25]


def test_a_death_does_not_release_guaranteed_payments(standard_table):
    rows = pd.DataFrame({"id": ["a"], "age": 65, "sex": "male", "amount": 1, "term": 5})
    before = value(rows.assign(guarantee=5), THEN, standard_table)
    after = value(rows.assign(age=66, term=4, guarantee=4), NOW, standard_table)
    steps = after.analysis_of_change(before, deaths=["a"])
    assert steps[MEMBERS_STEPS].tolist() == pytest.approx([0, 0], abs=1e-9)


def test_a_young_new_member_is_another_movement(basis):
    before, old = value(MEMBERS[1:], THEN, basis), value(aged(MEMBERS[1:]), NOW, basis)
    joiner = MEMBERS[:1].assign(age=25, sex="female", deferral=40)
    after = value(pd.concat([aged(MEMBERS[1:]), joiner]), NOW, basis)
    steps = after.analysis_of_change(before, deaths=[])
    assert steps["other movements of members"] == pytest.approx(after.liability - old.liability)


@pytest.mark.parametrize(
    "step",
    ["the discount rate", "inflation", "the fund's adjustment", "future improvements", "current"],
)
def test_one_changed_assumption_is_one_step(standard_table, step):
    rows, table = MEMBERS.assign(escalation="inflation"), standard_table.select(years=(2020, 2020))
    usual = {"basis": ml.generational(table, 0), "inflation": 0.02}
    improving = pd.DataFrame({2027: 0.0, 2028: 0.01}, index=table.ages).reindex(
        columns=range(2021, 2029), fill_value=0.0
    )
    changed = {
        "the discount rate": {"discount": CURVE},
        "inflation": {"inflation": 0.03},
        "the fund's adjustment": {"adjustment": ml.Adjustment(factor={60: 0.8, 90: 1})},
        "future improvements": {"basis": ml.generational(table, improving)},
        "current": {"basis": {"pensioner": ml.MortalityData.from_q(table.q * 0.9), "other": table}},
    }[step]
    before, same = value(rows, THEN, **usual), value(aged(rows), NOW, **usual)
    after = value(aged(rows), NOW, **usual | changed)
    steps = after.analysis_of_change(before).filter(like="change in")
    assert abs(after.liability - same.liability) > 100
    assert steps.filter(like=step).item() == pytest.approx(after.liability - same.liability)
    assert np.sum(steps.abs() > 1e-6) == 1


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(0, 0.06), st.floats(0, 0.2), st.floats(0, 0.99), st.sets(st.sampled_from("abc")))
def test_the_steps_add_up(basis, discount, sd, older, deaths):
    rows = MEMBERS.assign(age=MEMBERS["age"] + older, sum_assured=5000, cover_term=2)
    before = value(rows, THEN, basis, adjustment=ml.Adjustment(sd=round(sd, 2)), n_paths=9, seed=1)
    after = value(aged(rows), NOW, basis, discount)
    steps = after.analysis_of_change(before, deaths=deaths)
    assert steps.iloc[[0, -1]].tolist() == [before.liability, after.liability]
    assert steps.iloc[:-1].sum() == pytest.approx(after.liability, rel=1e-14)
    assert ("simulation and stresses" in steps) == (round(sd, 2) > 0)


def test_what_cannot_be_analysed_says_why(basis, standard_table):
    before, after = value(MEMBERS, THEN, basis), value(aged(MEMBERS), NOW, basis)
    undated = value(MEMBERS, None, standard_table)
    for later, earlier, options, complaint in [
        (before, after, {}, "0 to 3 whole years earlier"),
        (after, value(MEMBERS, "2026-03-31", basis), {}, "whole years"),
        (undated, undated, {}, "time between them is unknown"),
        (after, 100.0, {}, "not a float"),
        (after, before, {"deaths": ["a", "z"]}, "1 of the 2 ids"),
        (after, before, {"deaths": MEMBERS}, "as a Portfolio"),
        (after, before, {"deaths": ml.Portfolio(MEMBERS, valuation_date=NOW)}, "as they stood"),
        (after, before, {"deaths": ml.Portfolio(MEMBERS.assign(sex="female"))}, "not among"),
        (after, before, {"benefits_paid": -5}, "0 or more"),
    ]:
        with pytest.raises(ml.MortlibError, match=complaint):
            later.analysis_of_change(earlier, **options)
