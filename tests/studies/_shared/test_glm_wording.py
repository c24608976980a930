import pytest

import mortlib as ml
from mortlib.studies._shared.glm_wording import which_deaths


@pytest.mark.parametrize(
    ("population", "words"),
    [("denmark", "have counts"), ("us-hmd", "100,000 births"), ("us-ssa", "people aged 60")],
)
def test_the_page_says_which_deaths_were_used(population, words):
    assert words in which_deaths(ml.RHH().fit(ml.load(population, sex="male", ages=(60, 89))))
