import pytest

import mortlib as ml
from mortlib.studies.renshaw_haberman.needs import choose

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


def test_needs_counts_at_single_ages():
    with pytest.raises(ml.DataError, match="deaths and exposures"):
        choose(ml.load("us-ssa"), ANY, ANY, 8)
    with pytest.raises(ml.DataError, match="single ages"):
        choose(ml.load("denmark").group_ages(range(0, 100, 10)), ANY, ANY, 8)
