from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import approx_fprime, minimize

import mortlib as ml
from mortlib.dynamics.jump_likelihood import JumpLikelihood, JumpParameters
from mortlib.dynamics.jump_walk import TransitoryJumps, _Coding
from mortlib.dynamics.random_walk import RandomWalk

AT = JumpParameters(
    np.array([-0.3, 0.1]), np.array([[1.2, 0], [0.4, 0.8]]), 0.2, np.array([2.0, -1.0]), 1.7
)


def histories(index, at):
    """Each pattern of jumps, its joint density with the steps, and the walk's last level."""
    times = np.flatnonzero(~np.isnan(index[:, 0]))
    steps, years = np.diff(index[times], axis=0), np.diff(times)
    cov = np.linalg.inv(at.whiten.T @ at.whiten)
    for pattern in product((0, 1), repeat=len(times)):
        effect = np.diff(np.diag(pattern), axis=0)
        mean = np.outer(years, at.drift) + np.outer(effect.sum(axis=1), at.jump_mean)
        in_time = np.diag(years) + at.spread**2 * effect @ effect.T
        density = stats.multivariate_normal(mean.ravel(), np.kron(in_time, cov)).pdf(steps.ravel())
        prior = np.where(pattern, at.probability, 1 - at.probability).prod()
        gain = at.spread**2 * np.linalg.solve(in_time, effect[:, -1])
        jump = pattern[-1] * at.jump_mean + gain @ (steps - mean)
        yield np.array(pattern), prior * density, index[times[-1]] - jump


def simulated(n, seed, probability=0.08, size=6.0):
    rng = np.random.default_rng(seed)
    jumps = (rng.random(n) < probability) * rng.normal(size, 2, n)
    return pd.DataFrame({"k": rng.normal(-1, 1, n).cumsum() + jumps}, index=1800 + np.arange(n))


def test_the_likelihood_is_the_sum_over_all_patterns_of_jumps():
    index = np.random.default_rng(1).normal(0, 1.5, (7, 2))
    patterns, weights, _ = map(np.array, zip(*histories(index, AT), strict=True))
    loglik, _, by_year = JumpLikelihood([np.diff(index, axis=0)]).evaluate(AT)
    assert loglik == pytest.approx(np.log(weights.sum()))
    assert by_year == pytest.approx(weights @ patterns / weights.sum())


def test_stretches_on_either_side_of_a_gap_are_independent():
    first, second = np.split(np.random.default_rng(1).normal(size=(20, 2)), [3])
    apart = sum(JumpLikelihood([steps]).evaluate(AT)[0] for steps in (first, second))
    assert JumpLikelihood([first, second]).evaluate(AT)[0] == pytest.approx(apart)


def test_the_gradient_agrees_with_finite_differences():
    likelihood, coding = JumpLikelihood([np.random.default_rng(1).normal(size=(25, 2))]), _Coding(2)
    numeric = approx_fprime(coding.encode(AT), lambda x: likelihood.evaluate(coding.decode(x))[0])
    assert coding.chain(AT, likelihood.evaluate(AT)[1]) == pytest.approx(numeric, abs=1e-4)


def test_the_start_is_the_expected_level_given_all_years_even_across_a_gap():
    index = np.random.default_rng(2).normal(0, 1.5, (8, 2))
    index[5] = np.nan
    _, weights, levels = map(np.array, zip(*histories(index, AT), strict=True))
    fit = replace(TransitoryJumps().fit(simulated(30, 1)), index=pd.DataFrame(index), parameters=AT)
    next_year = fit.paths(1, 400_000, np.random.default_rng(1))[:, 0].mean(axis=0)
    expected = weights @ levels / weights.sum() + AT.drift + AT.probability * AT.jump_mean
    assert next_year == pytest.approx(expected, abs=0.012)


def test_known_parameters_are_recovered():
    fit = TransitoryJumps().fit(simulated(600, seed=1))
    at = fit.parameters
    assert fit.sound and fit.n_params == 5
    assert (fit.law.mean, fit.law.cov) == pytest.approx((-1, 1), abs=0.15)
    assert at.probability == pytest.approx(0.08, abs=0.03)
    assert (at.jump_mean[0], at.spread) == pytest.approx((6, 2), abs=0.8)


@pytest.mark.parametrize("seed", range(4))
def test_no_random_start_finds_a_higher_maximum(seed):
    index = simulated(60, seed)
    steps = np.diff(index.to_numpy(), axis=0)
    likelihood, coding = JumpLikelihood([steps]), _Coding(1)

    def loss(x):
        at = coding.decode(x)
        loglik, gradient, _ = likelihood.evaluate(at)
        return min(-loglik, 1e6), -coding.chain(at, gradient)

    starts = np.random.default_rng(0).normal([-2, 0.5, 0, -1, 0], [1, 0.3, 0.3, 0.3, 4], (6, 5))
    best = min(minimize(loss, x, jac=True, bounds=coding.bounds).fun for x in starts)
    assert TransitoryJumps().fit(index).loglik >= -best - 1e-4


def test_without_jumps_it_is_no_worse_than_the_plain_walk_and_loses_on_bic():
    index = simulated(80, seed=1, probability=0)
    plain, jumps = RandomWalk().fit(index), TransitoryJumps().fit(index)
    assert jumps.n_obs == plain.n_obs
    assert jumps.loglik > plain.loglik - 1e-3 and jumps.bic > plain.bic


def test_a_shock_in_the_last_year_does_not_last():
    index = simulated(70, seed=1, probability=0)
    level = index.k.iloc[-1]
    index.iloc[-1] += 12
    fit = TransitoryJumps().fit(index)
    assert fit.jump_years.iloc[-1] > 0.99
    medians = np.median(fit.paths(10, 4000, np.random.default_rng(1))[..., 0], axis=0)
    assert medians[[0, 9]] == pytest.approx([level - 1, level - 10], abs=2.5)


def test_the_pandemic_is_found_in_american_data():
    data = ml.load("us-hmd", ages=(55, 94), years=(1950, 2022))
    jumps = ml.CBD(transitory_jumps=True).fit(data).walk.jump_years
    assert jumps.index[jumps > 0.9].tolist() == [2020, 2021, 2022]


def test_a_resampled_walk_keeps_the_real_index_and_its_gaps():
    index = simulated(60, seed=1)
    index.iloc[20:23] = np.nan
    fit = TransitoryJumps().fit(index)
    other = fit.resampled(np.random.default_rng(1))
    assert other.index is index and other.n_obs == fit.n_obs == 55
    assert other.law.mean != fit.law.mean
    assert fit.refit(index).loglik == pytest.approx(fit.loglik)
