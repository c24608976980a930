"""The thesis's figures for Japan, computed afresh and compared with the printed ones."""

import pytest

import mortlib as ml
from mortlib.replication.record import read_published
from mortlib.replication.verdicts import NOT_CONTRADICTED, UNEXPLAINED, judge
from mortlib.studies.annuities import replication


def verdicts(study, data, older=None):
    printed = read_published("annuities")
    ours = replication._compared(study, data.select(years=study.years), older)
    return {item.key: judge(printed[item.key], item)[0] for item in ours if item.key in printed}


@pytest.mark.hmd
def test_japans_estimates_come_back_but_for_two_small_terms(beside_hmd):
    japan = replication._JAPAN
    older = ml.load(beside_hmd("older-releases/japan-2011.csv"), "male", years=japan.years)
    found = verdicts(japan, ml.load("JPN", "male"), older)
    estimates = {key: verdict for key, verdict in found.items() if key[2] == "estimate"}
    assert len(estimates) == 13 + 12 + 11
    assert {key[1] for key, v in estimates.items() if v == UNEXPLAINED} <= {"L2", "L5"}


@pytest.mark.hmd
def test_prices_at_inferred_yields_are_at_best_not_contradicted():
    found = verdicts(replication._DENMARK, ml.load("DNK", "male"))
    prices = {verdict for key, verdict in found.items() if key[0] == "Table 3.9"}
    assert prices == {NOT_CONTRADICTED, UNEXPLAINED}
