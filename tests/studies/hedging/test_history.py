import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.data.populations import Populations
from mortlib.studies.hedging import history

ORIGIN = 2000


@pytest.fixture(scope="module")
def danes():
    return ml.load("denmark", sex="male", ages=history.AGES, years=(1974, 2012))


def pair(fund, index):
    return Populations({("fund", "male"): fund, ("index", "male"): index})


def changed_later(data, factor):
    """The same data, with the deaths after the origin multiplied by ``factor``."""
    deaths = data.deaths * np.where(data.years > ORIGIN, factor, 1)
    return ml.MortalityData.from_counts(deaths, data.exposures, sex="male")


def followed(fund, index):
    """Li-Lee on two copies of a population, but for a ripple, promises a nearly perfect hedge."""
    ripple = 1 + 0.01 * np.sin(np.add.outer(index.ages, 7 * index.years))
    index = ml.MortalityData.from_counts(index.deaths * ripple, index.exposures, sex="male")
    cases = history.follow(ml.LiLee(max_ar=0.5), {}, pair(fund, index), ORIGIN, seed=1)
    return pd.DataFrame(cases).set_index("hedge")


@pytest.fixture(scope="module")
def together(danes):
    return followed(changed_later(danes, 0.7), changed_later(danes, 0.7))


def test_a_surprise_that_the_index_shares_is_removed(together, danes):
    swaps = together.loc["index swaps"]
    assert set(together.term) == {10}
    assert swaps["real after"] < 0.02 * swaps["real before"]

    def liability(mortality, **options):
        return ml.annuity_immediate(mortality, history.COHORTS, 0.02, term=10, **options).sum(-1)

    central = ml.LeeCarter().fit(danes.select(years=(None, ORIGIN))).project(10)
    real = liability(changed_later(danes, 0.7), year=ORIGIN + 1, basis="cohort")
    assert swaps["real before"] ** 0.5 == pytest.approx(real / liability(central)[0] - 1, rel=0.03)


def test_one_that_it_does_not_share_is_left_and_later_years_change_no_promise(together, danes):
    apart = followed(changed_later(danes, 0.7), changed_later(danes, 1.15))
    assert (apart["real after"] > 0.7 * apart["real before"]).all()
    assert not apart.inside.any()
    promises = ["promised before", "promised after"]
    pd.testing.assert_frame_equal(apart[promises], together[promises])


def test_the_summary_pools_squares_and_resamples_whole_pairs():
    """One pair of four is not hedged at all, at any origin, so the interval stays wide."""
    cases = pd.DataFrame(
        [
            {"population": name, "origin": origin, "real after": float(name == "a")}
            for name in "abcd"
            for origin in range(50)
        ]
    ).assign(**{"promised before": 4.0, "promised after": 1.0, "real before": 1.0, "inside": 1.0})
    found = history.summarize(cases)
    assert found[["promised", "removed", "left over promised"]].tolist() == [0.75, 0.75, 0.5]
    assert found["removed, low"] <= 0.5
    assert found["removed, high"] == 1
