import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import expit

import mortlib as ml
from mortlib.actuarial import kannisto


@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("year", [1933, 2021])
def test_every_column_agrees_with_hmds_table(sex, year):
    data = ml.load("us-hmd", sex=sex)
    table = ml.life_table(data, year=year)
    assert table.index.tolist() == list(range(111))
    # HMD prints rates to five decimals, and that rounding adds up over a life.
    rounding = {"qx": 2e-5, "ax": 0.006, "lx": 12, "dx": 1.5, "Lx": 12, "ex": 0.012}
    for column, allowed in rounding.items():
        published = data.life_table(column)[year]
        assert table[column].to_numpy() == pytest.approx(published.to_numpy(), abs=allowed)


@pytest.mark.hmd
@pytest.mark.parametrize(("code", "year"), [("JPN", 2010), ("DNK", 1900), ("FIN", 1950)])
def test_raw_counts_are_closed_as_hmd_closes_them(code, year):
    # HMD smooths both sexes from the age where either runs thin, which is the males'.
    data = ml.load(code, sex="male")
    published = data.life_table("ex").loc[:100, year].to_numpy()
    assert ml.life_table(data, year=year).ex.loc[:100].to_numpy() == pytest.approx(
        published, abs=0.02
    )


def test_an_abridged_table_of_a_known_law_is_restored(makeham):
    edges = np.arange(20, 90, 5)
    lived = np.array([quad(lambda t, x=x: makeham(x, t), 0, 5 + 45 * (x == 85))[0] for x in edges])
    q = np.append(1 - makeham(edges[:-1], 5), 1)
    data = ml.MortalityData.from_rates(pd.DataFrame({2000: q / lived}, edges), open_age=85)
    table = ml.life_table(data)
    assert table.index.tolist() == edges.tolist()
    assert table.qx.to_numpy() == pytest.approx(q, rel=0.002)
    assert table.ax[70] == pytest.approx((lived[10] - 5 * (1 - q[10])) / q[10], abs=0.02)
    for age in (20, 62, 85):
        exact = quad(lambda t, age=age: makeham(age, t), 0, 130 - age)[0]
        assert ml.life_expectancy(data, age) == pytest.approx(exact, abs=0.02)


def test_an_observed_cohort_follows_the_diagonal():
    data = ml.load("us-hmd", sex="male")
    table = ml.life_table(data, 60, year=1950, basis="cohort")
    assert table.loc[80, "mx"] == pytest.approx(data.rates.loc[80, 1970])
    with pytest.raises(ml.MortlibError, match="still alive"):
        ml.life_expectancy(data, 60, year=2010, basis="cohort")


def test_a_small_population_with_empty_cells_has_a_table():
    data = ml.load("denmark", sex="male", years=(2012, 2012))
    deaths = np.random.default_rng(1).poisson(data.deaths / 20) + 0 * data.deaths
    small = ml.MortalityData.from_counts(deaths, data.exposures / 20, open_age=99)
    assert (deaths == 0).any(axis=None)
    assert np.isfinite(ml.life_table(small)).all(axis=None)
    assert ml.life_expectancy(small) == pytest.approx(ml.life_expectancy(data), abs=1)


def test_a_missing_year_is_refused():
    data = ml.load("us-hmd", ages=(60, 100))
    gap = ml.MortalityData.from_rates(data.rates.drop(columns=1960))
    with pytest.raises(ml.DataError, match="1960"):
        ml.life_expectancy(gap, 60, year=1950, basis="cohort")


def test_kannisto_recovers_its_own_law():
    def law(ages):
        return expit(-11 + 0.11 * ages)

    ages, older = np.arange(80, 91), np.arange(91, 121)
    assert kannisto(law(ages), ages, older) == pytest.approx(law(older))


@given(st.lists(st.floats(0, 3), min_size=2, max_size=12))
def test_kannisto_never_falls_whatever_the_top_rates_do(rates):
    closed = kannisto(rates, 80 + np.arange(len(rates)), np.arange(92, 131))
    assert np.all(np.diff(closed) >= 0)
    assert closed[0] >= np.mean(rates) - 1e-12
    assert closed[0] > 0


def test_a_path_on_which_nobody_dies_still_ends_near_130():
    data = ml.load("denmark", ages=(60, 90))
    table = pd.DataFrame(1e-9, data.ages, data.years[-1] + 1 + np.arange(70))
    forecast = ml.Forecast.from_table(table, data, label="immortal")
    assert ml.life_expectancy(forecast, 65)[0] == pytest.approx(130 - 65 + 2, abs=0.01)


def test_a_table_says_whom_it_follows():
    data = ml.load("denmark", sex="male", ages=(55, 95))
    forecast = ml.LeeCarter().fit(data).simulate(70, 1, seed=1).unchecked()
    cohort, period = (ml.life_table(forecast, year=2015, basis=b) for b in (None, "period"))
    assert "cohort aged 55 in 2015" in repr(cohort)
    assert "period 2015" in repr(period)
    assert cohort.attrs == {"basis": "cohort", "year": 2015, "sex": "male"}
    assert cohort.ex[65] == pytest.approx(ml.life_expectancy(forecast, 65, year=2025)[0])


def test_a_whole_age_may_be_a_float():
    data = ml.load("denmark")
    assert ml.life_expectancy(data, 65.0, year=2010.0) == ml.life_expectancy(data, 65, year=2010)


def test_the_force_of_mortality_is_constant_in_a_late_open_group():
    data = ml.load("us-hmd", sex="male")
    assert ml.survival(data, 110, 3) == pytest.approx(np.exp(-3 * data.rates.iloc[-1, -1]))
