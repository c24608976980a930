import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib import decompose_life_expectancy, life_expectancy_interval

pytestmark = pytest.mark.filterwarnings("error")


def test_a_cohort_goes_from_the_observed_years_into_the_forecast(danes):
    data = danes["male"]
    forecast = ml.LeeCarter().fit(data).simulate(60, 4, seed=1)
    seen = [data.q.loc[65 + step, 2005 + step] for step in range(8)]
    ahead = forecast.cohort(73).to_numpy()[:, :10]
    direct = np.prod(1 - np.array(seen)) * (1 - ahead).prod(axis=1)
    assert ml.survival(forecast, 65, 18, year=2005) == pytest.approx(direct)
    assert ml.survival(forecast.closed(), 65, 18, year=2005) == pytest.approx(direct)
    period = ml.life_expectancy(forecast, 65, year=2005, basis="period")
    assert period == pytest.approx(ml.life_expectancy(data, 65, year=2005))


def test_a_fit_has_the_life_table_of_its_fitted_rates(makeham):
    ages, years = np.arange(60, 100), np.arange(2000, 2012)
    rates = pd.DataFrame(
        np.outer(-np.log(makeham(ages, 1)), 0.98 ** (years - 2000 + np.sin(years))), ages, years
    )
    fit = ml.LeeCarter().fit(ml.MortalityData.from_rates(rates, 1e6 + 0 * rates))
    assert ml.life_table(fit, year=2005)["mx"].loc[:99].tolist() == pytest.approx(
        rates[2005].tolist()
    )
    assert ml.life_expectancy(fit, year=years).is_monotonic_increasing
    with pytest.raises(ml.MortlibError, match="simulate"):
        ml.annuity_due(fit, 65, 0.02)


def test_the_standard_error_is_chiangs(standard_table):
    rates = standard_table.rates.loc[:110, [2020]]
    data = ml.MortalityData.from_rates(rates, 1e5 + 0 * rates, open_age=110)
    table, deaths = ml.life_table(data, 65), data.deaths[2020].loc[65:]
    terms = (table.lx * (0.5 + table.ex.shift(-1)) * table.qx) ** 2 * (1 - table.qx) / deaths
    result = life_expectancy_interval(data, 65, level=0.9)
    assert result["standard_error"] == pytest.approx(terms.sum() ** 0.5 / 1e5, rel=0.005)
    assert result["upper"] - result["estimate"] == pytest.approx(
        1.644854 * result["standard_error"]
    )
    assert result["estimate"] == pytest.approx(ml.life_expectancy(data, 65))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")
@pytest.mark.parametrize("grouped", [False, True])
def test_the_standard_error_is_that_of_simulated_deaths(grouped):
    data = ml.load("denmark", sex="male", ages=(60, None), years=(2012, 2012))
    data = ml.MortalityData.from_counts(data.deaths / 10, data.exposures / 10, open_age=99)
    data = data.group_ages(range(60, 90, 5)) if grouped else data
    draws = np.random.default_rng(1).poisson(data.deaths, (150, *data.deaths.shape))
    spread = np.std([ml.life_expectancy(data.with_deaths(deaths), 65) for deaths in draws])
    # 150 draws know a standard deviation to 6%.
    assert life_expectancy_interval(data, 65)["standard_error"] == pytest.approx(spread, rel=0.18)


def test_an_interval_needs_counts(danes):
    assert life_expectancy_interval(danes, 65, year=[2000, 2010])["male"].index.tolist() == [
        2000,
        2010,
    ]
    with pytest.raises(ml.DataError, match="no counts"):
        life_expectancy_interval(ml.load("us-hmd"))
    with pytest.raises(ml.MortlibError, match=r"forecast\.interval"):
        life_expectancy_interval(ml.CBD().fit(danes["male"]).project(5))


