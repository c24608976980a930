import pickle

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._core.files import BOOK_ROOT
from mortlib.forecast import blocks, paths


@pytest.fixture(scope="module")
def data():
    return ml.load("denmark", sex="male", ages=(60, 64))


def uniform(data, n_paths=2500, seed=1):
    """Rates that are uniform from 0 to 0.1 in every cell."""
    return ml.Forecast.from_draws(
        lambda paths, rng: rng.uniform(0, 0.1, (len(paths), len(data.ages), 3)),
        data,
        label="uniform",
        horizon=3,
        n_paths=n_paths,
        seed=seed,
    ).unchecked()


def test_paths_are_the_same_whether_kept_or_drawn_again(data, monkeypatch):
    kept = uniform(data)
    rates, quantiles = kept.rates, kept.quantiles()
    for module in (blocks, paths):
        monkeypatch.setattr(module, "MOST_CELLS_KEPT", 10_000)
    redrawn = uniform(data)
    assert np.array_equal(redrawn.rates, rates) and not redrawn._kept
    assert redrawn.quantiles().equals(quantiles)
    assert not np.array_equal(rates[:1000], rates[1000:2000])
    assert not np.array_equal(uniform(data, seed=2).rates, rates)


def test_every_view_shows_the_same_cells(data):
    forecast = uniform(data)
    m = forecast.rates
    assert np.allclose(forecast.q, m / (1 + m / 2))
    assert np.array_equal(forecast.at_age(62), m[:, 2])
    assert np.array_equal(forecast.cohort(63, quantity="rate"), m[:, [3, 4], [0, 1]])
    assert np.array_equal(forecast.map(lambda block: block[:, 1, 2]), m[:, 1, 2])
    assert np.allclose(forecast.mean(), m.mean(axis=0))


def test_intervals_of_rates_have_the_quantiles_of_their_law(data):
    bands = uniform(data, 20_000).interval(level=0.9, ages=[61, 64])
    assert bands.index.tolist() == [(age, year) for age in (61, 64) for year in (2013, 2014, 2015)]
    assert np.allclose(bands[["lower", "median", "upper"]], [0.005, 0.05, 0.095], atol=0.0012)


def test_the_interval_of_a_price_follows_from_that_of_the_rate(data):
    forecast = uniform(data)
    q = forecast.interval("q").loc[60, 2013]
    price = forecast.interval(ml.annuity_due, age=60, discount=0.02, term=2)
    assert price.to_numpy() == pytest.approx(1 + (1 - q.to_numpy()[::-1]) / 1.02)
    assert price.name == "annuity_due"


def test_the_tidy_table_has_each_cell_once(data):
    forecast = uniform(data, 4)
    table = forecast.to_long(ages=[61, 63])
    assert list(table) == ["path", "age", "year", "rate", "q"] and len(table) == 4 * 2 * 3
    row = table.set_index(["path", "age", "year"]).loc[2, 63, 2014]
    assert (row.rate, row.q) == (forecast.rates[2, 3, 1], forecast.q[2, 3, 1])


def test_a_table_becomes_one_path(data):
    table = pd.DataFrame(0.01, index=data.ages, columns=[2013, 2014])
    assert ml.Forecast.from_table(table, data, label="flat", quantity="q").q.shape == (1, 5, 2)
    with pytest.raises(ml.MortlibError, match="from 2013"):
        ml.Forecast.from_table(table[[2014]], data, label="late")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: f.at_age(59), "no age 59"),
        (lambda f: f.quantiles([50]), "probabilities"),
        (lambda f: f.q_table("median"), "probabilities"),
        (lambda f: f.interval(level=95), "between 0 and 1"),
        (lambda f: f.interval(ages=61), "list of one or more"),
        (lambda f: f.interval("mx"), "Unknown quantity"),
        (lambda f: f.interval(lambda forecast: 1.0), "each of the"),
        (lambda f: f.rates, r"Use map\(\)"),
        (lambda f: f.to_long(), "rows"),
        (lambda f: f.map(lambda block: block), "GB at once"),
        (lambda f: f.cohort(60), "GB at once"),
    ],
)
def test_bad_or_oversized_requests_are_refused(data, call, cause):
    forecast = uniform(data, 1500 if "quantity" in cause else 10**8)
    with pytest.raises(ml.MortlibError, match=cause):
        call(forecast)


@pytest.mark.parametrize("size", [{"horizon": 10**6}, {"horizon": 10**10}, {"n_paths": 10**10}])
def test_a_size_beyond_the_limits_is_refused_at_once(data, size):
    with pytest.raises(ml.MortlibError, match="is limited to"):
        ml.CBD().fit(data).simulate(**{"horizon": 10} | size)


def test_tables_of_paths_say_what_they_hold(data):
    forecast = uniform(data, 3)
    for table, quantity in [
        (forecast.at_age(62), "rate"),
        (forecast.at_age(62, quantity="q"), "q"),
        (forecast.cohort(62), "q"),
    ]:
        assert table.attrs["quantity"] == quantity
        assert f"{quantity} on path" in repr(table)


@pytest.mark.parametrize(
    "model",
    [ml.LeeCarter(), ml.CBD(), ml.APC(), ml.Naive(), ml.RHH(), ml.OlivierSmith()],
    ids=lambda model: type(model).__name__,
)
def test_a_pickled_forecast_has_the_same_paths_and_flags(model):
    fit = model.fit(ml.load("denmark", sex="male", ages=(60, 80)))
    forecast = fit.project(5) if isinstance(model, ml.RHH) else fit.simulate(5, 1100)
    forecast = forecast.unchecked()
    rates = forecast.rates
    stored = pickle.dumps(forecast)
    assert len(stored) < 500_000
    restored = pickle.loads(stored)
    assert type(restored) is type(forecast) and repr(restored) == repr(forecast)
    assert np.array_equal(restored.rates, rates)


def test_seeds_tie_two_populations_together_as_the_manual_warns():
    men, women = (
        ml.LeeCarter().fit(ml.load("denmark", sex=sex, ages=(60, 90))) for sex in ("male", "female")
    )
    first = np.log(men.simulate(1, 5000, seed=1).at_age(65)[2013])
    for seed, expected in [(1, 1), (2, 0)]:
        second = np.log(women.simulate(1, 5000, seed).at_age(65)[2013])
        assert first.corr(second) == pytest.approx(expected, abs=0.05)
    history = men.period.diff().corrwith(women.period.diff()).item()
    manual = (BOOK_ROOT / "docs" / "forecasts.md").read_text(encoding="utf-8")
    assert f"the data give {history:.2f}" in manual


def test_forward_rates_have_a_shorter_limit():
    fit = ml.OlivierSmith().fit(ml.load("denmark", ages=(60, 89)))
    with pytest.raises(ml.MortlibError, match="horizon is limited to 500,"):
        fit.simulate(501)


def test_a_block_of_paths_too_large_for_memory_is_refused_before_it_is_drawn():
    fit = ml.Naive().fit(ml.load("denmark", ages=(40, 89)))
    with pytest.raises(ml.MortlibError, match="4 GB at once"):
        fit.simulate(10_000, 1000, seed=1).map(lambda block: block[:, 0, 0])
