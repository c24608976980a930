from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.forecast.contract import as_model, sound_fit


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(60, 89))


class Least:
    """The least that a model can offer: it is the naive model, behind a bare simulate."""

    def fit(self, data):
        return LeastFit(data)


@dataclass
class LeastFit:
    past: ml.MortalityData
    sound: bool = True

    def simulate(self, horizon, n_paths, seed):
        return ml.Naive().fit(self.past).simulate(horizon, n_paths, seed)


def test_a_bare_model_is_backtested_as_ours_is(data):
    models = {"own": Least(), "ours": ml.Naive()}
    cases = ml.backtest(models, data, origins=[2005], n_paths=50, seed=1).cases
    own, ours = (rows.CRPS.to_numpy() for _, rows in cases.groupby("model"))
    assert np.array_equal(own, ours)


def test_a_bare_model_projects_its_median_and_has_a_capital(data):
    central = as_model(Least()).fit(data).project(3)
    assert central.rates[0, :, 0] == pytest.approx(data.rates[2012], rel=0.01)
    fund = ml.Portfolio(pd.DataFrame({"age": [70], "sex": ["male"], "amount": [1]}))
    own, ours = (
        ml.one_year_var(model, data, fund, 0.02, n_paths=20, level=0.9, seed=1).capital
        for model in (Least(), ml.Naive())
    )
    assert own == pytest.approx(ours, rel=0.05)


def test_what_a_bare_model_lacks_is_named(data):
    with pytest.raises(ml.MortlibError, match=r"simulate of Least .*'jump_off'"):
        ml.backtest({"own": Least()}, data, origins=[2005], jump_off="observed")
    with pytest.raises(ml.MortlibError, match="LeastFit has no method residuals"):
        ml.plots.residuals(Least().fit(data))
    with pytest.raises(ml.MortlibError, match="must be an unfitted model"):
        as_model(Least().fit(data))


def test_an_own_fit_that_says_it_is_unsound_is_refused(data):
    class Failing:
        def fit(self, data):
            return LeastFit(data, sound=False)

    with pytest.raises(ml.MortlibError, match="Failing is unsound"):
        sound_fit(Failing(), data)


def test_a_fit_is_unsound_if_only_its_dynamics_is(data):
    fit = ml.LeeCarter().fit(data)
    broken = replace(fit, walk=replace(fit.walk, converged=False, message="Try again."))
    assert fit.sound and not broken.sound and broken.status == "converged"
    assert broken.why_unsound.endswith("not converged. Try again.")


def test_a_long_term_rate_moves_the_centre_and_keeps_the_spread(data):
    fit = ml.CBD().fit(data)
    plain, moved = (fit.simulate(40, 30, 1, long_term_rate=rate).rates for rate in (None, 0.0))
    shift = fit.project(40, long_term_rate=0.0).rates / fit.project(40).rates
    assert moved == pytest.approx(plain * shift, rel=1e-9)
    assert (shift[0, :20, -1] > 1.1).all()


def test_an_uncertain_volatility_gives_the_naive_model_t_steps(data):
    fit = ml.Naive().fit(data.select(years=(2002, None)))
    paths = fit.simulate(1, 100_000, 1, uncertainty=True).unchecked().at_age(60)
    variance = np.log(paths.to_numpy()).var() / fit.volatility**2
    assert variance == pytest.approx(10 / (10 - 2), rel=0.03)


def test_olivier_smith_can_start_from_the_last_year(data):
    fit = ml.OlivierSmith().fit(data)
    ratio = fit.project(2, jump_off="observed").rates[0]
    assert ratio[:, 0] ** 2 / ratio[:, 1] == pytest.approx(data.rates[2012], rel=1e-6)
    with pytest.raises(ml.MortlibError, match="forward= replaces"):
        fit.simulate(2, 5, forward=fit.project(2), long_term_rate=0.01)


@pytest.mark.filterwarnings("error")
def test_poisson_shocks_are_never_ranked_but_simulate_without_a_warning(data):
    fit = ml.OlivierSmith(shocks="poisson").fit(data)
    assert fit.sound and fit.status == "degenerate"
    fit.simulate(2, 5, seed=1)


def test_a_fit_to_a_publishers_projection_warns(data):
    with pytest.warns(ml.MortlibWarning, match="from 2010 on are a projection.*in 2009"):
        ml.Naive().fit(replace(data, projected_from=2010)).project(1)
