"""Figures that cannot be human mortality, projected years, and the advice that is printed."""

import re

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.data.loading import load_projection, read_populations

pytestmark = [
    pytest.mark.filterwarnings("error::mortlib.MortlibWarning"),
    pytest.mark.usefixtures("in_2026"),
]


def gompertz(ages=range(50, 100), years=(2000,)):
    rows = [(t, x, 0.012 * np.exp(0.1 * (x - 65))) for t in years for x in ages]
    return pd.DataFrame(rows, columns=["year", "age", "rate"])


def times(table, column, factor, where="age >= 0"):
    return table.assign(**{column: table[column] * np.where(table.eval(where), factor, 1)})


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (times(gompertz(), "rate", 0.01), "too low for human mortality"),
        (times(gompertz(range(50, 70)), "rate", 30), "too high for human mortality"),
        (gompertz(range(60, 85)).assign(rate=0.03), "do not rise with age"),
        (
            gompertz(range(60, 85)).eval("rate = rate * 4 + 0.13"),
            "life expectancy at 60 of 6 years",
        ),
        (times(gompertz(years=range(2000, 2005)), "rate", 0.1, "year == 2004"), "In 2004"),
        (times(gompertz(), "rate", 10, "age == 66"), "At age 66 in 2000 the death rate is 0.133"),
    ],
)
def test_rates_that_no_population_has(table, doubt):
    with pytest.warns(ml.MortlibWarning, match=doubt):
        assert re.search(doubt, ml.load(table).notes[-1])


def test_only_the_chosen_cells_are_judged():
    assert not ml.load(times(gompertz(), "rate", 10, "age == 66"), ages=(70, 99)).notes


@pytest.mark.parametrize("lives", [300, 3000, 30_000])
@pytest.mark.parametrize("columns", [["deaths", "exposure"], ["rate"]])
def test_chance_in_a_small_fund_raises_no_doubt(lives, columns):
    table = gompertz(years=range(2000, 2008)).assign(exposure=lives / 50)
    for seed in range(4):
        deaths = np.random.default_rng(seed).poisson(table["rate"] * table["exposure"])
        fund = table.assign(deaths=deaths, rate=deaths / table["exposure"])
        assert not ml.load(fund[["year", "age", *columns]]).notes


def test_counts_in_thousands(clean):
    men = clean.query("sex == 'male'")
    table = pd.DataFrame({"Time": men["year"], "AgeGrp": men["age"]}).reset_index(drop=True)
    table[["DeathMale", "PopMale"]] = men[["deaths", "exposure"]].to_numpy() / 1000
    with pytest.warns(ml.MortlibWarning, match="too smooth to be counts.*counts_in=1000"):
        ml.load(table)
    assert np.allclose(ml.load(table, counts_in=1000).deaths, ml.load(men).deaths)
    assert np.allclose(ml.load(table, counts_in=1).deaths * 1000, ml.load(men).deaths)


def test_a_unit_is_applied_once_and_only_to_counts(clean, pasted):
    table = times(clean, "exposure", 0.001)
    with pytest.raises(ml.DataError, match="in thousands") as refusal:
        ml.load(table, "male")
    for source in (table, table.rename(columns={"exposure": "Exposure (thousands)"})):
        data = ml.load(source, "male", **pasted(refusal))
        assert np.allclose(data.exposures, ml.load(clean, "male").exposures)
    with pytest.raises(ml.DataError, match="has no counts"):
        ml.load(gompertz(), counts_in=1000)


@pytest.mark.parametrize("last", [90, "90+"])
def test_the_last_probability_of_an_abridged_table_is_for_five_years(last):
    q = pd.DataFrame({2020: [0.310, 0.492, 0.693]}, [80, 85, last])
    for data in (ml.MortalityData.from_q(q), ml.load(q.rename_axis("age"), quantity="q")):
        assert data.widths.tolist() == [5, 5, 5]
        assert data.rates.loc[90, 2020] == pytest.approx(-np.log(1 - 0.693) / 5)
    yearly = ml.MortalityData.from_q(q.replace(0.693, 0.2))
    assert (yearly.open_age, yearly.rates.loc[90, 2020]) == (90, pytest.approx(0.2 / 0.9))


