import pytest

import mortlib as ml
from mortlib.studies._shared.glm_wording import which_deaths
from mortlib.studies.annuities import needs as annuities
from mortlib.studies.ou_levy_glm import needs as ou_levy_glm

WINDOW = {"population": "denmark", "sex": "male", "seed": 1} | dict.fromkeys(
    ["min_age", "max_age", "first_year", "last_year"]
)
PRICING = WINDOW | {"maturities": [1, 10], "yields_percent": [-0.5, 2], "n_paths": 1000}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"max_age": 70}, "Raise max_age"),
        ({"min_age": 70}, "Lower min_age"),
        ({"first_year": 2005}, "at least 12 years"),
        ({"yields_percent": [1.0]}, "one yield for each"),
    ],
)
def test_annuities_refuses_what_it_cannot_price(change, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        annuities.prepare(**PRICING | change)


def test_the_open_group_is_left_out_of_the_polynomials(tmp_path):
    grouped = ml.load("denmark", sex="male").group_ages(range(50, 90, 5))
    grouped.to_long().to_csv(file := tmp_path / "groups.csv", index=False)
    window = ou_levy_glm.prepare(**WINDOW | {"population": str(file)}, n_samples=19)
    assert window.data.ages.tolist() == [60, 65, 70, 75, 80]


@pytest.mark.parametrize(
    ("population", "words"),
    [("denmark", "have counts"), ("us-hmd", "100,000 births"), ("us-ssa", "people aged 60")],
)
def test_the_page_says_which_deaths_were_used(population, words):
    fit = ml.RHH().fit(ml.load(population, sex="male", ages=(60, 89)))
    assert words in which_deaths(fit)
