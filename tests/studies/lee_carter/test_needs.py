import pytest

import mortlib as ml
from mortlib.studies.lee_carter.needs import choose

ANY = (None, None)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"years": (1995, None)}, "at least 28 years"),
        ({"test_years": 0}, "test_years"),
        ({"ages": (70, None)}, "prices an annuity"),
        ({"ages": (None, 74)}, "prices an annuity"),
    ],
)
def test_refusals_say_what_is_needed(change, complaint):
    usual = {"data": ml.load("denmark", "male"), "ages": ANY, "years": ANY, "test_years": 8}
    with pytest.raises(ml.MortlibError, match=complaint):
        choose(**usual | change)


def test_takes_the_papers_ages_and_years():
    study = choose(ml.load("us-ssa", "male"), ANY, ANY, 8)
    assert study.data.ages.tolist() == [0, 1, *range(5, 100, 5)] and study.data.open_age == 95
    assert study.age_labels[[0, 1, 95]].tolist() == ["0", "1-4", "95+"]
    assert study.past.years[[0, -1]].tolist() == [1900, 1999] and study.data.years[-1] == 2007
    assert "We fit the years 1900 to 1999" in study.description


def test_coarser_groups_are_kept():
    edges = [0, *range(10, 100, 10)]
    assert choose(ml.load("denmark").group_ages(edges), ANY, ANY, 8).data.ages.tolist() == edges
