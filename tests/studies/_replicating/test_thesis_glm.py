import numpy as np
import pytest

import mortlib as ml
from mortlib.replication.record import replicate
from mortlib.replication.sources import Sources
from mortlib.studies._replicating.thesis_glm import MovesTowards, life_tables


def test_rebuilt_life_tables_are_hmds_own():
    data = ml.load("us-hmd", sex="male", years=(2005, 2007))
    rebuilt = life_tables(ml.MortalityData.from_rates(data.rates, open_age=110, sex="male"))
    assert np.abs(rebuilt.deaths - life_tables(data).deaths).max(axis=None) <= 1


@pytest.mark.hmd
def test_the_thesiss_deviance_profiles_are_reproduced():
    verdicts = replicate("ou-levy-glm", Sources()).groupby("table").verdict.agg(set)
    assert verdicts["Table 2.2"] == {"match"}
    assert "unexplained" not in verdicts["Table 2.9"]


@pytest.mark.hmd
def test_japans_coefficients_are_reproduced_on_the_older_release(beside_hmd):
    beside_hmd("older-releases/japan-2011.csv")
    record = replicate("annuities", Sources())
    coefficients = record[record.table.isin(["Table 3.1", "Table 3.2", "Table 3.4"])]
    assert len(coefficients) == 4 * (13 + 12 + 11)
    assert "unexplained" not in set(coefficients.verdict)


def test_a_move_away_from_the_published_figure_explains_nothing():
    assert MovesTowards("", 13).explains(published=12, computed=10, tolerance=0.1)
    assert not MovesTowards("", 5).explains(published=12, computed=10, tolerance=0.1)
