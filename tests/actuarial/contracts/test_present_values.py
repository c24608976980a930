import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import mortlib as ml
from mortlib.actuarial import Shock
from mortlib.data.conversions import q_from_rates

AGES = np.arange(60, 91)


def logistic(age, step):
    """Kannisto's law with a trend, so that closing the table is exact."""
    return expit(-4.6 + 0.11 * (age - 60) - 0.015 * step)


def forecast_of(law=logistic, ages=AGES, horizon=50, noise=0.0, n_paths=1, quantity="rate"):
    surface = law(ages[:, None], np.arange(horizon)) * np.ones((len(ages), horizon))
    data = ml.MortalityData.from_rates(pd.DataFrame(surface[:, :2], ages, [2018, 2019]))

    def draw(paths, rng):
        steps = noise * rng.standard_t(2, (len(paths), 1, horizon)).clip(-99, 99)
        rates = surface * np.exp(steps.cumsum(axis=2))
        return rates if quantity == "rate" else q_from_rates(rates, ages, data.widths, "total")

    return ml.Forecast.from_draws(
        draw, data, label="test", horizon=horizon, n_paths=n_paths, seed=1, quantity=quantity
    )


@pytest.mark.parametrize("quantity", ["rate", "q"])
@pytest.mark.parametrize(("basis", "year"), [("cohort", 2020), ("cohort", 2023), ("period", 2040)])
def test_an_annuity_is_the_sum_of_discounted_survival(quantity, basis, year):
    expected, alive = 0.0, 1.0
    for k in range(66):
        expected += alive / 1.02**k
        m = logistic(65 + k, min(year - 2020 + k * (basis == "cohort"), 49))
        alive *= 1 - m / (1 + m / 2)
    price = ml.annuity_due(forecast_of(quantity=quantity), 65, 0.02, year=year, basis=basis)
    assert price == pytest.approx([expected], rel=1e-10)


def test_a_constant_rate_gives_geometric_series():
    forecast, p, v = forecast_of(lambda age, step: 0.04), 1 - 0.04 / 1.02, 1 / 1.03
    series = (1 - (p * v) ** 10) / (1 - p * v)
    assert ml.annuity_due(forecast, 60, 0.03, term=10) == pytest.approx(series)
    assert ml.annuity_due(forecast, 60, 0.03, term=1) == pytest.approx(1)
    deferred = ml.annuity_immediate(forecast, 60, 0.03, term=10, deferral=5)
    assert deferred == pytest.approx((p * v) ** 6 * series)
    assert ml.term_insurance(forecast, 60, 0.03, term=10) == pytest.approx((1 - p) * v * series)


@given(st.integers(60, 105), st.floats(-0.02, 0.1), st.integers(1, 80))
def test_textbook_identities(age, rate, n):
    forecast = forecast_of(noise=0.02, n_paths=20).unchecked()
    due = ml.annuity_due(forecast, age, rate)
    assert ml.annuity_immediate(forecast, age, rate) == pytest.approx(due - 1)
    parts = (ml.annuity_due(forecast, age, rate, **part) for part in ({"term": n}, {"deferral": n}))
    assert sum(parts) == pytest.approx(due)
    insurance = ml.term_insurance(forecast, age, rate, term=None)
    assert insurance == pytest.approx(1 - rate / (1 + rate) * due)


def test_shocks_act_on_death_probabilities():
    forecast, q = forecast_of(lambda age, step: 0.04), 0.04 / 1.02
    shock = Shock(factor=1.15, first_year=0.0015)
    survive = (1 - 1.15 * q - 0.0015) * (1 - 1.15 * q)
    assert ml.term_insurance(forecast, 60, 0, term=2, shock=shock) == pytest.approx(1 - survive)


def test_each_path_has_its_own_value_across_blocks():
    forecast = forecast_of(noise=0.02, n_paths=2100, horizon=5)
    expected = 1 + (1 - forecast.cohort(70)).cumprod(axis=1).sum(axis=1)
    assert ml.annuity_due(forecast, 70, 0, term=6) == pytest.approx(expected.to_numpy())


def test_a_short_horizon_names_one_that_serves():
    with pytest.raises(ml.MortlibError, match="horizon=45"):
        ml.annuity_due(forecast_of(horizon=20), 65, 0.02)
    with pytest.raises(ml.MortlibError, match="horizon=10"):
        ml.term_insurance(forecast_of(horizon=5), 65, 0.02, term=10)
    short, long = (ml.annuity_due(forecast_of(horizon=n), 65, 0.02) for n in (45, 70))
    assert short == pytest.approx(long, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"age": 50}, "ages 60 to"),
        ({"age": "65"}, "ages 60 to"),
        ({"age": [65, np.nan]}, "not nan"),
        ({"age": [65, 66], "term": [1, 2, 3]}, "same length"),
        ({"frequency": 0.5}, "frequency"),
        ({"escalation": 2}, "0.02 for 2%"),
        ({"deferral": -1}, "deferral"),
        ({"discount": 2}, "0.02 for 2%"),
        ({"discount": "2%"}, "YieldCurve"),
        ({"term": 0}, "term must"),
        ({"year": 2070}, "to 2069, not 2070"),
        ({"basis": "cohrt"}, "Did you mean 'cohort'"),
        ({"shock": 0.8}, "Shock"),
        ({"mortality": np.ones(3)}, "simulate"),
        ({"mortality": forecast_of(ages=np.arange(40, 66))}, "too few old ages"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        ml.annuity_due(**{"mortality": forecast_of(), "age": 65, "discount": 0.02} | arguments)


def test_the_table_of_a_forecast_agrees_with_its_other_values():
    forecast = forecast_of()
    table = ml.life_table(forecast, 65)
    assert table.loc[75, "mx"] == pytest.approx(logistic(75, 10))
    assert table.loc[65, "ex"] == pytest.approx(ml.life_expectancy(forecast, 65)[0])
    assert table.loc[65, "ex"] == pytest.approx(ml.annuity_due(forecast, 65, 0)[0] - 0.5)
