import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mortlib as ml
from mortlib.laws.copulas import Copula
from mortlib.laws.copulas.correlations import minimum_pattern

MODELS = [{}, {"shocks": "compound-poisson"}, {"copula": "gaussian"}, {"copula": "t"}]


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="female", ages=(80, 97))


@pytest.mark.parametrize("options", MODELS)
def test_a_bond_costs_todays_survival_only_with_the_correction(data, options):
    fit = ml.OlivierSmith(**options, volatility=0.06).fit(data)
    today = np.prod(1 - np.diag(fit.best_estimate(18).q[0])) / 1.02**18

    def error(correction):
        values = ml.longevity_bond(
            fit.simulate(18, 4000, 1, correction=correction), 80, 0.02, term=18
        )
        return (values.mean() - today) / stats.sem(values)

    assert abs(error("regression")) < 3.5
    assert error("none") > 8


def test_a_cohort_that_enters_later_is_a_martingale_too(data):
    fit = ml.OlivierSmith(copula="gaussian", volatility=0.06).fit(data.select(ages=(90, 97)))
    ages = np.arange(8)
    alive = np.prod(1 - fit.simulate(12, 5000, 1).q[:, ages, ages + 4], axis=1)
    today = np.prod(1 - fit.best_estimate(12).q[0, ages, ages + 4])
    assert abs(alive.mean() - today) < 3.5 * stats.sem(alive)


@pytest.mark.parametrize("options", MODELS)
def test_a_cohort_drawn_alone_is_the_diagonal_of_the_surface(data, options):
    fit = ml.OlivierSmith(**options).fit(data)
    alone = fit.simulate(8, 1100, seed=1).cohort(92)
    steps = np.arange(6)
    assert np.allclose(alone, fit.simulate(8, 1100, seed=1).q[:, 12 + steps, steps], rtol=1e-12)


def test_known_parameters_are_recovered():
    rho, shapes = np.linspace(0.2, 0.7, 5), np.linspace(300, 900, 6)
    u = Copula(minimum_pattern(rho), 5).sample(600, seed=1)
    rates = 0.01 * stats.gamma.ppf(u, shapes, scale=1 / shapes).cumprod(axis=0).T
    table = pd.DataFrame(rates, index=range(60, 66), columns=range(1500, 2100))
    fit = ml.OlivierSmith(copula="t").fit(ml.MortalityData.from_rates(table))
    assert fit.sound and fit.n_params == 12 + 5 + 1
    assert fit.variances.tolist() == pytest.approx(1 / shapes, rel=0.2)
    assert fit.correlation.iloc[:-1, -1].tolist() == pytest.approx(rho, abs=0.1)
    assert fit.dependence.copula.df == pytest.approx(5, abs=1.5)


@pytest.mark.parametrize("copula", [None, "independent", "gaussian"])
def test_the_volatility_is_that_of_the_first_years_average_shock(data, copula):
    fit = ml.OlivierSmith(copula=copula, volatility=0.02).fit(data)
    shocks = np.log1p(-fit.simulate(1, 10_000, 1).q) / np.log1p(-fit.best_estimate(1).q)
    assert shocks.mean(axis=1).std() == pytest.approx(0.02, rel=0.03)


def test_dependence_widens_the_spread(data):
    spreads = [
        ml.longevity_bond(fit.simulate(15, 2000, 1), 80, 0, term=15).std()
        for copula in ("independent", "gaussian", None)
        for fit in [ml.OlivierSmith(copula=copula, volatility="observed").fit(data)]
    ]
    assert 1.2 * spreads[0] < spreads[1] < spreads[2] / 1.2


def test_the_best_estimate_continues_a_trend_or_repeats_the_last_year():
    noise = np.exp(np.random.default_rng(1).normal(0, 1e-4, (4, 30)))
    rates = pd.DataFrame(0.01 * 0.98 ** np.arange(30) * noise, range(60, 64), range(1980, 2010))
    data = ml.MortalityData.from_rates(rates)
    continued = ml.OlivierSmith().fit(data).best_estimate(10).rates[0, :, -1]
    assert continued == pytest.approx(0.01 * 0.98**39, rel=1e-3)
    flat = ml.OlivierSmith(trend=False).fit(data).best_estimate(10).rates[0, :, -1]
    assert flat == pytest.approx(rates[2009].to_numpy())


def test_ones_own_table_or_forecast_can_be_the_best_estimate(data):
    fit = ml.OlivierSmith(volatility=1e-5).fit(data)
    other = ml.CBD().fit(data).simulate(5, 200, 1)
    table = other.mean(quantity="q")
    for forward in (table, other):
        assert np.allclose(fit.simulate(5, 10, 1, forward=forward).q, table, rtol=1e-3)
    with pytest.raises(ml.MortlibError, match="years 2013 to 2018"):
        fit.simulate(6, forward=table)


def test_a_negative_normal_shock_is_floored_and_announced(data):
    fit = ml.OlivierSmith(shocks="normal", volatility=0.5).fit(data.select(ages=(80, 84)))
    with pytest.warns(ml.MortlibWarning, match="chance of up to 0.023"):
        q = fit.simulate(1, 5000, 1).q
    assert q.min() == 0
    assert np.mean(q == 0) == pytest.approx(stats.norm.cdf(-2), abs=0.008)


def test_shocks_too_large_for_any_correction_are_refused(data):
    with pytest.raises(ml.MortlibError, match="No bias correction exists"):
        ml.OlivierSmith(shocks="normal", volatility=0.6).fit(data).simulate(18)


def test_graduated_rates_draw_a_warning():
    with pytest.warns(ml.MortlibWarning, match="graduated"):
        ml.OlivierSmith().fit(ml.load("us-ssa", sex="male", ages=(60, 70)))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"shocks": "poisson", "copula": "t"}, "continuous shocks"),
        ({"copula": "gauss"}, "Did you mean 'gaussian'"),
        ({"volatility": 2}, "between 0 and 1"),
        ({"volatility": "permanent"}, "Unknown volatility"),
        ({"trend": "no"}, "True or False"),
        ({"shocks": True}, "Tweedie power"),
        ({"zeros": "drop"}, "rule for zeros"),
    ],
)
def test_bad_options_are_refused(options, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        ml.OlivierSmith(**options)
