import pytest

import mortlib as ml
from mortlib.studies.annuities.needs import choose

ANY = (None, None)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"ages": (None, 70)}, "Raise max_age"),
        ({"ages": (70, None)}, "Lower min_age"),
        ({"years": (2005, None)}, "at least 12 years"),
        ({"yields_percent": [1.0]}, "one yield for each"),
    ],
)
def test_refusals_say_what_is_needed(change, complaint):
    usual = {
        "data": ml.load("denmark", "male"),
        "ages": ANY,
        "years": ANY,
        "maturities": [1, 10],
        "yields_percent": [-0.5, 2],
    }
    with pytest.raises(ml.MortlibError, match=complaint):
        choose(**usual | change)
