import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA as Reference
from statsmodels.tsa.arima_process import arma_acovf

import mortlib as ml
from mortlib.dynamics.arma import autocovariances, coefficients

pytestmark = pytest.mark.filterwarnings("ignore:Non-:UserWarning")


def index_of(shocks, ar=(), ma=(), d=1, constant=-0.5):
    values = constant * (d < 2) + lfilter([1, *ma], [1, *-np.array(ar)], shocks, axis=0)
    for _ in range(d):
        values = values.cumsum(axis=0)
    return pd.DataFrame(values, index=1900 + np.arange(len(values)))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@given(partials=st.lists(st.floats(-0.95, 0.95), max_size=5), p=st.integers(0, 3))
def test_autocovariances_agree_with_statsmodels(partials, p):
    p = min(p, len(partials))
    ar, ma = ([1, *-np.array(coefficients(part))] for part in (partials[:p], partials[p:]))
    np.testing.assert_allclose(autocovariances(partials, p, 12), arma_acovf(ar, ma, 12), 1e-6, 1e-9)


@pytest.mark.parametrize(
    ("ar", "d", "ma"), [([0.5], 1, []), ([], 1, [-0.5]), ([0.6, 0.2], 0, []), ([0.5], 2, [0.3])]
)
def test_the_gaussian_fit_and_its_forecast_are_those_of_statsmodels(rng, ar, d, ma):
    index = index_of(rng.normal(size=80), ar, ma, d)
    order = len(ar), d, len(ma)
    ours = ml.ARIMA(*order).fit(index)
    theirs = Reference(index[0].to_numpy(), order=order, trend="ctn"[d]).fit()
    assert ours.sound and ours.n_params == len(theirs.params)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-3)
    found = ours.coefficients.iloc[0, int(d == 2) :]
    np.testing.assert_allclose(found, theirs.params[:-1], atol=2e-3)
    ahead = theirs.get_forecast(10)
    np.testing.assert_allclose(ours.central(10)[:, 0], ahead.predicted_mean, atol=0.01)
    paths = ours.paths(10, 40_000, rng)[..., 0]
    np.testing.assert_allclose(paths.std(axis=0), ahead.se_mean, rtol=0.02)


def test_no_difference_spans_a_gap_and_paths_walk_through_the_last(rng):
    index = index_of(rng.normal(size=70), [0.5], [0.3])
    index.loc[[1920, 1921, 1964, 1968, 1969]] = np.nan
    ours = ml.ARIMA(1, 1, 1).fit(index)
    theirs = Reference(np.diff(index[0])[:-2], order=(1, 0, 1)).fit()
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-4)
    assert ours.innovations[0].count() == ours.n_obs == 62
    expected = index[0][1967] + theirs.forecast(7).cumsum()[2:]
    np.testing.assert_allclose(ours.central(5)[:, 0], expected, atol=2e-3)


@pytest.mark.parametrize("law", ["normal", "t", "nig"])
def test_without_memory_it_is_the_random_walk(rng, law):
    index = index_of(rng.standard_t(3, (100, 2)) @ [[1, 0.8], [0, 0.6]])
    arima, walk = (
        d.fit(index) for d in (ml.ARIMA(0, 1, 0, innovations=law), ml.RandomWalk(innovations=law))
    )
    assert (arima.aic, arima.n_obs) == (pytest.approx(walk.aic, abs=0.01), walk.n_obs)
    np.testing.assert_allclose(arima.central(3), walk.central(3), atol=0.01)


def test_a_heavy_tailed_process_is_recovered(rng):
    fit = ml.ARIMA(1, 1, 1, innovations="t").fit(index_of(rng.standard_t(3, 400), [0.6], [0.3]))
    assert fit.sound and fit.law.parameters["nu"] == pytest.approx(3, abs=1)
    assert fit.coefficients.iloc[0].tolist()[1:] == pytest.approx([0.6, 0.3], abs=0.1)


def test_scipy_cannot_climb_from_a_heavy_tailed_fit(rng):
    index = index_of(rng.standard_t(3, 60), [0.5], d=0)
    fit, values = ml.ARIMA(1, 0, 0, innovations="t").fit(index), index[0].to_numpy()

    def loglik(x):
        mean, phi, nu, scale = x
        later = stats.t.logpdf(values[1:] - mean - phi * (values[:-1] - mean), nu, 0, scale).sum()
        return later + stats.t.logpdf(values[0], nu, mean, scale / np.sqrt(1 - phi**2))

    scale = (fit.law.cov * (1 - 2 / fit.law.parameters["nu"])) ** 0.5
    start = [*fit.coefficients.iloc[0], fit.law.parameters["nu"], scale]
    assert loglik(start) == pytest.approx(fit.loglik)
    assert (
        -optimize.minimize(lambda x: -loglik(x), start, method="Nelder-Mead").fun
        < fit.loglik + 0.01
    )


