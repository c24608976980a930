from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy import stats

import mortlib as ml
from mortlib._core.results import RESULTS
from mortlib.studies.atlas.design import AGES, history, log_rate, outlooks


def test_the_rate_is_standardized_by_the_european_population():
    rates = np.zeros((35, 1))
    rates[:5] = 0.01
    assert np.exp(log_rate(rates)) == pytest.approx([10 * 6500 / 31_000])


@pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")
def test_the_gaussian_limit_is_that_of_its_walk_and_the_fan_goes_on_from_the_history():
    data = ml.load("denmark", "male", ages=AGES, years=(1995, None))
    _, (name, fan, figures) = islice(outlooks(data), 2)
    fit = ml.LeeCarter().fit(data)
    steps = np.diff(fit.period.to_numpy().ravel())

    def rate_after(step):
        return np.exp(log_rate(data.rates[[2012]].to_numpy() * np.exp(fit.beta.to_numpy() * step)))

    middle, high = (rate_after(stats.norm.ppf(p, steps.mean(), steps.std())) for p in (0.5, 0.995))
    assert name == "Lee-Carter, Gaussian"
    assert figures["rate limit"] == pytest.approx(high[0] / middle[0] - 1, rel=0.06)
    assert fan.rate[2013] == pytest.approx(middle[0], rel=0.002)


def test_a_year_without_data_is_left_out_of_the_history():
    data = ml.load("denmark", "male", ages=AGES)
    rates = data.rates.copy()
    rates[1980] = np.nan
    assert set(data.years) - set(history(replace(data, rates=rates)).index) == {1980}


def test_the_record_is_under_a_megabyte():
    assert 0 < sum(path.stat().st_size for path in RESULTS.glob("atlas-*.csv")) < 1e6
