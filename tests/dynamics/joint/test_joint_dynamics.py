import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import mortlib as ml
from mortlib.dynamics.joint.covariance import likeliest_covariance, shrunk_covariance
from mortlib.dynamics.joint.fit import join
from mortlib.dynamics.joint.reverting import Reverting
from mortlib.laws import GeneralizedHyperbolic


def equicorrelated(dim, rho):
    return rho + (1 - rho) * np.eye(dim)


def walks(steps):
    index = pd.DataFrame(np.nancumsum(steps, axis=0)).where(~np.isnan(steps))
    return {f"walk {i}": ml.RandomWalk().fit(index[i].rename("k")) for i in index}


def test_a_series_that_starts_late_has_the_covariance_of_the_factored_likelihood():
    errors = np.random.default_rng(1).multivariate_normal([0, 0], [[4, 1.5], [1.5, 1]], 60)
    errors[:25, 1] = np.nan
    x, y = errors[25:].T
    first, slope = np.mean(errors[:, 0] ** 2), x @ y / (x @ x)
    second = np.mean((y - slope * x) ** 2) + slope**2 * first
    expected = [[first, slope * first], [slope * first, second]]
    np.testing.assert_allclose(likeliest_covariance(errors), expected, rtol=1e-7)


@pytest.mark.parametrize("max_ar", [np.inf, 0.5])
def test_coefficients_maximize_the_joint_likelihood(max_ar):
    shocks = np.random.default_rng(2).multivariate_normal([0, 0], equicorrelated(2, -0.7), 50)
    trend, own = np.cumsum(shocks[:, 0] - 1), shocks[:, 1].copy()
    for year in range(1, 50):
        own[year] += 0.2 + 0.9 * own[year - 1]
    parts = {
        "trend": ml.RandomWalk().fit(pd.Series(trend)),
        "own": Reverting(max_ar=max_ar).fit(pd.Series(own, name="k")),
    }
    fit = join(parts, ml.RandomWalk())

    def log_determinant(at):
        errors = np.array([np.diff(trend) - at[0], own[1:] - at[1] - at[2] * own[:-1]])
        return np.linalg.slogdet(errors @ errors.T)[1]

    bounds = [(None, None), (None, None), (None, max_ar)]
    best = optimize.minimize(log_determinant, [0, 0, 0], bounds=bounds, tol=1e-14).x
    found = fit.parts["trend"].law.mean, fit.parts["own"].law.mean, fit.parts["own"].ar
    np.testing.assert_allclose(found, best, atol=1e-5)
    level = best[1] / (1 - best[2])
    np.testing.assert_allclose(
        fit.central(10)[-1, 1], level + best[2] ** 10 * (own[-1] - level), 1e-4
    )


def test_shrinking_many_correlations_beats_the_sample_and_keeps_the_common_risk():
    truth, rng = equicorrelated(30, 0.4), np.random.default_rng(3)
    blocks, gains, totals = [slice(i, i + 1) for i in range(30)], [], []
    for _ in range(30):
        errors = rng.multivariate_normal(np.zeros(30), truth, 25)
        shrunk, sample = shrunk_covariance(errors, blocks)[0], errors.T @ errors / 25
        gains.append(np.linalg.norm(sample - truth) - np.linalg.norm(shrunk - truth))
        totals.append(shrunk.sum() / sample.sum())
    assert np.mean(gains) > 0
    assert np.mean(totals) == pytest.approx(1, abs=0.05)


@given(st.integers(0, 1000), st.integers(2, 8), st.integers(9, 30))
def test_a_shrunk_covariance_is_positive_and_keeps_each_block(seed, n_blocks, n_years):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(n_years + 10, 2 * n_blocks)).cumsum(axis=1)
    blocks = [slice(2 * i, 2 * i + 2) for i in range(n_blocks)]
    for block in blocks:
        errors[: rng.integers(10), block] = np.nan
    covariance, share = shrunk_covariance(errors, blocks)
    assert np.linalg.eigvalsh(covariance)[0] > 0
    assert 0 <= share <= 1
    for block in blocks:
        own = errors[~np.isnan(errors[:, block.start]), block]
        np.testing.assert_allclose(covariance[block, block], own.T @ own / len(own))


def test_with_too_many_indices_the_tails_come_from_their_common_factor():
    dispersion = equicorrelated(80, 0.5)
    law = GeneralizedHyperbolic(lam=-0.5, chi=0.5, psi=0.5, mu=np.zeros(80), dispersion=dispersion)
    fit = join(walks(law.sample(300, 4)), ml.RandomWalk(innovations="nig", symmetric=True))
    assert fit.shrinkage is not None
    assert np.sqrt(fit.law.chi * fit.law.psi) == pytest.approx(0.5, rel=0.5)
    np.testing.assert_allclose(fit.law.cov.diagonal(), fit.covariance.values.diagonal(), rtol=0.2)


def test_an_index_that_ends_early_is_continued_given_the_other():
    steps = np.random.default_rng(5).multivariate_normal([0, 0], equicorrelated(2, 0.8), 3000)
    steps[-1] = 5, np.nan
    fit = join(walks(steps), ml.RandomWalk())
    starts = np.nansum(steps, axis=0)
    paths = fit.paths(1, 20_000, np.random.default_rng(1))[:, 0] - starts
    np.testing.assert_allclose(paths.mean(axis=0), [0, 0.8 * 5], atol=0.2)
    np.testing.assert_allclose(paths.var(axis=0), [1, 1 + (1 - 0.8**2)], rtol=0.1)
    np.testing.assert_allclose(fit.central(1)[0] - starts, paths.mean(axis=0), atol=0.03)


def test_doubt_about_the_drifts_is_that_of_a_mean_of_correlated_steps():
    steps = stats.multivariate_normal([1, 2], equicorrelated(2, 0.8)).rvs(41, random_state=6)
    fit, rng = join(walks(steps), ml.RandomWalk()), np.random.default_rng(1)
    expected = np.cov(steps[1:].T, bias=True) / 40
    drawn = fit.drift_errors(10, 20_000, rng)[:, -1] / 10
    np.testing.assert_allclose(np.cov(drawn.T), expected, rtol=0.05)
    refitted = [fit.resampled(rng).central(1)[0] - steps.sum(axis=0) for _ in range(100)]
    np.testing.assert_allclose(np.cov(np.transpose(refitted)), expected, rtol=0.4)
    np.testing.assert_allclose(np.mean(refitted, axis=0), steps[1:].mean(axis=0), atol=0.06)


def test_too_few_shared_steps_are_refused():
    steps = np.random.default_rng(7).normal(size=(30, 2))
    steps[:12, 0] = steps[18:, 1] = np.nan
    with pytest.raises(ml.DataError, match="these share 5"):
        join(walks(steps), ml.RandomWalk())
