import numpy as np
import pytest
from scipy import stats

import mortlib as ml
from mortlib.studies.backtest.design import (
    GAUSSIAN,
    dependable,
    gains,
    relative,
    sound_fits,
    surprise,
)


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(70, 79))


def failing_in(years):
    def forecaster(data, horizon, n_paths, seed):
        if data.years[-1] in years:
            raise ml.MortlibError("No fit.")
        return ml.Naive().fit(data).simulate(horizon, n_paths, seed)

    return forecaster


def test_the_surprise_of_a_gaussian_forecast_has_its_closed_form(data):
    fit = ml.Naive().fit(data.select(years=(None, 1994)))
    row = surprise({"naive": fit}, data, 40_000, seed=1).loc["naive"]
    law = stats.norm(0, fit.volatility)
    assert np.log1p(row.limit) == pytest.approx(law.ppf(0.995), rel=0.03)
    assert row["as bad"] / row.paths == pytest.approx(law.sf(np.log1p(row.outcome)), abs=0.01)


def test_a_rival_that_often_fails_is_dropped_and_the_rest_are_compared(data):
    models = {
        GAUSSIAN: ml.LeeCarter(),
        "naive": failing_in([2001]),
        "cohort model": failing_in([2002, 2003, 2004]),
    }
    with pytest.warns(ml.MortlibWarning, match="4 fits failed"):
        test = ml.backtest(
            models, data, origins=range(2000, 2008), horizons=[1], n_paths=200, seed=1
        )
    crps = test.cases.pivot(index="year", columns="model", values="CRPS").drop(2002).mean()
    changes = relative(gains(dependable(test))).difference
    assert changes.to_dict() == {(1, "naive"): pytest.approx(crps.naive / crps[GAUSSIAN] - 1)}


def test_a_refused_fit_is_left_out(data):
    models = {"whole": ml.CBD(), "too short": ml.CBD(skip_years=range(1900, 2008))}
    assert list(sound_fits(models, data)) == ["whole"]
