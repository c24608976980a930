import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.forecast.together import simulated_together
from mortlib.models.pooled.ages import Cells


def logs(forecast):
    return np.log(forecast.unchecked().rates.mean(axis=1))


@pytest.fixture(scope="module")
def steady_peers(simulated):
    return ml.Pooled(peers=[simulated(name)[0] for name in "abcde"])


def test_a_small_population_is_cleared_of_noise(simulated, steady_peers):
    data, true = simulated("scheme", size=300, years=(1990, 1999))
    fit = steady_peers.fit(data)
    error = (fit.level[1999] / true[1999] - 1).abs().mean()
    assert error < (data.rates[1999] / true[1999] - 1).abs().mean() / 2


def test_the_pace_leans_on_the_pool_as_far_as_the_data_are_weak(simulated, steady_peers):
    paces = {
        size: steady_peers.fit(simulated("flat", size, 0, years=(1975, 1984))[0]).improvements()
        for size in (10, 1e6)
    }
    assert paces[10].pool.mean() == pytest.approx(0.02, abs=0.001)
    assert paces[10]["next year"].mean() > 0.014
    assert paces[1e6]["next year"].mean() < 0.005


def test_a_slow_generation_is_followed_as_it_ages(simulated, steady_peers):
    data, _ = simulated("smokers", size=1e6)
    born = data.years - data.ages[:, np.newaxis]
    data = data.with_deaths(data.deaths * np.exp(0.2 * np.exp(-np.square((born - 1930) / 8))))
    bump = {}
    for cohorts in (True, False):
        rates = replace(steady_peers, cohorts=cohorts).fit(data).project(6).rates[0, :, -1]
        truth = simulated("smokers", years=(2005, 2005))[1][2005]
        bump[cohorts] = np.log(rates / truth).idxmax()
    assert abs(bump[True] - (2005 - 1930)) <= 2 < abs(bump[False] - (2005 - 1930))


@pytest.mark.parametrize("last", [2020, 2021, 2022])
def test_data_that_end_in_the_pandemic_need_no_option(last):
    data = ml.load("us-hmd", sex="male", ages=(55, 89))
    before, fit = (ml.Pooled().fit(data.select(years=(None, end))) for end in (2019, last))
    assert (fit.struck.loc[2020:] > 0.9).all()
    moved = logs(fit.project(2030 - last))[0, -1] - logs(before.project(11))[0, -1]
    assert abs(moved) < 0.04
    assert not fit.simulate(30, 300, seed=1).flags


def test_later_years_of_the_peers_are_not_used(simulated):
    honest = [simulated(name, shocks={1970: 1.3})[0] for name in "abc"]
    honest[0] = ml.MortalityData.from_rates(honest[0].rates, sex="male", name="rates only")
    noise = np.exp(np.random.default_rng(0).normal(0, 0.5, (35, 50)) * (honest[0].years > 1985))
    corrupt = [replace(honest[0], rates=honest[0].rates * noise)]
    corrupt += [data.with_deaths(data.deaths * noise) for data in honest[1:]]
    home = simulated("home")[0]

    def paths(peers, last):
        fit = ml.Pooled(peers=peers).fit(home.select(years=(None, last)))
        return fit.simulate(5, 50, seed=1).unchecked().rates

    np.testing.assert_allclose(paths(corrupt, 1985), paths(honest, 1985), rtol=1e-9)
    assert not np.allclose(paths(corrupt, 1986), paths(honest, 1986), rtol=1e-3)


def test_a_refit_reads_no_later_year_of_the_pool(denmark):
    model = ml.Pooled().fit(denmark.select(years=(None, 2009))).model
    assert model.fit(denmark).summary()["pool"].endswith("2009")
    assert ml.Pooled().fit(denmark).summary()["pool"].endswith("2012")


def test_grouped_ages_and_bare_rates_forecast_as_single_counts_do():
    data = ml.load("denmark", sex="female", ages=(50, 89))
    single = ml.Pooled().fit(data).project(10).rates[0, :, -1]
    bare = ml.Pooled().fit(ml.MortalityData.from_rates(data.rates, sex="female")).project(10)
    np.testing.assert_allclose(bare.rates[0, :, -1], single, rtol=0.06)
    grouped = ml.Pooled().fit(data.group_ages(range(50, 90, 5))).project(10).rates[0, :, -1]
    np.testing.assert_allclose(grouped, single.reshape(-1, 5).mean(axis=1), rtol=0.08)


