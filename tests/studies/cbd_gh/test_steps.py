from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mortlib as ml
from mortlib.laws import Normal
from mortlib.stats import doornik_hansen, ljung_box, shapiro_wilk
from mortlib.studies._replicating.older_data import with_even_births
from mortlib.studies.cbd_gh.steps import (
    cohort_errors,
    fit_nine_laws,
    observed_cohort,
    shapiro_wilk_by_simulation,
)


@pytest.fixture(scope="module")
def denmark():
    return ml.load("denmark", sex="male", ages=(60, 90))


def test_a_forecast_ten_percent_too_high_has_a_mape_of_ten(denmark):
    past = denmark.select(years=(None, 2003))
    table = 1.1 * denmark.q.loc[:, 2004:]
    forecast = ml.Forecast.from_table(table, past, label="too high", quantity="q")
    np.testing.assert_allclose(cohort_errors(forecast, denmark, 65), 10)


def test_the_simulated_shapiro_wilk_p_value_corrects_the_nominal_one():
    steps = pd.DataFrame(np.random.default_rng(2).standard_normal((60, 2)))
    p_value, false_alarms = shapiro_wilk_by_simulation(steps, seed=1, n_samples=399)
    assert 0.08 < false_alarms < 0.2
    assert p_value > shapiro_wilk(steps).p_value
    mapped = shapiro_wilk_by_simulation(steps @ [[3, 1], [0, 0.1]] + 5, seed=1, n_samples=399)
    assert mapped == (p_value, false_alarms)


def test_a_cohort_ages_with_the_calendar():
    ages, years = np.arange(60, 70), np.arange(2000, 2020)
    q = pd.DataFrame(expit(-9 + 0.1 * ages[:, None] + 0 * years), index=ages, columns=years)
    cohort = observed_cohort(ml.MortalityData.from_q(q, sex="male"), 65, 2010)
    assert cohort.index.tolist() == list(range(2005, 2015))
    np.testing.assert_allclose(cohort, q[2000])


@pytest.fixture(scope="module")
def italy(beside_hmd):
    return ml.load(beside_hmd("older-releases/italy-2012.csv"), sex="male", ages=(60, 90))


@pytest.fixture(scope="module")
def fit(italy):
    return ml.CBD().fit(italy.select(years=(1969, 1999)))


@pytest.mark.hmd
class TestThePapersDigits:
    """Ahmadi and Gaillardetz (2014) on the Italian data as released in 2012."""

    def test_table_1(self, fit):
        steps = fit.walk.steps
        np.testing.assert_allclose(steps.mean(), [-0.056037813, 0.000529807], rtol=1e-4)
        np.testing.assert_allclose(steps.cov().k2, [-0.0001527592, 2.196178e-6], rtol=1e-3)

    def test_tables_2_to_4(self, fit):
        steps = fit.walk.steps
        statistics = [ljung_box(steps[k], 24).statistic for k in steps]
        assert statistics == pytest.approx([15.1886, 19.9168], abs=0.05)
        assert doornik_hansen(steps).statistic == pytest.approx(25.20, abs=0.05)
        assert shapiro_wilk(steps).statistic == pytest.approx(0.7629, abs=5e-5)

    def test_table_5(self, fit):
        published = {
            "normal": 221.29,
            "symmetric NIG": 231.84,
            "skewed NIG": 231.91,
            "symmetric hyperbolic": 229.96,
            "skewed hyperbolic": 230.03,
        }
        laws = fit_nine_laws(fit.walk.steps)
        assert {name: laws[name].loglik for name in published} == pytest.approx(published, abs=0.02)

    @pytest.mark.parametrize(("name", "published"), [("t", 230.53), ("ghst", 230.73)])
    def test_table_5_holds_nu_at_three_and_a_half(self, fit, name, published):
        held = ml.fit_law(fit.walk.steps, name, fixed={"nu": 3.5})
        assert held.loglik == pytest.approx(published, abs=0.02)

    def test_table_7(self, fit, italy):
        # The paper's covariance divides by n - 1.
        law = Normal(fit.walk.steps.mean().to_numpy(), fit.walk.steps.cov().to_numpy())
        fit = replace(fit, walk=replace(fit.walk, law=law))
        errors = cohort_errors(fit.simulate(9, 100_000, seed=1), italy, 65)
        # The paper's 20,000 paths leave about 0.5% of error in its percentiles.
        assert errors.tolist() == pytest.approx([9.74, 16.13, 18.32], rel=0.015)


@pytest.mark.hmd
@pytest.mark.parametrize(
    ("code", "ages", "years"), [("ESP", (55, 85), (1970, 1999)), ("USA", (60, 91), (1985, 2000))]
)
def test_no_law_free_of_the_spike_gains_much_for_spain_or_the_us(code, ages, years):
    laws = fit_nine_laws(ml.CBD().fit(ml.load(code, "male", ages=ages, years=years)).walk.steps)
    bounded = [fit.loglik for name, fit in laws.items() if not name.endswith("GH")]
    assert max(bounded) - laws["normal"].loglik < 3


@pytest.mark.hmd
@pytest.mark.parametrize(
    ("code", "ages", "years", "published", "closes_the_gap"),
    [
        ("ITA", (60, 90), (1969, 2000), 221.29, True),
        ("ESP", (55, 85), (1970, 2000), 219.32, False),
        ("USA", (60, 91), (1985, 2001), 145.72, False),
    ],
)
def test_hmds_earlier_exposures_explain_only_italy(code, ages, years, published, closes_the_gap):
    earlier = with_even_births(ml.load(code, "male", ages=ages, years=years))
    assert (abs(ml.CBD().fit(earlier).loglik - published) < 0.15) == closes_the_gap
