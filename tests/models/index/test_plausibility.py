"""Bonds issued after COVID-19: what warns, and what the regression makes of several pandemics."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logit

import mortlib as ml
from mortlib.models.index.checks import shocks_of, warn_of_implausible

TODAY = ml.CatastropheBond(
    attachment=1.1, exhaustion=1.2, term=4, reference_year=2022, first_year=2027
)


@pytest.fixture(scope="module")
def us():
    return ml.mortality_index(ml.Splice("us-ssa", "us-hmd", at=2008)).rates


def calm_index(seed=0, drift=-0.015):
    steps = np.random.default_rng(seed).normal(drift, 0.012, 60)
    return pd.Series(0.005 * np.exp(steps.cumsum()), range(1960, 2020))


def walk_from(index, drift, volatility):
    steps = np.random.default_rng(1).normal(drift, volatility, (1000, 4))
    return pd.DataFrame(index.iloc[-1] * np.exp(steps.cumsum(axis=1)), columns=range(2020, 2024))


def quietly():
    return warnings.catch_warnings(action="error", category=ml.MortlibWarning)


def test_the_us_shocks_since_1962_are_the_three_years_of_covid(us):
    assert {year: one.last_calm_year for year, one in shocks_of(us).items()} == dict.fromkeys(
        (2020, 2021, 2022), 2019
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.floats(-0.03, 0.01), st.floats(0.15, 0.6))
def test_a_planted_shock_is_found_and_calm_years_are_not(seed, drift, size):
    index = calm_index(seed, drift)
    index[2019] *= np.exp(size)
    found = shocks_of(index)
    assert list(found) == [2019]
    assert found[2019].excess == pytest.approx(size, abs=0.06)


def test_a_rise_that_lasts_becomes_the_new_level():
    index = calm_index()
    index.loc[2005:] *= 1.4
    assert list(shocks_of(index)) == [2005, 2006, 2007, 2008]


def test_a_shocked_reference_year_warns_and_the_year_advised_does_not(us):
    paths = pd.DataFrame(us[2022], range(3), range(2023, 2031))
    with pytest.warns(ml.MortlibWarning, match="2022, was itself a shock.*reference_year=2019"):
        TODAY.risk(paths, us)
    with quietly():
        ml.CatastropheBond(reference_year=2019, first_year=2027).risk(paths, us)


def test_two_regimes_keep_covid_and_the_advice_cures_that(us):
    with pytest.warns(ml.MortlibWarning, match="keeps a shock.*years up to 2019"):
        ml.TwoRegimes().fit(us).simulate(8, 1000, seed=1)
    with quietly():
        ml.TwoRegimes().fit(us.loc[:2019]).simulate(11, 1000, seed=1)
        ml.OneYearJumps().fit(us).simulate(8, 1000, seed=1)


@pytest.mark.parametrize(
    ("drift", "volatility", "words"),
    [
        (0.04, 0.012, "departs from its history.*too high"),
        (-0.07, 0.012, "departs from its history.*too low"),
        (-0.015, 0.06, "band is too wide"),
    ],
)
def test_paths_unlike_the_past_warn(drift, volatility, words):
    index = calm_index()
    with quietly():
        warn_of_implausible(walk_from(index, -0.015, 0.012), index, "a walk")
    with pytest.warns(ml.MortlibWarning, match=words):
        warn_of_implausible(walk_from(index, drift, volatility), index, "a walk")


def test_each_pandemic_year_has_the_size_of_its_own_dummy(us):
    fit = ml.PandemicRegression(errors="independent").fit(us)
    time, years = (us.index.to_numpy() - 1960) / 60, [1918, 2020, 2021, 2022]
    design = np.column_stack([np.vander(time, 3), *(us.index == year for year in years)])
    sizes = sm.OLS(logit(us.to_numpy()), design).fit().params[3:]
    assert fit.pandemic_sizes.to_dict() == pytest.approx(dict(zip(years, sizes, strict=True)))
    assert fit.pandemic_effect == pytest.approx(sizes.mean())


def test_new_pandemics_come_as_often_and_vary_as_much_as_the_old(us):
    fit = ml.PandemicRegression().fit(us)
    calm = logit(fit.project(1).iloc[0, 0])
    added = logit(fit.simulate(1, 200_000, seed=1, sigma=0)[2023]) - calm
    struck = added[added.abs() > 1e-9]
    assert len(struck) / len(added) == pytest.approx(8 / 523, rel=0.06)
    assert struck.mean() == pytest.approx(fit.pandemic_sizes.mean(), abs=0.005)
    assert struck.std() == pytest.approx(fit.pandemic_sizes.std() * 1.25**0.5, rel=0.05)


def test_with_covid_among_its_pandemics_the_regression_prices_a_bond_of_today(us):
    with quietly():
        paths = ml.PandemicRegression().fit(us).simulate(8, 100_000, seed=1)
    with pytest.warns(ml.MortlibWarning, match="itself a shock"):
        risk = TODAY.risk(paths, us)
    assert risk.n_losses > 50
    assert risk.spread(0.45).value > 0


def test_covid_counts_unless_it_is_switched_off_or_other_years_are_named(us):
    def years(**options):
        return list(ml.PandemicRegression(**options).fit(us).pandemic_sizes.index)

    assert years(covid=False) == years(pandemic_years=[1918]) == [1918]
    assert years() == years(pandemic_years=[1918], covid=True) == [1918, 2020, 2021, 2022]


def test_mild_pandemics_alone_warn_unless_a_size_is_given():
    index = calm_index()
    fit = ml.PandemicRegression(pandemic_years=[2000]).fit(index)
    with pytest.warns(ml.MortlibWarning, match="simulated pandemics are as mild"):
        fit.simulate(4, 1000, seed=1)
    with quietly():
        fit.simulate(4, 1000, seed=1, pandemic_effect=0.3)


def test_options_of_models_by_age_are_refused_with_the_alternative():
    with pytest.raises(ml.MortlibError, match=r"takes no uncertainty=.*index\.paths"):
        ml.PandemicRegression().fit(calm_index()).simulate(4, uncertainty=True)
