import numpy as np
import pandas as pd
import pytest

import mortlib as ml


@pytest.fixture(scope="module")
def fit():
    ages, years, rng = np.arange(80, 116), np.arange(1990, 2020), np.random.default_rng(1)
    logs = np.add.outer(-2.5 + 0.06 * (ages - 80), -0.02 * (years - 1990))
    rates = pd.DataFrame(np.exp(rng.normal(logs, 0.01)), ages, years)
    return ml.GAPC(period=[1], errors="normal").fit(ml.MortalityData.from_rates(rates))


def test_improvements_go_from_the_models_to_the_long_term_rate_and_fade_with_age(fit):
    forecast = fit.project(40, long_term_rate=0.01).unchecked()
    factors = forecast.rates[0, :, 1:] / forecast.rates[0, :, :-1]
    own = np.exp(fit.walk.law.mean)
    assert factors[0, 0] == pytest.approx(own, abs=1e-4)
    assert factors[0, 9] == pytest.approx(np.sqrt(own * 0.99))
    assert (np.diff(factors[0, :20]) > 0).all()
    ages = np.array([80, 85, 95, 110, 115])
    assert factors[ages - 80, 19] == pytest.approx([0.99, 0.99, 0.994, 1, 1])
    assert "not the CMI's" in forecast.notes[-1]


def test_an_open_age_group_keeps_its_certain_death():
    data = ml.load("denmark", sex="male", ages=(60, None))
    q = ml.LeeCarter().fit(data).project(30, long_term_rate=0.015).unchecked().q
    assert (q[0, -1] == 1).all() and (q[0, :-1] < 1).all()


@pytest.mark.parametrize(
    "options",
    [
        {"long_term_rate": 1.5},
        {"long_term_rate": "1%"},
        {"long_term_rate": np.nan},
        {"convergence": 0},
    ],
)
def test_a_rate_in_per_cent_or_no_time_to_converge_is_refused(fit, options):
    with pytest.raises(ml.MortlibError, match=next(iter(options))):
        fit.project(10, **options)