def test_indices_keep_their_own_orders_and_their_joint_innovations(rng):
    shocks = rng.multivariate_normal([0, 0], [[1, -0.8], [-0.8, 1]], 300)
    index = pd.concat([index_of(shocks[:, 0]), index_of(shocks[:, 1], [0.7], d=0)], axis=1)
    fit = ml.ARIMA((0, 1), (1, 0), 0).fit(index.set_axis(["a", "b"], axis=1))
    assert fit.label == "ARIMA(0,1,0) (1,0,0), normal" and fit.n_params == 6
    assert fit.coefficients.ar1.tolist() == pytest.approx([0, 0.7], abs=0.08)
    assert np.corrcoef(fit.paths(1, 5000, rng)[:, 0].T)[0, 1] == pytest.approx(-0.8, abs=0.06)

    def loss(x):
        a, b = index.to_numpy().T
        errors = np.array([np.diff(a) - x[0], b[1:] - x[1] - x[2] * (b[:-1] - x[1])])
        return np.linalg.slogdet(errors @ errors.T)[1]

    best = optimize.minimize(loss, [0, 0, 0.5]).x
    assert [*fit.coefficients.constant, fit.coefficients.ar1.b] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(("ar", "ma"), [([], []), ([0.7], []), ([], [0.2, 0.7])])
def test_the_order_is_found_by_a_criterion(rng, ar, ma):
    fit = ml.ARIMA(choose_by="bic").fit(index_of(rng.normal(size=120), ar, ma))
    assert (fit.dynamics.p, fit.dynamics.q) == (len(ar), len(ma))
    assert fit.resampled(rng).dynamics == fit.dynamics


def test_the_drift_is_as_uncertain_as_a_mean_of_autocorrelated_steps(rng):
    fit = ml.ARIMA(1, 1, 0).fit(index_of(rng.normal(size=100), [0.5]))
    phi = fit.coefficients.ar1[0]
    error = np.sqrt(fit.law.cov / 99) / (1 - phi)
    reach = np.cumsum(1 - phi ** np.arange(1, 21))
    spread = fit.drift_errors(20, 40_000, rng)[..., 0].std(axis=0)
    np.testing.assert_allclose(spread, error * reach, rtol=0.03)
    others = [fit.resampled(rng) for _ in range(100)]
    assert np.std([o.coefficients.constant[0] for o in others]) == pytest.approx(error, rel=0.25)
    assert all(other.index is fit.index for other in others)


def test_the_search_does_not_stop_at_a_unit_root_below_the_peak():
    for seed in range(40, 60):
        index = index_of(np.random.default_rng(seed).normal(size=80), ma=[-0.75])
        theirs = Reference(np.diff(index[0]), order=(0, 0, 1)).fit([-0.5, -0.75, 1])
        assert ml.ARIMA(0, 1, 1).fit(index).loglik > theirs.llf - 1e-3


def test_one_difference_too_many_is_degenerate(rng):
    fit = ml.ARIMA(0, 2, 1).fit(index_of(rng.normal(size=60), ma=[-0.9]))
    assert fit.degenerate and "Lower q or d" in fit.message


def test_the_forecasts_of_stmomo(beside_hmd):
    data = ml.load(beside_hmd("older-releases/england-wales-males-2014.csv"), "male", ages=(55, 89))
    fit = ml.LeeCarter().fit(data)
    for dynamics, rates, found in [
        (ml.RandomWalk(), (0.00583623, 0.0745191), None),
        (ml.RandomWalk(years=(1992, None)), (0.00389771, 0.0600227), None),
        (ml.ARIMA(1, 1, 0), (0.00587054, 0.0747536), (-0.66346, -0.22357)),
        (ml.ARIMA(0, 1, 1), (0.00587256, 0.0747673), (-0.66372, -0.18548)),
        (ml.ARIMA(1, 1, 2), (0.00448525, 0.0647131), (-0.71185, 0.94977, -1.54227, 0.72598)),
    ]:
        moved = fit.with_dynamics(dynamics)
        assert moved.project(30).rates[0, [10, 30], -1] == pytest.approx(rates, rel=1e-4)
        if found:
            assert moved.walk.coefficients.loc["k"].tolist() == pytest.approx(found, abs=2e-4)
    m7 = ml.M7(clip_cohorts=3, cohort_dynamics=ml.ARIMA(2, 0, 0)).fit(data)
    assert m7.project(30).q[0, [10, 30], -1] == pytest.approx((0.00614612, 0.0598552), rel=1e-4)
    found = m7.cohort_process.coefficients.loc["cohort", ["ar1", "ar2"]].tolist()
    assert found == pytest.approx((0.69009, 0.28946), abs=2e-4)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda index: ml.ARIMA(1, 3, 0), "d is at most 2"),
        (lambda index: ml.ARIMA(-1, 1, 0), "whole number"),
        (lambda index: ml.ARIMA(d="auto"), "two values of d"),
        (lambda index: ml.ARIMA((1, 1, 0)), "orders apart"),
        (lambda index: ml.ARIMA((1, 0), 1, 0).fit(index), "for each index"),
        (lambda index: ml.ARIMA(2, 1, 2).fit(index[:12]), "at least 16 years"),
        (lambda index: ml.ARIMA(0, 2, 1).fit(index.drop(1928)), "before 1929 is missing"),
        (lambda index: ml.ARIMA(1, 1, 0).fit(0 * index), "straight line"),
        (lambda index: ml.ARIMA().fit(index.to_numpy()), "a row for each year"),
    ],
)
def test_refusals(rng, call, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        call(index_of(rng.normal(size=30)))