def test_the_size_of_a_population_is_read_from_its_rates():
    data = ml.load("denmark", sex="male", ages=(30, 89))
    implied = Cells.of(ml.MortalityData.from_rates(data.rates)).deaths[:, -1].sum()
    assert 0.6 < implied / data.deaths[2012].sum() < 1.6


@given(st.integers(0, 99), st.integers(0, 40), st.integers(1974, 2008), st.booleans())
def test_any_ages_and_years_give_positive_finite_rates(low, more, first, grouped):
    data = ml.load("denmark", ages=(low, min(low + more, 99)), years=(first, first + 4))
    data = data.group_ages(data.ages[::7]) if grouped else data
    rates = ml.Pooled().fit(data).simulate(12, 20, seed=1).unchecked().rates
    assert rates.shape == (20, len(data.ages), 12)
    assert np.isfinite(rates).all()
    assert (rates > 0).all()


def test_the_central_path_is_the_median_without_shocks(denmark):
    fit = ml.Pooled(shocks=False).fit(denmark)
    median = np.median(fit.simulate(15, 4000, seed=1).rates, axis=0)
    np.testing.assert_allclose(median, fit.project(15).rates[0], rtol=0.025)


def test_doubt_and_sampling_noise_widen_the_paths(denmark):
    fit = ml.Pooled(shocks=False).fit(denmark)
    sure, unsure = (logs(fit.simulate(10, 2000, 1, uncertainty=u))[:, -1] for u in (False, True))
    assert unsure.std() > 1.1 * sure.std()
    true = fit.simulate(1, 4000, 1).rates[:, 0, 0]
    seen = ml.Pooled(shocks=False, sampling_noise=True).fit(denmark).simulate(1, 4000, 1).rates
    poisson = true.mean() / denmark.exposures.iloc[0, -1]
    assert (seen[:, 0, 0] - true).var() == pytest.approx(poisson, rel=0.15)


def test_sexes_move_together_more_than_countries_do():
    both = ml.load_many(["denmark", "finland"], ages=(60, 89))
    fits = ml.Pooled().fit(both)
    forecasts = fits.simulate(3, 3000, seed=1)
    assert simulated_together(*forecasts.values())
    assert all(forecast.years[0] == 2014 for forecast in forecasts.values())
    women, men, finns, _ = (logs(forecast)[:, -1] for forecast in forecasts.values())
    assert 0.1 < np.corrcoef(women, finns)[0, 1] < 0.6 < np.corrcoef(women, men)[0, 1] < 0.98
    alone = fits["denmark", "male"]
    assert men.std() == pytest.approx(logs(alone.simulate(4, 3000, 2))[:, -1].std(), rel=0.1)
    together = fits.project(3)["denmark", "male"].rates
    np.testing.assert_allclose(together, alone.project(4).rates[..., 1:])


def test_a_forecast_repeats_and_pickles(denmark):
    fit = ml.Pooled().fit(denmark)
    again = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(again.simulate(3, 9, 1).rates, fit.simulate(3, 9, 1).rates)


def test_a_population_unlike_the_pool_is_warned_of(denmark):
    with pytest.warns(ml.MortlibWarning, match="times those of the reference populations, far"):
        ml.Pooled().fit(denmark.with_deaths(denmark.deaths / 20))


def test_bad_input_is_refused(denmark, simulated):
    short = denmark.select(years=(2009, None))
    with pytest.raises(ml.DataError, match="needs 5 years"):
        ml.Pooled().fit(short)
    with pytest.raises(ml.DataError, match="No peer has 10 years"):
        ml.Pooled(peers=[short])
    with pytest.raises(ml.DataError, match="only from 1850"):
        ml.Pooled().fit(simulated("old", pace=0, years=(1800, 1820))[0])
    with pytest.raises(ml.MortlibError, match="wars is True or False"):
        ml.Pooled(wars="no")
    with pytest.raises(ml.MortlibError, match="has no bootstrap"):
        ml.Pooled().fit(denmark).simulate(1, uncertainty="residual")
    with pytest.raises(ml.MortlibError, match=r"such as 0\.015"):
        ml.Pooled(long_term_rate=1.5)
