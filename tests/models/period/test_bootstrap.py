import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.models.period.resampling import _deaths_with, _deviance_residuals


@pytest.fixture(scope="module")
def fit():
    return ml.LeeCarter().fit(ml.load("denmark", sex="male", ages=(70, 84), years=(1988, 2012)))


@pytest.mark.parametrize("kind", ["semiparametric", "residual"])
def test_the_spread_of_alpha_is_that_of_a_poisson_total(fit, kind):
    """With k summing to zero, alpha is nearly the log of an age's deaths over its exposure."""
    spread = np.std([refit.alpha for refit in fit.bootstrap(300, kind=kind, seed=1).fits], axis=0)
    dispersion = fit.deviance / fit.n_obs if kind == "residual" else 1
    expected = np.sqrt(dispersion / fit.data.deaths.sum(axis=1))
    assert (spread / expected).mean() == pytest.approx(1, abs=0.05)


def test_residuals_of_rates_give_the_standard_error_of_a_mean():
    data = ml.load("us-hmd", ages=(70, 84), years=(1990, 2019))
    fit = ml.LeeCarter(errors="normal").fit(data)
    bands = fit.bootstrap(300, kind="residual", seed=1).interval(lambda refit: refit.alpha)
    expected = 2 * 1.96 * fit.residuals().to_numpy().std() / np.sqrt(30)
    assert (bands.upper - bands.lower).mean() == pytest.approx(expected, rel=0.06)
    with pytest.raises(ml.DataError, match='Use "residual"'):
        fit.bootstrap(5)


@given(st.floats(0, 1e5), st.floats(0.01, 1e5))
def test_deviance_residuals_invert(deaths, expected):
    deaths, expected = np.array([min(deaths, 50 * expected)]), np.array([expected])
    back = _deaths_with(_deviance_residuals(deaths, expected), expected)
    assert back == pytest.approx(deaths, rel=1e-5, abs=1e-4 * expected[0])


def test_a_warm_start_reaches_the_cold_maximum(fit):
    for refit in fit.bootstrap(3, seed=1).fits:
        assert refit.loglik == pytest.approx(ml.LeeCarter().fit(refit.data).loglik, abs=1e-4)


def test_the_number_of_workers_does_not_matter(fit):
    options = {"uncertainty": ("semiparametric", "walk"), "n_refits": 30}
    alone, together = (fit.simulate(3, 1500, 1, n_jobs=n, **options).rates for n in (1, 2))
    assert np.array_equal(alone, together)


def test_refitting_the_walk_is_as_wide_as_drawing_its_drift(fit):
    drift, walk = (
        np.log(fit.simulate(30, 4000, 1, uncertainty=kind, n_refits=1000).at_age(75)[2042]).std()
        for kind in ("drift", "walk")
    )
    assert walk == pytest.approx(drift, rel=0.06)


@pytest.mark.parametrize(
    "model",
    [
        ml.CBD(innovations=("normal", "t")),
        ml.CBD(transitory_jumps=True),
        ml.APC(clip_cohorts=2, skip_years=[2003, 2012]),
    ],
)
@pytest.mark.parametrize("kind", ["residual", ("semiparametric", "walk")])
def test_every_kind_serves_other_models(fit, model, kind):
    forecast = model.fit(fit.data).simulate(
        2, 50, 1, jump_off="observed", uncertainty=kind, n_refits=3
    )
    assert np.median(forecast.at_age(75)) == pytest.approx(fit.data.rates.loc[75, 2012], rel=0.15)
    assert "none failed" in forecast.notes[-1]


def test_failed_refits_are_counted_reported_and_not_used(fit, monkeypatch):
    outcomes = iter([True, False, None, True, False, False])

    def refit(self, data):
        if (converged := next(outcomes)) is None:
            raise np.linalg.LinAlgError("singular")
        return self if converged else replace(self, converged=False, alpha=self.alpha * np.nan)

    monkeypatch.setattr(type(fit), "_refit", refit)
    monkeypatch.delattr(type(fit), "_batch", raising=False)
    with pytest.warns(ml.MortlibWarning, match="4 bootstrap refits.*2 failed"):
        forecast = fit.simulate(2, 10, 1, uncertainty="semiparametric", n_refits=4)
    assert forecast.failed_refits == 2 and np.isfinite(forecast.rates).all()
    with pytest.raises(ml.MortlibError, match="All 2 refits"):
        fit.bootstrap(2)


def test_refits_serve_only_their_own_fit(fit):
    refits = fit.bootstrap(4, seed=1)
    assert fit.simulate(2, 3, 1, uncertainty=refits).rates.shape == (3, 15, 2)
    with pytest.raises(ml.MortlibError, match="another fit"):
        ml.CBD().fit(fit.data).simulate(2, uncertainty=refits)


def test_an_interval_of_a_table_has_a_row_for_each_cell(fit):
    refits = fit.bootstrap(9, seed=1)
    beta = refits.interval(lambda refit: refit.beta)
    assert beta.index.equals(fit.beta.index)
    assert beta["median"].to_numpy() == pytest.approx(
        np.median([refit.beta["k"] for refit in refits.fits], axis=0)
    )
    cell = refits.interval(lambda refit: refit.rates, level=0.5).loc[(75, 2000)]
    drawn = [refit.rates.loc[75, 2000] for refit in refits.fits]
    assert cell.tolist() == pytest.approx(np.quantile(drawn, [0.25, 0.5, 0.75]))
    for wrong in ("beta", lambda refit: refit.label, lambda refit: refit.cohort):
        with pytest.raises(ml.MortlibError, match="function"):
            refits.interval(wrong)


def test_too_many_refits_are_refused_at_once(fit):
    with pytest.raises(ml.MortlibError, match="n_refits is limited"):
        fit.bootstrap(10**7)


def test_the_refits_are_a_tuple_that_survives_pickling(fit):
    refits = fit.bootstrap(3, seed=1)
    copy = pickle.loads(pickle.dumps(refits))
    assert isinstance(refits.fits, tuple) and refits.fits[0] is refits.fits[0]
    assert [one.loglik for one in copy.fits] == [one.loglik for one in refits.fits]
