import pytest

import mortlib as ml
from mortlib.studies.cbd_gh.needs import choose

ANY = (None, None)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"ages": (None, 79)}, "Raise max_age"),
        ({"cohort_age": 85}, "cohort_age is 85"),
        ({"years": (1990, None)}, "leaves 14 to fit"),
    ],
)
def test_refusals_say_what_is_needed(change, complaint):
    usual = {
        "data": ml.load("denmark", "male"),
        "ages": ANY,
        "years": ANY,
        "cohort_age": 65,
        "test_years": 9,
    }
    with pytest.raises(ml.MortlibError, match=complaint):
        choose(**usual | change)


@pytest.mark.parametrize(("last_year", "origin"), [(2000, 2000), (2010, 2001)])
def test_the_backtest_takes_later_years_if_there_are_enough(last_year, origin):
    study = choose(ml.load("denmark", "male"), ANY, (None, last_year), 65, 9)
    assert (study.training.years[-1], study.held_back.years[-1]) == (origin, origin + 9)
