import math

import pytest

from mortlib.replication.claims import outcome
from mortlib.replication.record import read_published
from mortlib.studies.cbd_gh.claims import CLAIMS

PRINTED = {key: figure.value for key, figure in read_published("cbd-gh").items()}


@pytest.mark.parametrize("claim", CLAIMS[:4], ids=lambda claim: claim.text)
def test_the_papers_own_figures_pass_our_tests_of_its_claims(claim):
    assert outcome(claim.decide(PRINTED).values()) == "held"


def test_a_law_without_a_sound_fit_cannot_win_and_has_no_forecast():
    spiked = {key: math.nan if key[1].endswith("GH") else v for key, v in PRINTED.items()}
    verdicts = [outcome(claim.decide(spiked).values()) for claim in CLAIMS[2:4]]
    assert verdicts == ["did not hold", "cannot be tested"]
