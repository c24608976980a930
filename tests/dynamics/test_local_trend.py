import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.statespace.structural import UnobservedComponents

import mortlib as ml


def simulated(n, seed=1, dim=1):
    noise, level, drift = np.random.default_rng(seed).normal(size=(3, n, dim))
    values = (-1 + 0.1 * drift.cumsum(axis=0) + 0.5 * level).cumsum(axis=0) + noise
    return pd.DataFrame(values, index=1900 + np.arange(n))


@pytest.mark.parametrize("missing", [[], [1900, 1902, 1940, 1941, 1999]])
def test_the_gaussian_fit_and_its_forecast_are_those_of_statsmodels(missing):
    index = simulated(100)
    index.loc[missing] = np.nan
    ours = ml.LocalTrend().fit(index)
    theirs = UnobservedComponents(index[0].to_numpy(), "lltrend", use_exact_diffuse=True).fit(
        disp=0
    )
    assert ours.loglik == pytest.approx(theirs.llf_obs[index[0].notna()][2:].sum(), abs=1e-4)
    np.testing.assert_allclose(ours.variances.iloc[0], theirs.params, atol=1e-3)
    np.testing.assert_allclose(ours.level[0][10:-1], theirs.level.filtered[10:-1], atol=5e-3)
    np.testing.assert_allclose(ours.drift[0][10:-1], theirs.trend.filtered[10:-1], atol=5e-3)
    ahead = theirs.get_forecast(20)
    np.testing.assert_allclose(ours.central(20)[:, 0], ahead.predicted_mean, atol=0.02)
    paths = ours.paths(20, 40_000, np.random.default_rng(1))[..., 0]
    np.testing.assert_allclose(paths.std(axis=0), ahead.se_mean, rtol=0.02)
    np.testing.assert_allclose(paths.mean(axis=0), ahead.predicted_mean, atol=0.2)


def shift_by_a_last_year(dynamics, size):
    index = simulated(100)
    struck = index.copy()
    struck.iloc[-1] += size
    before, after = (dynamics.fit(one).central(5)[[0, -1], 0] for one in (index, struck))
    return (after - before) / size


def test_a_bad_winter_shifts_a_walk_in_full_and_a_local_trend_in_part():
    assert (shift_by_a_last_year(ml.RandomWalk(), 3) > 1).all()
    assert 0.2 < shift_by_a_last_year(ml.LocalTrend(), 3)[0] < 0.7


def test_under_heavy_tails_a_great_shock_passes():
    struck, unseen = simulated(100), simulated(100)
    struck.iloc[-1] += 20
    unseen.iloc[-1] = np.nan
    with_it, without = (ml.LocalTrend(innovations="t").fit(k).central(5) for k in (struck, unseen))
    assert np.abs(with_it - without).max() < 20 / 50


def test_under_heavy_tails_a_lasting_shift_is_followed_in_the_end():
    index = simulated(100)
    shifted = index + 15 * (index.index >= 1960)[:, np.newaxis]
    fit = ml.LocalTrend(innovations="t").fit(shifted)
    # The noise has a standard deviation of one.
    assert (fit.level - shifted).loc[1975:].abs().max().item() < 3


def test_skewed_shocks_do_not_bend_the_trend():
    index, rng = simulated(150), np.random.default_rng(2)
    index[0] += 12 * (rng.random(150) < 0.08)
    fit = ml.LocalTrend(innovations="nig").fit(index)
    paths = fit.paths(40, 20_000, rng)[:, -1, 0]
    assert fit.sound and fit.law.skewness > 1
    assert paths.mean() == pytest.approx(fit.central(40)[-1, 0], abs=0.04 * paths.std())


@settings(max_examples=5)
@given(seed=st.integers(0, 99), slope=st.floats(-80, 80), scale=st.floats(1e-4, 1e3))
def test_the_forecast_does_not_depend_on_how_the_indices_are_mixed(seed, slope, scale):
    index, mix = simulated(40, seed, dim=2), np.array([[1, 0], [slope, 1]]) * scale
    plain, mixed = (ml.LocalTrend().fit(one).central(5) for one in (index, index @ mix))
    np.testing.assert_allclose(mixed @ np.linalg.inv(mix), plain, atol=0.01)


def test_resampling_scatters_the_variances_around_the_fitted_ones():
    fit, rng = ml.LocalTrend().fit(simulated(100)), np.random.default_rng(1)
    spreads = [fit.resampled(rng).law.cov / fit.law.cov for _ in range(20)]
    assert np.mean(spreads) == pytest.approx(1, abs=0.12)
    assert np.std(spreads) == pytest.approx(np.sqrt(2 / 98), rel=0.5)


def test_refusals():
    with pytest.raises(ml.DataError, match="at least 11 steps"):
        ml.LocalTrend().fit(simulated(11))
    with pytest.raises(ml.DataError, match="straight line"):
        ml.LocalTrend().fit(pd.Series(np.arange(30.0)))
