"""Any dynamics serves any model, and every model has the same verbs."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.dynamics import Dynamics, DynamicsFit

DYNAMICS = [
    ml.RandomWalk(innovations="t", years=(1985, None)),
    ml.ARIMA(1, 1, 0),
    ml.ARIMA(1, 1, 0, innovations="t"),
    ml.LocalTrend(),
    ml.LocalTrend(innovations="t"),
    ml.TransitoryJumps(),
]
MODELS = [ml.LeeCarter(), ml.CBD(), ml.APCI(), ml.RHH(), ml.OlivierSmith(), ml.Naive()]


def names(thing):
    return f"{type(thing).__name__} {getattr(thing, 'innovations', '')}"


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(65, 84))


@pytest.mark.parametrize("dynamics", DYNAMICS, ids=names)
@pytest.mark.parametrize("kind", [ml.LeeCarter, ml.CBD])
def test_the_central_forecast_is_the_middle_of_the_paths(data, kind, dynamics):
    fit = kind(dynamics=dynamics, skip_years=[1995, 2012]).fit(data)
    central = np.log(fit.project(8, jump_off="observed").unchecked().rates[0])
    paths = fit.simulate(8, 2000, 1, jump_off="observed", uncertainty="drift").unchecked()
    logs = np.log(pickle.loads(pickle.dumps(paths)).rates)
    assert (np.abs(logs.mean(axis=0) - central) < 0.1 * logs.std(axis=0)).all()


@pytest.mark.parametrize("dynamics", DYNAMICS, ids=names)
def test_every_dynamics_serves_cohorts_the_bootstrap_and_a_backtest(data, dynamics):
    cohorts = replace(dynamics, years=None) if hasattr(dynamics, "years") else dynamics
    model = ml.APC(dynamics=dynamics, cohort_dynamics=cohorts, clip_cohorts=2)
    fit = model.fit(data)
    refits = fit.bootstrap(2, kind=("semiparametric", "walk"), seed=1)
    assert [refit.cohort_process.dynamics for refit in refits.fits] == [cohorts] * 2
    assert all(refit.walk.loglik != fit.walk.loglik for refit in refits.fits)
    rates = fit.simulate(3, 100, 1, uncertainty=refits).unchecked().rates
    np.testing.assert_allclose(np.median(rates[..., 0], axis=0), data.rates[2012], rtol=0.2)
    cases = ml.backtest({"it": model}, data, origins=[2010], horizons=1, n_paths=200, seed=1).cases
    assert cases["median"][0] == pytest.approx(cases.observed[0], abs=0.05)


@pytest.mark.parametrize(
    ("short", "dynamics"),
    [
        (
            {"innovations": "nig", "symmetric": True},
            ml.RandomWalk(innovations="nig", symmetric=True),
        ),
        ({"transitory_jumps": True}, ml.TransitoryJumps()),
    ],
)
def test_the_short_form_is_a_dynamics(data, short, dynamics):
    fits = [ml.CBD(**short).fit(data), ml.CBD().fit(data).with_dynamics(dynamics)]
    assert fits[0].aic == fits[1].aic
    np.testing.assert_array_equal(*(fit.simulate(3, 20, 1).q for fit in fits))


def test_another_law_keeps_the_dynamics(data):
    fit = ml.APC(dynamics=ml.ARIMA(1, 1, 0), cohort_dynamics=ml.ARIMA(2, 0, 0)).fit(data)
    heavy = fit.with_innovations("t").with_cohort_innovations("t")
    assert (heavy.walk.label, heavy.cohort_process.label) == ("ARIMA(1,1,0), t", "ARIMA(2,0,0), t")
    with pytest.raises(ml.MortlibError, match="no such exponential moment"):
        heavy.simulate(2, 10, 1).mean()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"dynamics": "arima"}, "takes a dynamics"),
        ({"cohort_dynamics": ml.ARIMA}, "takes a dynamics"),
        ({"dynamics": ml.LocalTrend(), "innovations": "t"}, "takes its own options"),
        ({"cohort_dynamics": ml.ARIMA(), "cohort_innovations": "t"}, "its own law"),
    ],
)
def test_options_that_contradict_each_other_are_refused(options, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        ml.M7(**options)


@dataclass(frozen=True, kw_only=True)
class Forgetful(Dynamics):
    def _fit(self, index):
        return ForgetfulFit.from_law(self._fit_law(index.to_numpy()), dynamics=self, index=index)


class ForgetfulFit(DynamicsFit):
    def paths_from(self, innovations):
        return self.mean_innovation + innovations[:, self.years_stale :]


def test_a_dynamics_of_ones_own_needs_two_methods(data):
    fit = ml.LeeCarter(dynamics=Forgetful()).fit(data)
    np.testing.assert_allclose(fit.project(2).unchecked().rates[0, :, 1], np.exp(fit.alpha))
    logs = np.log(fit.simulate(2, 4000, 1, uncertainty="residual", n_refits=2).unchecked().rates)
    assert logs[..., 1].sum(axis=1).std() == pytest.approx(fit.period.k.std(ddof=0), rel=0.06)
    for uncertainty in ("drift", "walk"):
        with pytest.raises(ml.MortlibError, match=f"Forgetful has no .*{uncertainty}"):
            fit.simulate(2, 10, 1, uncertainty=uncertainty)


@pytest.mark.parametrize("model", MODELS, ids=names)
def test_every_model_has_the_same_verbs(data, model):
    fit = model.fit(data)
    residuals = fit.residuals(scaled=True)
    assert type(residuals) is pd.DataFrame and residuals.index.tolist() == data.ages.tolist()
    assert 0.5 < np.nanstd(residuals) < 3 and isinstance(fit.summary(), pd.Series)
    own = fit.project(30).unchecked().rates
    blended = fit.project(30, long_term_rate=0.012, convergence=10).unchecked().rates
    assert own.shape == (1, 20, 30)
    np.testing.assert_allclose(blended[..., 0], own[..., 0])
    np.testing.assert_allclose(blended[..., 10:] / blended[..., 9:-1], 0.988)


def test_the_older_spellings_give_the_same(data):
    glm, forward = ml.RHH().fit(data), ml.OlivierSmith().fit(data)
    pd.testing.assert_frame_equal(glm.residuals(), pd.DataFrame(glm.residuals))
    assert np.square(glm.residuals(scaled=False)).sum().sum() == pytest.approx(glm.deviance)
    np.testing.assert_array_equal(forward.best_estimate(5).q, forward.project(5).q)
    regression = ml.PandemicRegression().fit(ml.mortality_index("us-ssa"))
    residuals = pickle.loads(pickle.dumps(regression)).residuals
    assert regression.rates.to_frame().assign(e=residuals).e.tolist() == residuals().tolist()


@pytest.mark.parametrize("model", [ml.TwoRegimes(), ml.OneYearJumps(), ml.PandemicRegression()])
def test_an_index_is_projected_at_its_mean_log(model):
    fit = model.fit(ml.mortality_index("us-ssa"))
    calm = {"pandemics": 0} if isinstance(model, ml.PandemicRegression) else {}
    logs = np.log(fit.simulate(10, 40_000, 1, **calm))
    assert ((np.log(fit.project(10)).iloc[0] - logs.mean()).abs() < 0.02 * logs.std()).all()


@pytest.mark.parametrize("kind", [ml.LeeCarter, ml.CBD])
def test_a_law_for_the_steps_moves_only_the_likelihood_of_the_dynamics(data, kind):
    fits = [kind(innovations=law).fit(data) for law in ("normal", "t")]
    normal, heavy = (fit.summary() for fit in fits)
    assert normal["cells: AIC"] == heavy["cells: AIC"]
    assert normal["dynamics: AIC"] != heavy["dynamics: AIC"] == round(fits[1].walk.aic, 2)
    assert heavy["AIC"] == heavy[heavy["likelihood of"].removeprefix("the ") + ": AIC"]


@pytest.mark.parametrize(
    "model", [*MODELS[:3], ml.RHH(perturbation="gamma"), *MODELS[4:]], ids=names
)
def test_dynamics_of_a_moving_average_warn_once(data, model):
    averaged = replace(data, periods=tuple((year - 1, year + 1) for year in data.years))
    with pytest.warns(ml.MortlibWarning, match="moving average") as caught:
        model.fit(averaged)
    assert [warning.filename for warning in caught] == [__file__]