@given(st.integers(0, 2**32))
def test_each_contribution_is_the_effect_of_replacing_that_ages_rate(standard_table, seed):
    first = standard_table.q.loc[80:, [2020]]
    second = first * np.random.default_rng(seed).uniform(0.5, 1, first.shape)

    def expectancy(replaced_from):
        q = pd.concat([first.loc[: replaced_from - 1], second.loc[replaced_from:]])
        return ml.life_expectancy(ml.MortalityData.from_q(q))

    parts = decompose_life_expectancy(*map(ml.MortalityData.from_q, (first, second)))
    assert parts.loc[90, "contribution"] == pytest.approx(expectancy(90) - expectancy(91))
    assert parts["contribution"].sum() == pytest.approx(expectancy(80) - expectancy(131))


def test_two_years_or_two_unlike_tables_are_decomposed(danes):
    data = danes["male"]
    gap = ml.life_expectancy(data, 65, year=[1990, 2010]).diff().iloc[-1]
    assert decompose_life_expectancy(data, age=65, year=(1990, 2010))[
        "contribution"
    ].sum() == pytest.approx(gap)
    tables = ml.life_table(data), ml.life_table(danes["female"].group_ages(range(50, 90, 5)))
    parts = decompose_life_expectancy(*tables)
    assert parts.index[:3].tolist() == [50, 55, 60]
    assert parts["contribution"].sum() == pytest.approx(tables[1].ex[50] - tables[0].ex[50])
    with pytest.raises(ml.MortlibError, match="two populations"):
        decompose_life_expectancy(data)
    with pytest.warns(ml.MortlibWarning, match="period in 2012, and the second by period in 2000"):
        decompose_life_expectancy(data, data.select(years=(None, 2000)))


@pytest.mark.parametrize("projected", [False, True])
def test_cover_within_an_age_group_rises_with_age(projected):
    single = ml.load("us-hmd", sex="male", ages=(60, 89), years=(1990, 2019))
    sources = [single, single.group_ages(range(60, 90, 5))]
    if projected:
        sources = [ml.LeeCarter(errors="normal").fit(one).project(5) for one in sources]
        assert sources[1].q_table().loc[[75, 79]].to_numpy() == pytest.approx(
            sources[0].q_table().loc[[75, 79]].to_numpy(), rel=0.03
        )
    exact, restored = (ml.term_insurance(one, [75, 79], 0.02, term=1) for one in sources)
    assert restored == pytest.approx(exact, rel=0.03)


@pytest.mark.hmd
@pytest.mark.parametrize(
    ("code", "sex", "year", "edges", "within"),
    [
        ("JPN", "female", 2010, [0, 1, *range(5, 85, 5)], 0.1),
        ("ITA", "male", 1900, range(0, 105, 5), 0.4),
    ],
)
def test_age_groups_do_not_bias_life_expectancy(code, sex, year, edges, within):
    data = ml.load(code, sex, years=(year, year))
    published = data.life_table("ex").loc[0, year]
    assert ml.life_expectancy(data.group_ages(edges)) == pytest.approx(published, abs=within)


@pytest.mark.hmd
def test_an_open_group_that_may_mislead_warns():
    data = ml.load("JPN", "female", years=(2010, 2010))
    with pytest.warns(ml.MortlibWarning, match="years off.*all ages from 65"):
        ml.life_expectancy(data.group_ages(range(0, 70, 5)))
    rates = data.group_ages([0, 1, *range(5, 85, 5)]).rates
    with pytest.warns(ml.MortlibWarning, match="years off.*give the exposures"):
        ml.life_expectancy(ml.MortalityData.from_rates(rates, open_age=80))


def test_an_abridged_life_table_keeps_its_life_expectancy_in_silence():
    data = ml.load("us-hmd", sex="female", years=(2019, 2019))

    value = ml.life_expectancy(data.group_ages([0, 1, *range(5, 90, 5)]))
    assert value == pytest.approx(data.life_table("ex").loc[0, 2019], abs=0.02)


def test_a_very_wide_age_group_warns():
    data = ml.load("denmark", sex="male").group_ages([0, 65, 70, 75, 80, 85, 90])
    with pytest.warns(ml.MortlibWarning, match="years off.*all the ages 0-64"):
        ml.life_expectancy(data)
    ml.life_expectancy(data, 65)
