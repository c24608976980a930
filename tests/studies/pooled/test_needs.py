import pytest

import mortlib as ml
from mortlib.studies.pooled.needs import choose

FREE = (None, None)


def chosen(data, peers="", annuity_age=65, discount=0.02):
    return choose(data, FREE, FREE, peers, False, annuity_age, discount)


def test_the_ages_reach_down_to_the_annuity_and_peers_are_read():
    study = chosen(ml.load("denmark", "male"), " finland, ", annuity_age=50)
    assert study.data.ages[0] == 50 and study.peers.names == ("finland",)


def test_a_discount_in_percent_is_refused():
    with pytest.raises(ml.MortlibError, match="yearly rate"):
        chosen(ml.load("denmark", "male"), discount=2)


def test_age_groups_serve():
    grouped = ml.load("denmark", "male", ages=(0, 94)).group_ages(range(0, 95, 5))
    assert chosen(grouped).data.ages.tolist() == list(range(55, 95, 5))
