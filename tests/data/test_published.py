"""The Society of Actuaries' tables by number. The values were read from their files."""

import pytest

import mortlib as ml
from mortlib.data import published
from mortlib.data.loading import load_projection
from mortlib.data.scales import read_scale
from mortlib.data.sources import find, fingerprint

pytest.importorskip("pymort")
pytestmark = pytest.mark.filterwarnings("error::mortlib.MortlibWarning")


def test_parts_go_by_their_names(pasted):
    with pytest.raises(ml.DataError, match="Employee; Healthy Annuitant; Disabled Retiree"):
        ml.load("soa:3123", "male")
    table = ml.load("soa:3123", "male", population="Healthy Annuitant", year=2014)
    assert (table.q.loc[50, 2014], table.open_age, table.by_age_alone) == (0.004064, 120, True)
    for source in ("soa:3123#healthy annuitant", "SOA:3123#2"):
        assert ml.load(source).q.equals(table.q)
    assert find("soa:3123#Employee", None).source == "soa:3123#Employee"
    assert fingerprint("soa:3123#Employee") != fingerprint("soa:3124#Employee")


@pytest.mark.parametrize(
    ("number", "age", "select"),
    [
        (2360, 60, [0.005774, 0.008680]),  # AM92, by attained age without saying so
        (2361, 60, [0.002701, 0.003813]),  # AF92, by attained age
        (258, 60, [0.00669904, 0.00970168]),  # A1967-70, by age at selection
        (811, 20, [0.0007]),  # a(55), with a table by age for its one select year
        (2371, 17, [0.000458]),
    ],
)
def test_select_rates_stand_by_age_at_selection(number, age, select):
    table = ml.load(f"soa:{number}", year=2000, ages=(65, None))
    assert table.select_q.loc[age].tolist() == select


def test_the_ultimate_rates_reach_down_to_the_first_select_age():
    assert ml.load("soa:2360").q.iloc[:3, 0].to_dict() == {17: 0.000427, 18: 0.000548, 19: 0.000587}


@pytest.mark.parametrize(("number", "first"), [(2975, 0.0836), (3039, 0.0716)])
def test_an_abridged_table_in_two_pieces_is_one(number, first):
    table = ml.load(f"soa:{number}")
    assert (table.widths[:3].tolist(), table.open_age, table.q.iat[0, 0]) == ([1, 4, 5], 80, first)


def test_survivors_give_probabilities():
    assert ml.load("soa:2921").q.loc[25, 1865] == pytest.approx(1 - 568_491 / 631_122)
    with pytest.warns(ml.MortlibWarning, match="misprint"):
        assert ml.load("soa:2718", year=1693).q.loc[1, 1693] == pytest.approx(0.145)


def test_survivors_by_year_of_birth_become_a_projection():
    with pytest.warns(ml.MortlibWarning, match="projection"):
        table = ml.load("soa:1577")
    assert table.q.loc[47, 1997] == pytest.approx(1 - 0.99777 / 0.99894)


@pytest.mark.parametrize("number", [439, 563, 662, 2322, 2332])
def test_womens_tables_that_are_described_as_mens(number):
    assert ml.load(f"soa:{number}", year=2000).sex == "female"


def test_a_blend_serves_either_sex():
    assert [ml.load("soa:107", sex).sex for sex in (None, "female")] == ["total", "female"]


def test_zeros_that_pad_a_table_are_not_immortality():
    assert ml.load("soa:364").ages[-1] == 110


@pytest.mark.parametrize(
    ("number", "doubt"),
    [
        (707, "females: This table counts accidental deaths only"),
        (451, "disability"),
        (646, "At age 57 .* is 0.00075"),
    ],
)
def test_tables_that_load_with_a_warning(number, doubt):
    with pytest.warns(ml.MortlibWarning, match=doubt):
        ml.load(f"soa:{number}", year=2000)


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (2855, "factors for another table"),
        (3139, "factors for another table"),
        (950, "remarriage rates"),
        (47, "'Selection Factors', not of mortality"),
        (1473, "monthly rates"),
        (2153, "no ultimate rates"),
        (3135, r"improvement rates.*ml\.generational"),
        (999_999, "has no table 999999"),
        ("AM92", "not a table's number"),
    ],
)
def test_refusals_name_the_true_cause(number, cause):
    with pytest.raises(ml.DataError, match=cause):
        ml.load(f"soa:{number}")


def test_without_the_package(monkeypatch):
    monkeypatch.setattr(published, "find_spec", lambda name: None)
    with pytest.raises(ml.DataError, match="pip install pymort"):
        ml.load("soa:3123")


def test_scales():
    mp, g2 = read_scale("soa:3135", "male"), read_scale("soa:2583")
    assert (mp.by_year, mp.rates.shape, mp.rates.loc[20, 1951]) == (True, (101, 80), -0.0157)
    assert (g2.by_year, g2.sex, g2.rates.loc[0].to_dict()) == (False, "male", {0: 0.01})
    # Australia's factors are negative where mortality falls.
    assert read_scale("soa:1441").rates.loc[65, 0] == 0.0329
    for source, sex, cause in [
        ("soa:3135", "female", "male lives only"),
        ("soa:2585", None, "probabilities of death, not improvement rates"),
        ("soa:2963", None, "factors for another table"),
    ]:
        with pytest.raises(ml.DataError, match=cause):
            read_scale(source, sex)


def test_every_generation_of_a_generation_table_dies_out():
    assert (load_projection("soa:1578").q.loc[120, 2020:] == 1).all()
