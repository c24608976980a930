"""The thesis's tables, computed afresh and compared with the printed figures."""

from dataclasses import replace

import pytest

from mortlib.replication.record import read_published
from mortlib.replication.sources import Sources
from mortlib.studies._replicating.thesis_glm import fit_to_tables, life_tables
from mortlib.studies.ou_levy_glm import replication

pytestmark = pytest.mark.hmd


@pytest.fixture(scope="module")
def tables():
    return life_tables(Sources().load("GBR_NP", "female"))


def compared(figures, table):
    ours = dict(figures)
    printed = {key: f for key, f in read_published("ou-levy-glm").items() if key[0] == table}
    assert len(printed) >= 8
    return [key for key, f in printed.items() if not abs(ours[key] - f.value) <= f.tolerance]


def test_the_coefficients_of_table_1_2_come_back(tables):
    misses = compared(replication._term_by_term(tables), "Table 1.2")
    assert [key for key in misses if key[2] == "estimate"] == []


def test_the_deviance_profile_of_table_2_2_comes_back(tables):
    brownian = replication._model("brownian", 30, range(-4, 51, 2))
    figures = {}
    for model in (brownian, replace(brownian, perturbation="gamma", lam=replication._WHOLE_LAMS)):
        fit = fit_to_tables(model, tables, ages=(15, 25), years=(1948, 2006))
        figures.update(replication._chapter_2_figures("", fit))
    assert compared(figures, "Table 2.2") == []
