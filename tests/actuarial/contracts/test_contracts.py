import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.actuarial import Shock, joint_life_annuity, reversionary_annuity, survival


def test_the_standard_ultimate_life_table(standard_table):
    table = standard_table
    assert ml.annuity_due(table, 65, 0.05) == pytest.approx(13.549790, abs=1e-6)
    assert joint_life_annuity(table, 65, 65, 0.05) == pytest.approx(11.683090, abs=1e-6)
    assert reversionary_annuity(table, 65, 65, 0.05) == pytest.approx(1.866700, abs=1e-6)
    assert ml.annuity_due(table, 65, 0.05, frequency=12) == pytest.approx(13.085951, abs=1e-6)


@pytest.mark.parametrize("age", [40.25, 65.5, 80.9])
def test_a_fractional_age_is_near_the_exact_law(standard_table, makeham, age):
    t = np.arange(80)
    exact = makeham(age, t) @ 1.05**-t
    assert ml.annuity_due(standard_table, age, 0.05) == pytest.approx(exact, rel=1e-4)


@given(
    st.integers(20, 110),
    st.sampled_from([1, 2, 4, 12, 52]),
    st.integers(0, 3000).map(lambda hundredths: hundredths / 100),
    st.integers(1, 60),
    st.floats(-0.05, 0.1),
)
def test_an_annuity_is_the_sum_of_its_payments(
    standard_table, makeham, age, frequency, deferral, term, escalation
):
    curve, years = ml.YieldCurve([1, 30], [0.0, 0.04]), np.arange(200)
    number = np.arange(term * frequency)
    sizes = (1 + escalation) ** (number // frequency) / frequency
    terms = {"deferral": deferral, "term": term, "frequency": frequency, "escalation": escalation}
    for late, annuity in enumerate([ml.annuity_due, ml.annuity_immediate]):
        times = deferral + (number + late) / frequency
        alive = np.interp(times, years, makeham(age, years))
        expected = (sizes * alive) @ curve.discount_factors(times)
        assert annuity(standard_table, age, curve, **terms) == pytest.approx(expected, abs=1e-9)


def test_cover_for_part_of_a_year_pays_for_that_part_of_its_deaths(standard_table, makeham):
    one, two = makeham(70, np.array([1, 2]))
    expected = (1 - one) / 1.05 + 0.25 * (one - two) / 1.05**2
    assert ml.term_insurance(standard_table, 70, 0.05, term=1.25) == pytest.approx(expected)


def test_arrays_give_what_single_calls_give(danes):
    forecast = ml.CBD().fit(danes["male"]).simulate(60, 130, seed=1).unchecked()
    ages, terms = np.array([[60.0], [71.3]]), [5, 10.5, np.inf]
    values = ml.annuity_due(forecast, ages, 0.02, term=terms, frequency=4)
    assert values.shape == (130, 2, 3)
    for row, column in np.ndindex(2, 3):
        alone = ml.annuity_due(forecast, ages[row, 0], 0.02, term=terms[column], frequency=4)
        assert values[:, row, column] == pytest.approx(alone)
    ends = ml.life_expectancy(forecast, [71, 72])
    assert ml.life_expectancy(forecast, 71.3) == pytest.approx(ends @ [0.7, 0.3])


def test_two_lives_follow_their_own_mortality_on_each_path(danes):
    men = ml.CBD().fit(danes["male"]).simulate(60, 5, seed=1).unchecked()
    his = survival(men, 66, np.arange(70))
    hers = survival(danes["female"], 61, np.arange(70))
    value = reversionary_annuity(men, 66, 61, 0.03, spouse_mortality=danes["female"])
    assert value == pytest.approx((hers * (1 - his)) @ 1.03 ** -np.arange(70))
    assert his[:, 1:20] == pytest.approx((1 - men.cohort(66).to_numpy()[:, :19]).cumprod(axis=1))


def test_a_survival_curve_is_closed(standard_table, makeham):
    curve = survival(standard_table, 65)
    assert curve[:60] == pytest.approx(makeham(65, np.arange(60)))
    assert survival(standard_table, 65, shock=Shock(factor=0))[[0, -2, -1]].tolist() == [1, 1, 0]


def test_a_shock_gives_the_value_of_the_shocked_table(standard_table):
    lighter, shock = ml.MortalityData.from_q(0.8 * standard_table.q), Shock(factor=0.8)
    for value in (
        lambda table, **options: ml.life_expectancy(table, 65, **options),
        lambda table, **options: ml.life_table(table, 65, **options).loc[80, "ex"],
        lambda table, **options: reversionary_annuity(table, 65, 60, 0.02, **options),
        lambda table, **options: survival(table, 65.5, 20.5, **options),
    ):
        assert value(standard_table, shock=shock) == pytest.approx(value(lighter))


def test_a_longevity_bond_takes_a_shock(danes):
    central = ml.CBD().fit(danes["male"]).project(5).unchecked()
    plain, hit = (
        ml.longevity_bond(central, 65, 0, term=1, shock=shock)
        for shock in (None, Shock(first_year=0.01))
    )
    assert plain - hit == pytest.approx(0.01)
