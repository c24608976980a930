import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mortlib import DataError, MortlibError
from mortlib.dynamics.random_walk import RandomWalk


def walk_of(steps):
    return pd.DataFrame(np.cumsum(steps, axis=0), index=1900 + np.arange(len(steps)))


@pytest.fixture
def index():
    return walk_of(np.random.default_rng(1).normal(-1, 2, 50))


def test_the_gaussian_fit_is_scipys(index):
    steps = np.diff(index[0])
    mean, sd = stats.norm.fit(steps)
    fit = RandomWalk().fit(index)
    assert (fit.law.mean, fit.law.cov) == pytest.approx((mean, sd**2))
    assert fit.loglik == pytest.approx(stats.norm(mean, sd).logpdf(steps).sum())


def test_no_step_spans_a_gap(index):
    index.loc[1914:1918] = np.nan
    fit = RandomWalk().fit(index)
    assert fit.n_obs == len(fit.steps) == 49 - 6
    assert not set(fit.steps.index) & set(range(1914, 1920))


@pytest.mark.parametrize("stale", [0, 3])
def test_paths_walk_through_missing_last_years(index, stale):
    index.iloc[50 - stale :] = np.nan
    fit = RandomWalk().fit(index)
    paths = fit.paths(4, 40_000, np.random.default_rng(1))[..., 0]
    years = stale + np.arange(1, 5)
    assert paths.mean(0) == pytest.approx(
        index[0].iloc[49 - stale] + years * fit.law.mean, abs=0.08
    )
    assert paths.var(0) == pytest.approx(years * fit.law.cov, rel=0.03)


def test_the_error_of_the_drift_grows_in_line_with_the_horizon(index):
    errors = RandomWalk().fit(index).drift_errors(3, 40_000, np.random.default_rng(1))
    standard_error = stats.sem(np.diff(index[0]))
    assert errors[..., 0].std(0) == pytest.approx(standard_error * np.arange(1, 4), rel=0.02)


def test_resampled_drifts_have_the_standard_error_of_a_mean(index):
    fit, rng = RandomWalk().fit(index), np.random.default_rng(1)
    drifts = [fit.resampled(rng).law.mean for _ in range(600)]
    assert np.std(drifts) == pytest.approx(stats.sem(np.diff(index[0])), rel=0.1)


@pytest.mark.parametrize(("law", "chosen"), [(stats.norm(), "normal"), (stats.t(2), "t")])
def test_a_criterion_finds_the_true_law(law, chosen):
    index = walk_of(law.rvs(200, random_state=1))
    assert RandomWalk(innovations=("normal", "t"), choose_by="bic").fit(index).name == chosen


def test_aic_and_bic_part_where_the_gain_lies_between_their_charges():
    steps = np.random.default_rng(1).permutation(stats.t(7).ppf((np.arange(200) + 0.5) / 200))
    gain = stats.t(*stats.t.fit(steps)).logpdf(steps).sum()
    gain -= stats.norm(*stats.norm.fit(steps)).logpdf(steps).sum()
    assert 1 < gain < np.log(200) / 2
    index = walk_of(np.append(0, steps))
    chosen = [
        RandomWalk(innovations=("normal", "t"), choose_by=by).fit(index).name
        for by in ("aic", "bic")
    ]
    assert chosen == ["t", "normal"]


def test_too_few_steps_are_refused(index):
    with pytest.raises(DataError, match="at least 8 steps"):
        RandomWalk().fit(index.iloc[:8])


def test_chosen_years_give_the_law_and_the_last_year_gives_the_start():
    index = walk_of(np.random.default_rng(1).normal(size=40)).set_axis(range(1980, 2020))
    fit, chosen = RandomWalk(years=(1990, 2005)).fit(index), index.loc[1990:2005].to_numpy()
    assert (fit.n_obs, fit.label) == (15, "normal (1990-2005)")
    assert fit.central(3)[-1] == pytest.approx(index.iloc[-1] + 3 * (chosen[-1] - chosen[0]) / 15)
    assert fit.law.cov == pytest.approx(np.diff(chosen, axis=0).var())
    with pytest.raises(DataError, match=r"widen years=\(2015, None\)"):
        RandomWalk(years=(2015, None)).fit(index)
    for years in (1990, (2005, 1990), "1990-2005"):
        with pytest.raises(MortlibError, match="years is"):
            RandomWalk(years=years)


@pytest.mark.parametrize("years", [None, (1990, None)])
def test_the_central_paths_of_many_refits_are_those_of_each(years):
    indices = np.random.default_rng(1).normal(size=(3, 31, 2)).cumsum(axis=1)
    indices[:, 20] = np.nan
    tables = [pd.DataFrame(values, range(1980, 2011)) for values in indices]
    walk = RandomWalk(years=years)
    expected = [walk.fit(table).central(4) for table in tables]
    np.testing.assert_allclose(walk.fit(tables[0][:-1]).central_of(indices, 4), expected)
