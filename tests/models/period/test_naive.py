import numpy as np
import pandas as pd
import pytest

import mortlib as ml


@pytest.mark.parametrize("stale", [0, 2])
def test_the_latest_rates_stay_and_past_changes_set_the_spread(stale):
    falling = np.outer([0.01, 0.02], np.exp(-0.03 * np.arange(15)))
    falling[:, 15 - stale :] = np.nan
    rates = pd.DataFrame(falling, index=[60, 61], columns=range(2000, 2015))
    forecast = ml.Naive().fit(ml.MortalityData.from_rates(rates)).simulate(4, 20_000, seed=1)
    logs = np.log(forecast.at_age(61) / rates.loc[61, 2014 - stale]).to_numpy()
    assert logs.mean(axis=0) == pytest.approx(0, abs=0.002)
    assert logs.std(axis=0) == pytest.approx(0.03 * np.sqrt(stale + np.arange(1, 5)), rel=0.02)
