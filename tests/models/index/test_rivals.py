from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import logsumexp

import mortlib as ml
from mortlib.models.index import compare_index_fits, jumps

JUMP = np.array([-0.01, 0.03, 0.2, 0.1, 0.05])


def as_index(logs):
    return pd.Series(0.01 * np.exp(logs), range(1001, 1001 + len(logs)))


def by_enumeration(levels, years):
    """Given which years jumped, the steps are jointly normal; sum over all the patterns."""
    drift, volatility, chance, mean, sd = JUMP
    difference, gaps = np.diff(np.eye(len(levels)), axis=0), np.diff(years)
    terms = []
    for pattern in map(np.array, product((0, 1), repeat=len(levels))):
        centre = drift * gaps + mean * difference @ pattern
        cov = volatility**2 * np.diag(gaps) + sd**2 * (difference * pattern) @ difference.T
        prior = stats.bernoulli.logpmf(pattern, chance).sum()
        terms.append(prior + stats.multivariate_normal.logpdf(np.diff(levels), centre, cov))
    return logsumexp(terms)


def test_the_jump_filter_is_exact_across_a_gap():
    levels, years = np.array([0.1, 0, 0.15, 0.12, -0.1, -0.08]), np.array([1, 2, 3, 4, 8, 9])
    ours = jumps._filter(levels, np.diff(years), JUMP[:, None]).log_densities.sum()
    assert ours == pytest.approx(by_enumeration(levels, years))


def test_the_independent_likelihood_is_exact_for_one_step():
    ours = jumps._as_if_independent(np.array([0.08]), JUMP[:, None]).item()
    assert ours == pytest.approx(by_enumeration(np.array([0, 0.08]), [1, 2]))


@pytest.mark.parametrize("likelihood", ["exact", "independent"])
def test_jumps_are_recovered(likelihood):
    random = np.random.default_rng(0)
    logs = random.normal(-0.01, 0.02, 400).cumsum()
    jumped = random.random(400) < 0.08
    logs += jumped * random.normal(0.3, 0.08, 400)
    fit = ml.OneYearJumps(likelihood=likelihood).fit(as_index(logs))
    assert fit.sound
    np.testing.assert_allclose(fit.parameters, [-0.01, 0.02, jumped.mean(), 0.3, 0.08], rtol=0.2)


def test_jump_paths_fall_back_from_a_last_year_with_a_jump(us_index):
    rates = us_index.copy()
    rates[1998] *= 1.5
    fit = ml.OneYearJumps().fit(rates)
    assert fit.jump_probabilities[1998] > 0.999
    assert fit.simulate(1, seed=1)[1999].median() == pytest.approx(rates[1997], rel=0.05)


def test_jumps_do_not_pile_up_in_paths(us_index):
    fit = ml.OneYearJumps().fit(us_index)
    drift, volatility, chance, mean, sd = fit.parameters
    logs = np.log(fit.simulate(10, 100_000, seed=1))
    change = logs[2008] - logs[1999]
    one_jump = chance * (sd**2 + mean**2) - (chance * mean) ** 2
    assert change.mean() == pytest.approx(9 * drift, abs=1e-3)
    assert change.var() == pytest.approx(9 * volatility**2 + 2 * one_jump, rel=0.03)


def test_regimes_against_statsmodels(us_index):
    fit = ml.TwoRegimes().fit(us_index)
    *drifts, calm, volatile, entering, leaving = fit.parameters
    steps = np.diff(np.log(us_index))
    oracle = sm.tsa.MarkovRegression(steps, 2, switching_variance=True)
    ours = [1 - entering, leaving, *drifts, calm**2, volatile**2]
    assert fit.loglik == pytest.approx(oracle.loglike(np.array(ours)))
    assert oracle.fit(ours, em_iter=0, cov_type="none").llf == pytest.approx(fit.loglik, abs=1e-4)
    filtered = oracle.filter(np.array(ours)).filtered_marginal_probabilities[:, 1]
    np.testing.assert_allclose(fit.volatile_probabilities, filtered, atol=1e-9)


@pytest.mark.slow
def test_regimes_are_recovered_from_their_own_paths(us_index):
    fit = ml.TwoRegimes().fit(us_index)
    path = fit.simulate(3000, 1, seed=1).iloc[0]
    np.testing.assert_allclose(
        ml.TwoRegimes().fit(path).parameters[2:], fit.parameters[2:], rtol=0.3
    )


def test_a_regime_on_repeated_steps_is_degenerate_and_unranked():
    steps = np.random.default_rng(0).normal(0, 0.03, 60)
    steps[20:45] = -0.01
    index = as_index(steps.cumsum())
    fits = {"regimes": ml.TwoRegimes().fit(index), "regression": ml.PandemicRegression().fit(index)}
    assert fits["regimes"].degenerate
    assert compare_index_fits(fits)["AIC rank"].isna().tolist() == [True, False]


def test_models_are_compared_on_the_same_years(any_index):
    models = {"a": ml.PandemicRegression(), "b": ml.OneYearJumps(), "c": ml.TwoRegimes()}
    fits = {name: model.fit(any_index) for name, model in models.items()}
    years = any_index.diff().dropna().index
    expected = [fit.log_densities[years].sum() for fit in fits.values()]
    np.testing.assert_allclose(compare_index_fits(fits)["log-likelihood"], expected)
    assert fits["c"].n_obs == len(years)
    with pytest.raises(ml.MortlibError, match="different indices"):
        compare_index_fits(fits | {"d": models["a"].fit(any_index.iloc[1:])})
