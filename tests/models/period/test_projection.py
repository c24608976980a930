from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

import mortlib as ml

# Many of these forecasts start from the pandemic on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:Do not rely on the forecast")

MODELS = [
    lambda **options: ml.CBD(**options),
    lambda **options: ml.LeeCarter(errors="normal", **options),
    lambda **options: ml.APC(errors="normal", clip_cohorts=3, **options),
]


@pytest.fixture(scope="module")
def america():
    return ml.load("us-hmd", ages=(60, 89), years=(1960, 2022))


@pytest.fixture(scope="module")
def denmark():
    return ml.load("denmark", sex="male", ages=(60, 89))


def test_lee_carter_rates_are_lognormal_about_the_trend(denmark):
    fit = ml.LeeCarter().fit(denmark)
    steps, beta = np.diff(fit.period.k), fit.beta.k[70]
    logs = np.log(fit.simulate(10, 20_000, seed=1).at_age(70)[2022])
    centre = fit.alpha[70] + beta * (fit.period.k[2012] + 10 * steps.mean())
    assert logs.mean() == pytest.approx(centre, abs=0.002)
    assert logs.std() == pytest.approx(beta * steps.std() * np.sqrt(10), rel=0.02)


def test_the_seeded_stream_is_one_normal_for_each_year_and_path(denmark):
    fit = ml.LeeCarter().fit(denmark)
    rng = np.random.default_rng([int(np.random.default_rng(7).integers(2**63)), 0])
    steps = rng.normal(fit.walk.law.mean, np.sqrt(fit.walk.law.cov), (3, 5))
    expected = fit.alpha[70] + fit.beta.k[70] * (fit.period.k[2012] + steps.cumsum(axis=0).T)
    assert np.log(fit.simulate(3, 5, seed=7).at_age(70).to_numpy()) == pytest.approx(expected)


def test_an_observed_jump_off_adds_the_last_residual(denmark):
    fit = ml.CBD().fit(denmark)
    fitted, observed = (fit.simulate(2, 3, 1, jump_off=at).q for at in ("fitted", "observed"))
    residual = (logit(denmark.q[2012]) - fit.predictor[2012]).to_numpy()
    assert np.allclose(logit(observed) - logit(fitted), residual[:, None])


def test_drift_uncertainty_adds_h_squared_over_n_to_the_variance(denmark):
    fit = ml.LeeCarter().fit(denmark.select(ages=(68, 72)))
    known, doubtful = (
        np.log(fit.simulate(30, 20_000, 1, uncertainty=kind).at_age(70)[2042]).var()
        for kind in (None, "drift")
    )
    assert doubtful / known == pytest.approx(1 + 30 / 37, rel=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_skipping_the_last_years_is_forecasting_from_before_them(america, model):
    skipping = model(skip_years=range(2020, 2023)).fit(america)
    stopped = model().fit(america.select(years=(None, 2019)))
    after = skipping.simulate(2, 4000, seed=1, jump_off="observed")
    through = stopped.simulate(5, 4000, seed=1, jump_off="observed")
    assert after.years.tolist() == [2023, 2024]
    assert np.allclose(
        np.quantile(after.rates, [0.1, 0.5, 0.9], axis=0),
        np.quantile(through.rates[..., 3:], [0.1, 0.5, 0.9], axis=0),
        rtol=0.015,
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_skipped_year_has_no_influence(america, model):
    doubled = america.rates.copy()
    doubled[2020] *= 2
    forecasts = [
        model(skip_years=[2020, 2030]).fit(ml.MortalityData.from_rates(rates)).simulate(3, 20, 1)
        for rates in (america.rates, doubled)
    ]
    assert np.array_equal(forecasts[0].rates, forecasts[1].rates)


@pytest.mark.parametrize("model", MODELS)
def test_transitory_jumps_bring_rates_back_down_after_2021(america, model):
    data = america.select(years=(None, 2021))
    lasting, passing = (
        model(transitory_jumps=jumps).fit(data).simulate(5, 1000, 1).at_age(75)[2026].median()
        for jumps in (False, True)
    )
    assert passing < america.rates.loc[75, 2019] * 1.03 < lasting


def test_another_law_replaces_the_jumps(america):
    fit = ml.CBD(transitory_jumps=True).fit(america).with_innovations("t")
    assert fit.aic == ml.CBD(innovations="t").fit(america).aic


def test_a_power_tail_has_quantiles_and_no_expected_rates(america):
    forecast = ml.LeeCarter(errors="normal", innovations="t").fit(america).simulate(2, 100, 1)
    with pytest.raises(ml.MortlibError, match=r"no such exponential moment.*quantiles"):
        forecast.mean()
    assert np.isfinite(forecast.interval()).all(axis=None)
    assert forecast.mean(quantity="q").shape == (30, 2)


def test_simulating_from_an_unsound_fit_warns(denmark):
    with pytest.warns(ml.MortlibWarning, match="not converged"):
        replace(ml.CBD().fit(denmark), converged=False).simulate(1, 10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"innovations": ("normal", "nigg")}, "Did you mean 'nig'"),
        ({"innovations": ()}, "Unknown law"),
        ({"choose_by": "cv"}, "Unknown criterion"),
        ({"innovations": "t", "transitory_jumps": True}, "added to"),
        ({"skip_years": "2020"}, "whole number"),
    ],
)
def test_bad_options_of_a_model_are_named(options, cause):
    with pytest.raises(ml.MortlibError, match=cause):
        ml.CBD(**options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"uncertainty": "bootstrap"}, "Unknown uncertainty"),
        ({"uncertainty": 2}, "Unknown uncertainty"),
        ({"uncertainty": ("drift", "walk")}, "leave out"),
        ({"uncertainty": ("residual", "semiparametric")}, "cannot be combined"),
        ({"uncertainty": "walk", "n_jobs": 0}, "n_jobs"),
        ({"jump_off": "actual"}, "Unknown jump_off"),
    ],
)
def test_bad_options_of_simulate_are_named(denmark, options, cause):
    with pytest.raises(ml.MortlibError, match=cause):
        ml.CBD().fit(denmark).simulate(5, 10, **options)
