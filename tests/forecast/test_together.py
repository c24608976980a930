import pickle
from dataclasses import replace

import numpy as np
import pytest

import mortlib as ml
from mortlib.data.populations import load_many
from mortlib.forecast.together import Forecasts, simulated_together


@pytest.fixture(scope="module")
def nordic():
    return load_many(["denmark", "finland"], "male", ages=(60, 61), years=(2000, None))


def simulate(populations, seed=1):
    """Log rates with a shared part of variance 3, and an own part of variance 1."""

    def own(common, paths, rng):
        return 0.01 * np.exp(0.01 * (common + rng.normal(size=(len(paths), 2, 3))))

    return Forecasts.from_draws(
        lambda paths, rng: np.sqrt(3) * rng.normal(size=(len(paths), 1, 3)),
        dict.fromkeys(populations, own),
        populations,
        label="test",
        horizon=3,
        n_paths=4500,
        seed=seed,
    )


def test_paths_share_the_common_part_in_every_block_and_nothing_else(nordic):
    first, second = (np.log(one.unchecked().at_age(60)[2015]) for one in simulate(nordic).values())
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(3 / 4, abs=0.03)
    assert len(set(first)) == 4500


def test_the_order_of_reading_does_not_matter(nordic):
    forwards = [one.unchecked().rates for one in simulate(nordic).values()]
    backwards = [one.unchecked().rates for one in reversed(list(simulate(nordic).values()))]
    np.testing.assert_array_equal(forwards, backwards[::-1])


def test_all_cover_the_years_after_the_latest_data(nordic):
    assert [one.years.tolist() for one in simulate(nordic).values()] == [[2014, 2015, 2016]] * 2


def test_one_simulation_is_together_and_one_seed_is_not(nordic):
    first, second = simulate(nordic).values()
    assert simulated_together(first, second)
    assert simulated_together(first.unchecked(), pickle.loads(pickle.dumps(second)))
    assert not simulated_together(first, simulate(nordic, seed=2)["finland", "male"])
    alone = [ml.Naive().fit(data).simulate(3, 10, seed=1) for data in nordic.values()]
    assert not simulated_together(*alone)
    assert simulated_together(alone[0], alone[0], replace(alone[1], n_paths=1))
