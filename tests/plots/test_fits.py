import numpy as np
import pytest

import mortlib as ml
from mortlib import plots


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(65, 84))


@pytest.fixture(scope="module")
def fit(data):
    return ml.LeeCarter().fit(data)


def top_of(band):
    return band.get_paths()[0].vertices[:, 1].max()


def test_parameters_stand_in_the_band_of_their_refits(fit):
    refits = fit.bootstrap(20, seed=1)
    _, loading, index = plots.parameters(refits, level=0.8).axes
    np.testing.assert_array_equal(index.lines[0].get_ydata(), fit.period.k)
    betas = [refit.beta.k for refit in refits.fits]
    assert top_of(loading.collections[0]) == pytest.approx(np.quantile(betas, 0.9, axis=0).max())


@pytest.mark.parametrize(
    ("model", "axes"),
    [
        (ml.CBD(), ["Year", "Year"]),
        (ml.APCI(clip_cohorts=2), ["Age", "Age", "Year", "Year of birth"]),
        (ml.GAPC(period=[1, "free"]), ["Age", "Year", "Age", "Year"]),
    ],
)
def test_only_estimated_terms_are_drawn(data, model, axes):
    assert [panel.get_xlabel() for panel in plots.parameters(model.fit(data)).axes] == axes


@pytest.mark.parametrize("model", [ml.LeeCarter(), ml.CBD(), ml.RHH(), ml.OlivierSmith()])
def test_residuals_are_averaged_by_year_of_birth(data, model):
    fit = model.fit(data)
    born, means = plots.residuals(fit).axes[2].lines[-1].get_data()
    table = fit.residuals(scaled=True)
    expected = np.mean([table.loc[age, 1920 + age] for age in data.ages])
    assert means[list(born).index(1920)] == pytest.approx(expected)


def test_a_forecast_follows_its_history(data, fit):
    paths = fit.simulate(10, 500, seed=1)
    (panel,) = plots.forecast(paths, data, ages=70, quantity="q").axes
    q = paths.at_age(70, quantity="q")
    np.testing.assert_allclose(panel.lines[0].get_ydata(), q.median())
    np.testing.assert_array_equal(panel.lines[1].get_ydata(), data.q.loc[70])
    assert top_of(panel.collections[0]) == pytest.approx(q.quantile(0.995).max())
    assert not plots.forecast(fit.project(10), data).axes[0].collections


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda fit, data: plots.parameters(ml.RHH().fit(data)), "age-period-cohort"),
        (lambda fit, data: plots.parameters(fit, ml.CBD().fit(data).bootstrap(2)), "on this fit"),
        (lambda fit, data: plots.residuals(data), "Give a fit"),
        (lambda fit, data: plots.forecast(fit, data), "Give a Forecast"),
        (lambda fit, data: plots.forecast(fit.project(3), data, ages=[30]), "no age 30"),
    ],
)
def test_refusals(fit, data, call, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        call(fit, data)
