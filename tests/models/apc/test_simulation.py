"""Projections of the age-period-cohort models."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

import mortlib as ml
from mortlib.laws import LAW_NAMES

MODELS = [ml.LeeCarter, ml.APC, ml.RenshawHaberman, ml.M6, ml.M7, ml.Plat]


@pytest.mark.filterwarnings("ignore:Simulating from an unsound fit")
@pytest.mark.parametrize("law", LAW_NAMES)
@pytest.mark.parametrize("kind", MODELS)
def test_every_model_simulates_with_every_law(kind, law):
    data = ml.load("denmark", sex="male", ages=(65, 84))
    # The jump diffusion is univariate.
    several = kind in (ml.M6, ml.M7, ml.Plat)
    laws = {"innovations": "normal" if several and law == "jd" else law}
    if kind is not ml.LeeCarter:
        laws["cohort_innovations"] = law
    fit = kind(clip_cohorts=2, **laws).fit(data)
    rates = fit.simulate(5, 400, seed=1).rates
    assert rates.shape == (400, 20, 5) and np.isfinite(rates).all() and (rates > 0).all()
    np.testing.assert_allclose(np.median(rates[:, :, 0], axis=0), data.rates[2012], rtol=0.2)
    np.testing.assert_array_equal(rates, fit.simulate(5, 400, seed=1).rates)


@pytest.mark.parametrize("clip", [0, 3])
def test_each_cell_has_the_mean_and_variance_of_its_year_and_cohort(denmark, clip):
    fit = ml.APC(clip_cohorts=clip).fit(denmark)
    logs = np.log(fit.simulate(6, 40_000, seed=1).rates)
    known, steps = fit.cohort.dropna(), fit.period.k.diff().dropna()
    reference = AutoReg(np.diff(known), 1).fit()
    for age, ahead in [(65, 1), (65, 6), (68, 4), (79, 6)]:
        birth = 2012 + ahead - age
        unseen = max(birth - known.index[-1], 0)
        cohort = known.iloc[-1] + reference.forecast(unseen).sum() if unseen else known[birth]
        impulse = np.cumsum(reference.params[1] ** np.arange(unseen))
        mean = fit.alpha[age] + fit.period.k[2012] + ahead * steps.mean() + cohort
        variance = ahead * steps.var(ddof=0) + reference.sigma2 * np.sum(impulse**2)
        cell = logs[:, age - 65, ahead - 1]
        assert cell.mean() == pytest.approx(mean, abs=0.02 * np.sqrt(variance))
        assert cell.var() == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("kind", MODELS)
def test_an_observed_jump_off_survives_a_cell_without_deaths(denmark, edited, kind):
    data = edited(denmark, (70, 2012), deaths=0, exposures=20)
    fit = kind(errors="poisson", clip_cohorts=2).fit(data)
    fitted, observed = (
        fit.simulate(3, 50, seed=1, jump_off=start).rates for start in ("fitted", "observed")
    )
    shift = (data.rates[2012] / fit.rates[2012]).replace(0, 1).fillna(1).to_numpy()
    assert shift[5] == 1 and np.ptp(shift) > 0.01
    np.testing.assert_allclose(observed, fitted * shift[:, None])


def test_cell_errors_are_simulated_unless_they_are_turned_off(surface):
    truth = surface()
    rates = np.exp(truth.logs + truth.rng.normal(0, 0.05, truth.logs.shape))
    fit = ml.LeeCarter(errors="normal").fit(ml.MortalityData.from_rates(rates))
    noisy, smooth = (one.simulate(1, 500, seed=1).rates for one in (fit, fit.without_cell_errors()))
    errors = np.log(noisy / smooth).ravel()
    assert stats.kstest(errors, "norm", (0, fit.residuals().stack().std(ddof=0))).pvalue > 0.01


def test_expected_rates_are_refused_if_the_cohort_shocks_have_a_power_tail():
    fit = ml.APC(cohort_innovations="t").fit(ml.load("denmark", sex="female", ages=(60, 89)))
    with pytest.raises(ml.MortlibError, match="cohort shocks"):
        fit.simulate(3, 10, seed=1).mean()
