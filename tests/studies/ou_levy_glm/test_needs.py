import pytest

import mortlib as ml
from mortlib.studies.ou_levy_glm.needs import choose

ANY = (None, None)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"ages": (None, 70)}, "Raise max_age"),
        ({"years": (2000, None)}, "at least 15 years"),
    ],
)
def test_refusals_say_what_is_needed(change, complaint):
    usual = {"data": ml.load("denmark", "male"), "ages": ANY, "years": ANY}
    with pytest.raises(ml.MortlibError, match=complaint):
        choose(**usual | change)


def test_the_open_group_is_left_out_of_the_polynomials():
    grouped = ml.load("denmark", sex="male").group_ages(range(50, 90, 5))
    assert choose(grouped, ANY, ANY).data.ages.tolist() == [60, 65, 70, 75, 80]
