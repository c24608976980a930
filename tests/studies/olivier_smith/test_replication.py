import pytest

from mortlib.replication.sources import Sources
from mortlib.studies.olivier_smith.replication import earlier_rates


@pytest.mark.hmd
def test_mean_populations_reproduce_an_older_release_below_age_80():
    sources, cells = Sources(), {"ages": (40, 79), "years": (1961, 2009)}
    older = sources.older("england-wales-males-2014", "male", **cells)
    if older is None:
        pytest.skip("needs the older releases")
    current = sources.load("GBRTENW", "male", ages=(40, 79), years=(1961, 2010))

    def worst_gap(rates):
        return (rates.loc[:, :2009] / older.rates - 1).abs().max(axis=None)

    assert worst_gap(earlier_rates(current)) < 0.005 < 0.02 < worst_gap(current.rates)
