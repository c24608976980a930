import pytest

import mortlib as ml
from mortlib.studies.hedging.needs import prepare

USUAL = {
    "population": "denmark",
    "index_population": "",
    "min_age": 60,
    "max_age": None,
    "first_year": None,
    "last_year": None,
    "members": "",
    "valuation_date": "",
    "discount": 0.02,
    "own_level": 1.0,
    "own_level_sd": 0.02,
    "price_of_risk": 0.2,
    "cost_of_capital": 0.06,
}


def test_denmark_is_hedged_on_finland_without_its_interpolated_years():
    study = prepare(**USUAL)
    assert study.names == ("Denmark", "Finland")
    assert {tuple(one.years[[0, -1]]) for one in study.populations.values()} == {(1986, 2012)}
    assert study.year == 2013


def test_a_population_without_a_neighbour_is_its_own_index_and_rivals_stop_before_covid():
    study = prepare(**USUAL | {"population": "us-hmd"})
    assert study.population == study.index_population
    assert (study.populations.years[-1], study.calm.years[-1]) == (2022, 2019)


def test_the_data_end_before_the_members_valuation_date(tmp_path):
    (file := tmp_path / "members.csv").write_text("date_of_birth,sex,amount\n1940-05-17,male,900\n")
    study = prepare(**USUAL | {"members": str(file), "valuation_date": "2009-12-31"})
    assert (study.year, study.populations.years[-1], study.rescaled) == (2010, 2009, True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"index_population": "nowhere"}, "nowhere"),
        ({"cost_of_capital": 6}, "0.06 for 6%"),
        ({"first_year": 2005}, "at least 15 years"),
        ({"valuation_date": "2020-12-31"}, "give members too"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(ml.MortlibError, match=words):
        prepare(**USUAL | changes)