@pytest.mark.parametrize("name", ["lx", "l(x)", "Survivors", "Überlebende"])
def test_survivors(name):
    table = pd.DataFrame({"age": [60, 61, 63, 64], name: [1000, 990, 891 * 0.9, 700]})
    data = ml.load(table, year=2000)
    assert data.q[2000].tolist() == pytest.approx([0.01, 0.1, 0.1, 1 - 700 / 801.9])
    with pytest.raises(ml.DataError, match="Survivors cannot increase"):
        ml.load(table.replace(990, 1001), year=2000)


def test_unnamed_survivors_are_not_advised_as_rates(pasted):
    table = gompertz(range(50, 100))
    table["left"] = 100_000 * np.exp(-table.pop("rate").cumsum())
    with pytest.raises(ml.DataError) as refusal:
        ml.load(table)
    assert pasted(refusal) == {"columns": {"lx": "left"}}


def test_the_advice_is_the_guess_that_gives_human_mortality(clean, pasted):
    coded = clean.assign(sex=clean["sex"].map({"female": 1, "male": 2}), b=clean["deaths"])
    with pytest.raises(ml.DataError) as refusal:
        ml.load(coded.drop(columns="deaths").rename(columns={"exposure": "a"}), "male")
    assert pasted(refusal) == {
        "columns": {"deaths": "b", "exposure": "a"},
        "sex_codes": {"female": "1", "male": "2"},
    }
    with pytest.warns(ml.MortlibWarning, match="sexes may be swapped"):
        ml.load(coded, "male", sex_codes={"male": 1, "female": 2})


def test_no_option_is_printed_where_none_helps():
    with pytest.raises(ml.DataError, match="none of the columns") as refusal:
        ml.load(gompertz().drop(columns="rate").assign(Residence=0, Version=1))
    assert "Give ml.load" not in str(refusal.value)


def test_a_fault_behind_a_choice_is_named_at_once():
    table = pd.concat([gompertz().assign(country=name, rate=-1.0) for name in "AB"])
    with pytest.raises(ml.DataError, match=r"2 populations.*Besides.*negative") as refusal:
        ml.load(table.reset_index(drop=True))
    assert "Give ml.load" not in str(refusal.value)


def test_years_that_have_not_ended_are_a_projection():
    table = gompertz(years=range(2023, 2029))
    with pytest.warns(ml.MortlibWarning, match=r"from 2026 on are a projection.*\(None, 2025\)"):
        data = ml.load(table)
    assert (data.projected_from, data.years[-1]) == (2026, 2028)
    assert data.select(years=(None, 2025)).projected_from is None
    assert "may start in a year that is already past" in ml.load(table, years=(None, 2025)).notes[0]
    assert ml.load(table, projected_from=2024).projected_from == 2024
    assert ml.load(table, projected_from=2040).projected_from == 2026
    assert load_projection(table).projected_from == 2026
    assert ml.load(table.query("year == 2028").drop(columns="year"), year=2028).by_age_alone


def test_a_projection_of_past_years_is_known_by_its_title(write):
    path = write("t.csv", "Projected death rates\n" + gompertz(years=(2000, 2001)).to_csv())
    with pytest.warns(ml.MortlibWarning, match="holds a projection"):
        ml.load(path)
    assert ml.load(path, projected_from=2000).projected_from == 2000


def test_many_populations_warn_once():
    table = pd.concat([gompertz(years=(2025, 2026)).assign(country=name) for name in "ABC"])
    with pytest.warns(ml.MortlibWarning, match=r"\(and 2 more\)") as caught:
        read_populations(table.reset_index(drop=True))
    assert len(caught) == 1
