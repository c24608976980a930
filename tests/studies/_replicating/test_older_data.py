import pytest

from mortlib.replication.sources import Sources
from mortlib.studies._replicating.older_data import with_even_births

pytestmark = pytest.mark.hmd


def test_mean_populations_reproduce_an_older_release_below_age_80():
    sources, cells = Sources(), {"ages": (40, 79), "years": (1961, 2009)}
    older = sources.older("england-wales-males-2014", "male", **cells)
    if older is None:
        pytest.skip("needs the older releases")
    current = sources.load("GBRTENW", "male", ages=(40, 79), years=(1961, 2010))

    def worst_gap(data):
        return (data.rates.loc[:, :2009] / older.rates - 1).abs().max(axis=None)

    assert worst_gap(with_even_births(current)) < 0.005 < 0.02 < worst_gap(current)


def test_undoing_the_recount_touches_only_the_cohorts_in_their_eighties():
    data = Sources().load("GBRTENW", "female", ages=(70, 100), years=(1990, 2010))
    ratios = with_even_births(data, recounted=False).rates / with_even_births(data).rates
    moved = [(age, year) for (age, year), ratio in ratios.stack().items() if ratio != 1]
    assert min(age for age, _ in moved) == 80
    assert {year - age for age, year in moved} == set(range(1920, 1931)) - {1930}
