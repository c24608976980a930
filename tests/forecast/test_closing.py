import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import mortlib as ml
from mortlib._core.results import read_result
from mortlib.data.sources import list_populations
from mortlib.forecast import old_age_shape as shape
from mortlib.forecast.closing import Closure, kannisto
from mortlib.replication.library import old_ages

quiet = pytest.mark.filterwarnings("ignore:This value may be")


def cut(data, top):
    return data.select(ages=(55, top))


@quiet
@pytest.mark.hmd
@pytest.mark.parametrize(("top", "allowed"), [(70, 1.5), (79, 0.5), (89, 0.1)])
def test_french_women_live_as_long_as_in_hmds_table(top, allowed):
    data = ml.load("FRATNP", sex="female", years=(2019, 2019))
    published = data.life_table("ex").loc[65, 2019]
    assert ml.life_expectancy(cut(data, top), 65) == pytest.approx(published, abs=allowed)


@quiet
@pytest.mark.hmd
@pytest.mark.parametrize(("top", "allowed"), [(70, 0.04), (79, 0.02)])
def test_a_forecast_that_ends_early_prices_as_one_that_does_not(top, allowed):
    if "NOR" not in set(list_populations().code):
        pytest.skip("needs NOR among HMD's files")
    data = ml.load("NOR", sex="female", years=(1960, 2019))
    short, whole = (
        np.median(ml.annuity_due(ml.LeeCarter().fit(cut(data, t)).simulate(50, 500, 1), 65, 0.02))
        for t in (top, 99)
    )
    assert short == pytest.approx(whole, rel=allowed)


@quiet
@pytest.mark.parametrize("edges", [range(55, 81), range(55, 81, 5), range(50, 81, 10)])
@pytest.mark.parametrize(("sex", "year"), [("female", 2012), ("male", 1980)])
def test_single_ages_and_groups_close_near_the_whole_table(edges, sex, year):
    data = ml.load("denmark", sex=sex, years=(year, year))
    short = data.group_ages(list(edges)).select(ages=(None, 79))
    assert ml.life_expectancy(short, 60) == pytest.approx(ml.life_expectancy(data, 60), abs=0.5)


def test_a_table_that_reaches_89_follows_kannisto():
    data = cut(ml.load("us-hmd", sex="male", years=(2019, 2019)), 89)
    curve = kannisto(data.rates[2019].loc[80:], range(80, 90), range(90, 110))
    assert ml.life_table(data).mx.loc[90:109].to_numpy() == pytest.approx(curve)


@quiet
def test_a_small_fund_with_ages_without_deaths_closes_sensibly():
    data = ml.load("denmark", sex="female", years=(2012, 2012))
    short = cut(data, 72)
    deaths = (short.deaths / 40).round()
    deaths.loc[[63, 66]] = [[0], [2 * deaths.loc[66, 2012]]]
    small = ml.MortalityData.from_counts(deaths, short.exposures / 40)
    assert ml.life_expectancy(small, 65) == pytest.approx(ml.life_expectancy(data, 65), abs=1.5)


@given(st.lists(st.floats(0, 3), min_size=2, max_size=12), st.integers(70, 95))
def test_a_closure_never_falls_whatever_the_top_rates_do(rates, top):
    ages = np.arange(top + 1 - len(rates), top + 1)
    closure = Closure.of(ages, np.ones(len(ages)), 2019, "test")
    closed = closure.extend(np.array(rates)[closure.rows, None], np.arange(top + 1, 131))
    assert np.all(np.diff(closed) >= 0)
    assert closed[0] > 0


def test_a_forecast_borrows_nothing_from_after_its_origin():
    recorded = read_result("old-ages", ["until", "top_age"])
    for origin, until in [(1998, 1989), (1999, 1999), (2023, 2019)]:
        assert np.array_equal(shape.coefficients(75, origin), recorded.loc[until, 75].iloc[:, 1:])

    def price(origin):
        rates = pd.DataFrame({origin: 0.01 * 1.1 ** np.arange(11)}, range(65, 76))
        table = pd.concat([rates[origin]] * 50, axis=1, keys=range(origin + 1, origin + 51))
        forecast = ml.Forecast.from_table(table, ml.MortalityData.from_rates(rates), label="flat")
        return ml.annuity_due(forecast.unchecked(), 65, 0.02)[0]

    assert price(1989) == price(1998) != price(1999)


def test_the_estimate_recovers_a_known_shape():
    rng, ages = np.random.default_rng(1), np.arange(60, 131)
    level, slope = rng.uniform(-4.5, -3.5, (2, 40, 1)) * [[[1]], [[-0.025]]]
    # From 71 on every table steepens by 0.02. Flat halves make the two predictors exact.
    young = level + slope * np.where(ages <= 65, -2.5, 2.5)
    logits = np.where(ages <= 70, young, level + slope * (ages - 65.5) + 0.02 * (ages - 71))
    found = old_ages.estimate(pd.DataFrame(expit(logits), columns=ages), 70)
    at = shape.corners(70)
    assert found == pytest.approx(np.column_stack([0.02 * (at - 71), np.ones(4), at - 65.5]))


def test_the_recorded_errors_on_populations_left_out():
    errors = read_result("old-ages-trial", ["population", "sex"]).filter(like="e65").abs()
    beyond = errors.index[(errors > [1.5, 0.5, 0.2]).any(axis=1)]
    assert len(errors) == 70
    assert list(beyond) == [("GRC", "female"), ("HKG", "female"), ("HKG", "male")]


@pytest.mark.parametrize("projected", [False, True])
def test_only_a_value_that_rests_on_the_closure_warns(projected):
    def basis(top):
        data = cut(ml.load("denmark", sex="female"), top)
        return ml.LeeCarter().fit(data).simulate(60, 200, seed=1) if projected else data

    low, high = basis(70), basis(89)
    for value in (ml.life_expectancy, ml.life_table):
        with pytest.warns(ml.MortlibWarning, match="years off.*above age 70") as caught:
            value(low, 65)
        assert caught[-1].filename == __file__
    for source, age in [(low, 65), (high, 92)]:
        with pytest.warns(ml.MortlibWarning, match="% off"):
            ml.annuity_due(source, age, 0.02)
    with warnings.catch_warnings(action="error"):
        ml.annuity_due(low, 60, 0.02, term=15)
        ml.annuity_due(high, 65, 0.02)
        ml.life_table(high)
        if projected:
            ml.life_expectancy(low.unchecked(), 65)


def test_a_life_deep_in_an_open_group_warns():
    data = ml.load("denmark", sex="male").group_ages(range(60, 86, 5))
    with pytest.warns(ml.MortlibWarning, match=r"one rate for all ages from 85"):
        ml.life_expectancy(data, 95)
    with warnings.catch_warnings(action="error"):
        ml.life_expectancy(data, 85)
