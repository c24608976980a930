from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mortlib as ml
from mortlib.data.populations import Populations
from mortlib.models.pooled import settings
from mortlib.models.pooled.history import History
from mortlib.models.pooled.pool import recorded_pool
from mortlib.models.pooled.shocks import Precedents
from mortlib.models.pooled.swings import VAGUE, follow
from mortlib.replication.library.pooled_summary import FIRST_YEAR, members
from mortlib.replication.sources import Sources


@pytest.fixture(scope="module")
def struck_pool(simulated):
    """Half of the countries meet a shock of 30% in 1970, and one a war in 1942."""
    shocks = {"a": {1970: 1.3, 1942: 2}, "b": {1970: 1.3}, "c": {}, "d": {}}
    peers = [simulated(name, shocks=its, years=(1921, 1999))[0] for name, its in shocks.items()]
    return History.of(Populations(peers)).summary()


@pytest.mark.parametrize(("lasting", "passing"), [(0.03, 0.008), (0.008, 0.03)])
def test_lasting_steps_are_told_from_passing_swings(lasting, passing):
    rng = np.random.default_rng(1)
    series = rng.normal(-0.01, lasting, (60, 50)).cumsum(axis=1) + rng.normal(0, passing, (60, 50))
    swings = follow(1e6 * np.exp(series), np.full(series.shape, 1e6))
    found = np.exp(swings.volatility(VAGUE, 1.0)[0][:, -1].mean(axis=0))
    # Ten years' worth of evidence takes each estimate from its prior towards the truth.
    share = np.log(found / np.exp(VAGUE)) / np.log([lasting, passing] / np.exp(VAGUE))
    assert ((share > 0.3) & (share < 1.1)).all()


def test_the_pool_finds_planted_shocks_and_keeps_them_out_of_its_pace(struck_pool):
    assert struck_pool.shocks.index.tolist() == [(1942, "a"), (1970, "a"), (1970, "b")]
    assert struck_pool.shocks.war.tolist() == [True, False, False]
    assert struck_pool.shocks["male 75+"][1970].tolist() == pytest.approx([np.log(1.3)] * 2, 0.05)
    recent = struck_pool.outlook("male", np.array([1970, 1971])).recent[:, 55:90]
    np.testing.assert_allclose(recent, -0.02, atol=0.003)


def test_shocks_are_drawn_as_often_and_as_large_as_they_came(struck_pool):
    precedents = Precedents.of(struck_pool, wars=False)
    assert precedents.frequency == pytest.approx(0.5 / (1999 - 1929 - 7))
    one, other = (
        precedents.draw("male", fate, np.random.default_rng(1))[:, -1]
        for fate in np.random.default_rng(2).random((2, 400_000))
    )
    assert (one > 0).mean() == pytest.approx(precedents.frequency, rel=0.06)
    assert (other[one > 0] > 0).mean() == pytest.approx(0.5, abs=0.04)
    law = stats.invgauss(settings.SHOCK_SPREAD**2, scale=0.3 / settings.SHOCK_SPREAD**2)
    levels = [0.1, 0.5, 0.99]
    np.testing.assert_allclose(np.quantile(one[one > 0], levels), law.ppf(levels), rtol=0.07)


def test_wars_are_a_choice(simulated, struck_pool):
    data, model = simulated("home")[0], ml.Pooled(peers=struck_pool)
    worst = {}
    for wars in (False, True):
        fit = replace(model, wars=wars).fit(data)
        assert fit.precedents().drawn.tolist() == [wars, True, True]
        rates = fit.simulate(1, 20_000, seed=1).unchecked().rates[:, -1, 0]
        worst[wars] = np.quantile(rates, 0.999) / np.median(rates)
    assert 1.25 < worst[False] < 1.6 < 1.8 < worst[True]


def test_the_recorded_pool_holds_the_known_disasters():
    shocks = recorded_pool().shocks
    assert shocks.loc[(1918, "SWE"), "female 15-39"] > np.log(2)
    assert shocks.war[1918, "FRATNP"]
    assert not shocks.war[1918, "SWE"]
    assert (2020, "ESP") in shocks.index
    assert recorded_pool().until(2019).shocks.index.get_level_values("year").max() < 2020


@pytest.mark.hmd
def test_the_record_of_1999_is_what_the_data_up_to_1999_give(denmark):
    early = History.of(members(Sources()).select(years=(None, 1999))).summary(FIRST_YEAR)
    recorded = recorded_pool().until(1999)
    for name in ("by_sex", "by_year", "shocks"):
        ours, theirs = (getattr(pool, name).astype(float) for pool in (early, recorded))
        np.testing.assert_allclose(ours, theirs, atol=2e-3)
