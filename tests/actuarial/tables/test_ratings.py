"""Select rates, ratings by years of age, and shocks and adjustments that vary by age."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib import rated

pytestmark = pytest.mark.filterwarnings("error")
AGES = np.arange(65, 130)


def annuity(q):
    return (np.append(1, np.cumprod(1 - q)) / 1.05 ** np.arange(len(q) + 1)).sum()


@pytest.fixture(scope="module")
def q(makeham):
    return 1 - makeham(AGES, 1)


@pytest.fixture(scope="module")
def select_table(standard_table):
    ultimate = standard_table.q[2020]
    select = {0: 0.5 * ultimate.loc[20:90], 1: 0.8 * ultimate.shift(-1).loc[20:90]}
    return replace(standard_table, select_q=pd.DataFrame(select))


@pytest.mark.parametrize(
    ("duration", "factors"), [(0, [0.5, 0.8]), (1, [0.8]), (2, []), (None, [])]
)
def test_select_rates_give_way_to_the_ultimate_ones(select_table, q, duration, factors):
    own = q * np.append(factors, np.ones(len(q) - len(factors)))
    assert ml.annuity_due(select_table, 65, 0.05, duration=duration) == pytest.approx(annuity(own))
    assert ml.life_table(select_table, 65, duration=duration)["qx"][:3].tolist() == pytest.approx(
        own[:3]
    )
    improved = ml.annuity_due(
        ml.generational(select_table, 0.01), 65, 0.05, year=2030, duration=duration
    )
    assert improved == pytest.approx([annuity(own * 0.99 ** (AGES - 55))])


def test_each_of_several_lives_has_its_own_selection(select_table):
    together = ml.annuity_due(select_table, [60, 61, 70], 0.05, term=3, duration=0)
    apart = [ml.annuity_due(select_table, age, 0.05, term=3, duration=0) for age in (60, 61, 70)]
    assert together == pytest.approx(apart)
    both = ml.joint_life_annuity(select_table, 65, 60, 0.0, deferral=1, term=1, spouse_duration=0)
    assert both == pytest.approx(
        (1 - select_table.q.loc[65, 2020]) * (1 - select_table.select_q.loc[60, 0])
    )


def test_am92_agrees_with_its_published_annuities():
    pytest.importorskip("pymort")
    table = ml.load("soa:2360", "male", year=1992)
    assert ml.annuity_due(table, 65, 0.04) == pytest.approx(12.275615, abs=5e-7)
    assert ml.annuity_due(table, 65, 0.04, duration=0) == pytest.approx(12.336952, abs=5e-7)


def test_a_duration_that_cannot_be_served_is_refused(select_table, standard_table):
    with pytest.raises(ml.MortlibError, match="no select rates"):
        ml.annuity_due(standard_table, 65, 0.05, duration=0)
    with pytest.raises(ml.MortlibError, match=r"selected at 94.*20-90"):
        ml.annuity_due(select_table, 95, 0.05, duration=1)
    with pytest.raises(ml.MortlibError, match="whole number"):
        ml.annuity_due(select_table, 65, 0.05, duration=0.5)


@given(st.integers(-10, 10), st.integers(30, 85), st.sampled_from([None, 0]))
@pytest.mark.slow
def test_a_rated_life_is_valued_as_an_older_one(select_table, years, age, duration):
    age = min(age, 90 - years)
    value = ml.annuity_due(rated(select_table, years), age, 0.05, duration=duration)
    assert value == pytest.approx(
        ml.annuity_due(select_table, age + years, 0.05, duration=duration)
    )


def test_half_a_year_of_rating_follows_the_law(standard_table, makeham):
    assert rated(standard_table, 2.5).q.loc[65, 2020] == pytest.approx(1 - makeham(67.5, 1), 2e-4)
    with pytest.raises(ml.MortlibError, match="Rate the table first"):
        rated(ml.generational(standard_table, 0.01), 2)


@pytest.mark.parametrize(
    "factor",
    [
        {70: 0.8, 90: 1.0},
        pd.Series({90: 1.0, 70: 0.8}),
        lambda age: np.clip(0.1 + age / 100, 0.8, 1),
    ],
)
def test_a_shock_and_an_adjustment_vary_by_age(standard_table, q, factor):
    by_age = np.clip(0.1 + AGES / 100, 0.8, 1)
    shock = ml.Shock(factor=factor, first_year={60: 0, 70: 0.002})
    stressed = q * by_age + 0.001 * (AGES == 65)
    assert ml.annuity_due(standard_table, 65, 0.05, shock=shock) == pytest.approx(annuity(stressed))
    assert ml.life_table(standard_table, 65, shock=shock)["qx"][:20].tolist() == pytest.approx(
        stressed[:20]
    )
    fund = ml.Portfolio(pd.DataFrame({"age": [65], "sex": ["male"], "amount": [1]}))
    value = fund.value(standard_table, 0.05, adjustment=ml.Adjustment(factor=factor)).total
    assert value == pytest.approx(annuity(1 - (1 - q) ** by_age))


@pytest.mark.parametrize("factor", [{}, {"old": 1}, {60: -1}, {60: np.nan}, [0.8, 0.9], {200: 1}])
@pytest.mark.parametrize("kind", [ml.Shock, ml.Adjustment])
def test_a_factor_that_is_no_number_by_age_is_refused(kind, factor):
    with pytest.raises(ml.MortlibError, match="factor"):
        kind(factor=factor)
