"""What a forecast for a pension's whole life must get right."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import mortlib as ml
from mortlib.data.populations import Populations
from mortlib.forecast.contract import Options
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import GRID, Cells
from mortlib.models.pooled.history import History
from mortlib.models.revision import with_year


@pytest.fixture(scope="module")
def american():
    return ml.load("us-hmd", "male", years=(1970, None))


def expectancy(data):
    central = ml.Pooled().fit(data).project(70).unchecked()
    return ml.life_expectancy(central, 65, year=2027)[0]


def times(data, factors):
    return data.with_deaths(data.deaths * factors)


def test_the_long_term_rate_is_the_pools_unless_it_is_set(simulated):
    model = ml.Pooled(peers=[simulated(name, pace=0.025)[0] for name in "abc"])
    flat = simulated("flat", pace=0)[0]
    for chosen, expected in ((None, -np.expm1(-0.025)), (0.01, 0.01)):
        fit = replace(model, long_term_rate=chosen).fit(flat)
        rates = fit.project(25).rates[0, :31]
        np.testing.assert_allclose(1 - rates[:, -1] / rates[:, -2], expected, atol=2e-4)
        assert fit.summary()["long-term improvement rate"].startswith(f"{fit.long_term_rate:.2%}")
    np.testing.assert_allclose(
        model.fit(flat).project(25, long_term_rate=0.01).rates, fit.project(25).rates
    )


def test_the_trend_error_is_that_of_the_pools_own_past_forecasts(simulated):
    """Improvement stops in 1960, so forecasts from before are out by up to twenty years of it."""
    steady = [simulated(name, years=(1900, 1999))[0] for name in "abc"]
    stalled = [times(one, np.exp(0.02 * (one.years - 1960).clip(0))) for one in steady]
    calm, surprised = (
        History.of(Populations(peers)).summary().by_year["trend error"]
        for peers in (steady, stalled)
    )
    assert calm[1920] == pytest.approx(settings.UNTRACKED_ERROR) and calm[1999] < 0.03
    assert surprised[1960] == pytest.approx(calm[1960], rel=0.05)
    assert 0.12 < surprised[1985] < 20 * 0.02


def test_paths_have_the_trend_error_that_the_pool_records(denmark):
    fit = ml.Pooled(shocks=False).fit(denmark)

    def variance(error):
        pool = replace(fit._pool, by_year=fit._pool.by_year.assign(**{"trend error": error}))
        return np.log(
            replace(fit, _pool=pool).simulate(20, 1000, 1).unchecked().at_age(70)[2032]
        ).var()

    assert np.sqrt(variance(0.3) - variance(0)) == pytest.approx(0.3, rel=0.08)


def test_a_population_at_half_the_rates_stays_at_half(denmark):
    large = replace(denmark, deaths=100 * denmark.deaths, exposures=100 * denmark.exposures)
    whole, half = (ml.Pooled().fit(one).project(40).rates for one in (large, times(large, 0.5)))
    np.testing.assert_allclose(half, whole / 2, rtol=0.02)


@pytest.mark.parametrize("youngest", [0, 30, 65])
def test_younger_ages_do_not_move_a_pension(youngest):
    data = ml.load("denmark", "female")
    usual, other = (expectancy(data.select(ages=(age, 94))) for age in (55, youngest))
    assert other == pytest.approx(usual, abs=1e-6)


def test_younger_ages_join_on_without_a_step(american):
    logs = np.log(ml.Pooled().fit(american.select(ages=(40, 89))).project(30).rates[0, :, -1])
    bends = abs(np.diff(logs, 2))
    assert bends[23:25].max() < np.delete(bends, [23, 24]).max()


def test_an_open_group_moves_as_one_over_its_life_expectancy():
    cells = Cells.of(ml.load("denmark", ages=(60, None)).group_ages(range(60, 86, 5)))

    def lifetime(factor):
        return integrate.quad(lambda t: np.exp(-factor * 0.08 * np.expm1(0.11 * t) / 0.11), 0, 40)[
            0
        ]

    weights = cells.lasting_weights(0.08 * np.exp(0.11 * (GRID - 85))).sum(axis=1)
    assert weights[-1] == pytest.approx(np.log(lifetime(1) / lifetime(1.01)) / np.log(1.01), 0.02)
    assert weights[:-1] == pytest.approx(1)


@pytest.mark.parametrize("open_age", [80, 85])
def test_a_low_open_group_does_not_run_away(open_age):
    data = ml.load("denmark", "female", ages=(55, None))
    grouped = data.group_ages(range(55, open_age + 1, 5))
    assert expectancy(grouped) == pytest.approx(expectancy(data.select(ages=(55, 94))), abs=0.5)


def test_a_short_series_does_not_take_the_pandemic_for_normal(american):
    data = american.select(ages=(55, 94))
    short = data.select(years=(2018, None))
    assert (ml.Pooled().fit(short).struck.loc[2020:] > 0.5).all()
    assert expectancy(short) == pytest.approx(expectancy(data), abs=0.5)


def test_a_shock_that_has_lasted_is_expected_to_last_and_then_to_pass(simulated):
    def left_in_1992(history):
        peers = [simulated(name, shocks={1960: 1.3} | history)[0] for name in "abcd"]
        data = peers[0].select(years=(None, 1991))
        rates = ml.Pooled(peers=peers).fit(data).project(9).rates[0]
        truth = simulated("a", years=(1992, 2000))[1].to_numpy()
        return (rates / truth - 1).mean(axis=0) / 0.2

    new, old = left_in_1992({1991: 1.2}), left_in_1992({1990: 1.2, 1991: 1.2})
    assert new[0] < 0.3 and old[0] > 0.7
    assert abs(old[-1]) < 0.1


def test_populations_whose_gap_has_held_are_drawn_together(simulated):
    wander = np.exp(np.random.default_rng(1).normal(0, 0.04, (2, 50)).cumsum(axis=1))
    trio = [times(simulated(name)[0], wander[k]) for name, k in (("a", 0), ("b", 0), ("c", 1))]
    fits = ml.Pooled(shocks=False).fit(Populations(trio))
    paths = fits.simulate(10, 1000, seed=1).values()
    tied = np.corrcoef([np.log(one.unchecked().rates[:, 10:, -1]).mean(axis=1) for one in paths])
    assert tied[0, 1] > 0.9 and tied[0, 2] < 0.7
    assert fits.correlations().iloc[0, 1] > 0.85


@pytest.mark.slow
@given(st.lists(st.tuples(st.integers(1974, 2000), st.integers(5, 12)), min_size=2, max_size=3))
def test_any_spans_of_years_give_a_correlation_matrix(denmark, spans):
    data = denmark.select(ages=(70, 74))
    named = {f"p{k}": data.select(years=(first, first + n)) for k, (first, n) in enumerate(spans)}
    tied = ml.Pooled().fit(ml.load_many(named)).correlations().to_numpy()
    assert np.linalg.eigvalsh(tied).min() > 0
    np.testing.assert_allclose(tied.diagonal(), 1)


def test_refits_in_a_batch_are_the_refits_one_by_one(denmark):
    fit = ml.Pooled().fit(denmark)
    observed = np.outer([0.93, 1.0, 1.4], fit.project(1).rates[0, :, 0])
    (batch,) = fit._revise(Options(horizon=30))({(denmark.name, "male"): observed}).values()
    for rates, quick in zip(observed, batch, strict=True):
        refit = fit.model.fit(with_year(denmark, 2013, rates))
        np.testing.assert_allclose(quick, refit.project(30).unchecked().rates[0], rtol=1e-4)


def test_a_year_after_the_pools_last_revises_the_pools_trend(denmark):
    fit = ml.Pooled().fit(denmark)
    expected = fit.project(1).rates[0, :, 0]
    good, bad, disaster = (
        fit.model.fit(with_year(denmark, 2013, factor * expected)).improvements().pool.mean()
        - fit.improvements().pool.mean()
        for factor in (0.97, 1.03, 1.5)
    )
    assert good > 1e-4 and bad < -1e-4
    assert abs(disaster) < abs(bad)


@pytest.mark.slow
def test_capital_from_data_that_end_in_a_shock_warns_and_its_remedy_works(american):
    fund = ml.Portfolio(pd.DataFrame({"age": [65], "sex": ["male"], "amount": [1]}))

    def capital(last):
        data = american.select(ages=(65, 94), years=(None, last))
        return ml.one_year_var(ml.Pooled(), data, fund, 0.02, year=2023, n_paths=1000, seed=1)

    with pytest.warns(ml.MortlibWarning, match="Trend risk is understated.* end in 2019"):
        struck = capital(2022)
    calm = capital(2019)
    assert "understated" in struck.notes[-1] and not calm.notes
    assert 2 < calm.parts["trend"] / struck.parts["trend"] < 3.5
