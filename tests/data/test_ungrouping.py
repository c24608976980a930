import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.data import MortalityData
from mortlib.data.pooling import person_years
from mortlib.data.ungrouping import single_age_rates, ungroup

ABRIDGED = [0, 1, *range(5, 101, 5)]


def makeham(ages):
    return 0.00022 + 2.7e-6 * 1.124 ** (np.asarray(ages) + 0.5)


def expectancy(data):
    rates = data.rates.fillna(0.7).to_numpy()
    return person_years(rates, data.ages, data.widths, data.sex).sum(axis=0)


@pytest.fixture(scope="module")
def stationary():
    ages = pd.Index(np.arange(40, 95))
    rates = pd.DataFrame({2020: makeham(ages)}, ages)
    exposures = 1e6 * np.exp(rates / 2 - rates.cumsum())
    return MortalityData.from_counts(rates * exposures, exposures)


def test_a_known_law_is_restored(stationary):
    grouped = stationary.group_ages(range(40, 95, 5))
    rates = grouped.rates.set_axis([f"{age}-{age + 4}" for age in grouped.ages])
    for data in (grouped, MortalityData.from_rates(rates)):
        np.testing.assert_allclose(ungroup(data).rates, stationary.rates, rtol=0.03)
    np.testing.assert_allclose(ungroup(grouped).exposures, stationary.exposures, rtol=0.02)


def test_paths_are_restored_each_by_itself(stationary):
    grouped = stationary.group_ages(range(40, 95, 5))
    paths = grouped.rates.to_numpy() * np.array([1, 0.5, 1.2])[:, np.newaxis, np.newaxis]
    rates, ages, widths = single_age_rates(paths, grouped.ages, grouped.widths)
    np.testing.assert_allclose(rates[0], stationary.rates, rtol=0.03)
    np.testing.assert_allclose(
        rates[1], single_age_rates(paths[1], grouped.ages, grouped.widths)[0]
    )
    assert ages.tolist() == list(range(40, 95)) and (widths == 1).all()


@given(
    st.sets(st.integers(0, 98), min_size=1, max_size=25),
    st.sampled_from([1, 1e-2, 1e-4]),
    st.integers(0, 100),
)
def test_any_groups_keep_their_deaths_and_exposures(edges, size, seed):
    nation, edges = ml.load("denmark", sex="male", years=(2011, 2012)), sorted(edges)
    deaths = np.random.default_rng(seed).poisson(size * nation.deaths)
    small = MortalityData.from_counts(
        nation.with_deaths(deaths).deaths, size * nation.exposures, open_age=99
    )
    grouped = small.group_ages(edges)
    single = ungroup(grouped)
    assert single.single_ages and (single.rates >= 0).all(axis=None)
    again = single.group_ages(edges)
    np.testing.assert_allclose(again.deaths, grouped.deaths)
    np.testing.assert_allclose(again.exposures, grouped.exposures)
    np.testing.assert_allclose(single.rates * single.exposures, single.deaths, atol=1e-9)


def test_what_is_missing_stays_missing_and_single_ages_stay(stationary):
    assert ungroup(stationary) is stationary
    rates = pd.DataFrame(
        {2000: [0.01, 0.02, np.nan, 0.05], 2002: [0.01, 0, 0.03, 0.05]},
        ["59-59", "60-64", "65-69", "70-74"],
    )
    single = ungroup(MortalityData.from_rates(rates))
    assert single.rates[2000].isna().tolist() == [False] * 6 + [True] * 5 + [False] * 5
    assert single.rates[2001].isna().all() and (single.rates.loc[60:64, 2002] == 0).all()
    assert single.rates.loc[59, 2000] == pytest.approx(0.01)
    assert "60 to 74 were estimated" in single.notes[-1]
    with pytest.raises(ml.MortlibError, match="takes a MortalityData"):
        ungroup(rates)


@pytest.mark.hmd
@pytest.mark.parametrize("country", ["JPN", "GBRTENW"])
def test_hmds_single_ages_are_restored(country):
    data = ml.load(country, sex="female", years=(1960, 2019))
    errors = np.log(ungroup(data.group_ages(ABRIDGED)).rates / data.rates).loc[50:84]
    assert np.sqrt((errors**2).mean(axis=None)) < 0.045


@pytest.mark.hmd
@pytest.mark.parametrize(
    ("country", "sex", "year", "edges", "within"),
    [("JPN", "female", 2010, ABRIDGED[:18], 0.15), ("ITA", "male", 1900, range(0, 101, 5), 0.4)],
)
def test_an_open_group_and_infants_no_longer_bias_life_expectancy(
    country, sex, year, edges, within
):
    data = ml.load(country, sex=sex, years=(year, year))
    grouped = data.group_ages(edges)
    assert abs(expectancy(grouped) - expectancy(data)) > 1
    assert expectancy(ungroup(grouped)) == pytest.approx(expectancy(data), abs=within)
