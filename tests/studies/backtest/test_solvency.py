import numpy as np
import pytest
from scipy import stats

import mortlib as ml
from mortlib.studies.backtest.solvency import Contracts


@pytest.fixture(scope="module")
def fit():
    return ml.LeeCarter().fit(ml.load("denmark", sex="male", ages=(55, 84)))


def next_q(fit, z=0.0):
    step = fit.walk.law.mean + z * np.sqrt(fit.walk.law.cov)
    m = fit.data.rates.loc[60, 2012] * np.exp(fit.beta.k[60] * step)
    return m / (1 + m / 2)


def test_the_loss_on_one_year_of_cover_is_a_lognormal_quantile(fit):
    expected = next_q(fit, stats.norm.ppf(0.995)) / next_q(fit) - 1
    assert Contracts().losses(fit, 4000, seed=1)["1-year cover"] == pytest.approx(
        expected, rel=0.03
    )


def test_each_standard_shock_hits_only_the_contracts_that_lose_by_it(fit):
    losses = Contracts().standard_losses(fit, seed=1)
    assert losses.notna().to_numpy().tolist() == [[1, 0, 0], [0, 1, 1], [0, 1, 1]]
    expected = [0.15, 0.0015 / next_q(fit)]
    assert losses["1-year cover"].iloc[1:].tolist() == pytest.approx(expected, rel=0.005)


def test_the_annuity_runs_to_the_end_of_the_fitted_ages(fit):
    median = fit.simulate(20, 2000, 1, jump_off="observed").cohort(65).median().to_numpy()
    stressed, plain = (
        np.append(1, np.cumprod(1 - factor * median)) @ 1.02 ** -np.arange(21)
        for factor in (0.8, 1)
    )
    loss = Contracts().standard_losses(fit, seed=1).loc["rates down 20%", "annuity"]
    assert loss == pytest.approx(stressed / plain - 1, rel=0.02)


def test_refits_bring_no_noise_of_single_cells_into_a_loss(fit):
    rates_only = ml.LeeCarter(errors="normal").fit(fit.data)
    refits = rates_only.bootstrap(10, kind="residual", seed=1)
    expected = next_q(rates_only, stats.norm.ppf(0.995)) / next_q(rates_only) - 1
    losses = Contracts().losses(rates_only, 1000, seed=1, uncertainty=refits)
    assert losses["1-year cover"] == pytest.approx(expected, rel=0.25)
