import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

import mortlib as ml


@pytest.fixture(scope="module")
def denmark():
    return ml.load("denmark", sex="male", ages=(60, 90))


def with_deaths(data, change):
    deaths = data.deaths.copy()
    change(deaths)
    return ml.MortalityData.from_counts(deaths, data.exposures, sex="male")


def test_factors_are_each_years_least_squares_line(denmark):
    slope, intercept = np.polyfit(denmark.ages, logit(denmark.q.to_numpy()), 1)
    np.testing.assert_allclose(ml.CBD().fit(denmark).period, np.c_[intercept, slope], rtol=1e-9)


def test_the_gaussian_likelihood_is_that_of_the_steps(denmark):
    fit = ml.CBD().fit(denmark)
    steps = np.diff(fit.period, axis=0)
    law = stats.multivariate_normal(steps.mean(axis=0), np.cov(steps.T, bias=True))
    assert fit.loglik == pytest.approx(law.logpdf(steps).sum())
    assert (fit.n_params, fit.n_obs) == (5, 38)


def test_gaussian_paths_have_the_random_walks_moments(denmark):
    fit = ml.CBD().fit(denmark)
    at_75 = fit.period @ [1, 75]
    steps = at_75.diff().dropna()
    paths = logit(fit.simulate(10, 20_000, seed=1).at_age(75, quantity="q").iloc[:, -1])
    spread = steps.std(ddof=0) * np.sqrt(10)
    assert paths.mean() == pytest.approx(at_75.iloc[-1] + 10 * steps.mean(), abs=0.03 * spread)
    assert paths.std() == pytest.approx(spread, rel=0.02)


def test_changing_the_law_equals_fitting_with_it(denmark):
    changed = ml.CBD().fit(denmark).with_innovations("nig", symmetric=True)
    direct = ml.CBD(innovations="nig", symmetric=True).fit(denmark)
    assert (changed.loglik, changed.n_params) == (pytest.approx(direct.loglik), 6)


def test_no_step_spans_a_gap(denmark):
    def remove(deaths):
        deaths.loc[:, 1990:1994] = np.nan

    steps = ml.CBD().fit(with_deaths(denmark, remove)).walk.steps
    assert set(denmark.years[1:]) - set(steps.index) == set(range(1990, 1996))


def test_a_cell_without_deaths_pulls_its_line_down_and_is_noted(denmark):
    def empty(deaths):
        deaths.loc[75, 2000] = 0

    fit = ml.CBD().fit(with_deaths(denmark, empty))
    assert -np.inf < fit.predictor.loc[75, 2000] < ml.CBD().fit(denmark).predictor.loc[75, 2000]
    assert "half a death" in fit.notes[0]


def test_refusals(denmark):
    with pytest.raises(ml.DataError, match="open age group"):
        ml.CBD().fit(ml.load("denmark", ages=(60, None)))
    with pytest.raises(ml.DataError, match="Select more years"):
        ml.CBD().fit(denmark.select(years=(2008, 2012)))
    with pytest.raises(ml.DataError, match="3 ages or more"):
        ml.CBD().fit(denmark.select(ages=(60, 61)))
    with pytest.raises(ml.MortlibError, match="Did you mean 'nig'"):
        ml.CBD(innovations="nigg")
