import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("error")


def test_the_table_of_q_continues_kannistos_law_to_120():
    ages, years = np.arange(60, 121), np.arange(2009, 2020)
    m = pd.DataFrame(expit(-11.2 + 0.11 * ages[:, None] - 0.015 * (years - 2009)), ages, years)
    data = ml.MortalityData.from_rates(m.loc[:90, :2009])
    table = ml.Forecast.from_table(m.loc[:90, 2010:], data, label="law").q_table()
    assert (table.index.tolist(), table.columns.tolist()) == (list(ages), list(years[1:]))
    assert np.allclose(table.loc[:119], (m / (1 + m / 2)).loc[:119, 2010:])
    assert (table.loc[120] == 1).all()
    assert np.allclose(ml.load(table).rates.loc[:119], m.loc[:119, 2010:])


@pytest.mark.parametrize(
    ("model", "width"), [(ml.LeeCarter(), 1), (ml.LeeCarter(), 5), (ml.CBD(), 1)]
)
def test_a_closed_cohort_gives_the_librarys_price(model, width):
    data = ml.load("denmark", sex="male", ages=(60, 89)).group_ages(range(60, 90, width))
    forecast = model.fit(data).simulate(60, 30, seed=1)
    q = forecast.closed().cohort(65)
    assert q.shape == (30, 56) and (q.iloc[:, -1] == 1).all()
    price = 1 + (1 - q).cumprod(axis=1) @ 1.02 ** -np.arange(1, 57)
    assert price.to_numpy() == pytest.approx(ml.annuity_due(forecast, 65, 0.02), rel=1e-6)
    median = forecast.closed().at_age(72, quantity="q").median()
    assert forecast.q_table().loc[72].to_numpy() == pytest.approx(median.to_numpy(), rel=1e-4)
    assert (forecast.q_table(0.9) > forecast.q_table()).loc[:89].all(axis=None)


def test_an_open_group_gives_way_to_rising_rates():
    data = ml.load("us-hmd", sex="female", years=(1990, 2019))
    grouped = data.group_ages(range(60, 91, 5))
    table = ml.LeeCarter(errors="normal").fit(grouped).project(1).q_table()
    assert table.loc[[92, 100], 2020].to_numpy() == pytest.approx(data.q.loc[[92, 100], 2019], 0.15)


@pytest.mark.parametrize("export", ["closed", "q_table"])
def test_an_export_that_rests_on_the_closure_warns(export):
    forecast = ml.CBD().fit(ml.load("denmark", ages=(55, 70))).project(5)
    with pytest.warns(ml.MortlibWarning, match="above age 70"):
        getattr(forecast, export)()
    getattr(forecast.unchecked(), export)()
