"""Eurostat's layouts, and tables with further columns of labels. The figures are invented."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

SEXES = {"F": ("Females", 0.01), "M": ("Males", 0.02)}


def test_labels_before_the_age(write):
    text = "code,region,sex,age,q\nE1,North,male,65,0.012\nE1,North,male,66,0.013\n"
    assert ml.load(write("t.csv", text), year=2020).q[2020].tolist() == [0.012, 0.013]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,freq,Time frequency,sex,Sex,age,Age class,geo,"
            "Geopolitical entity (reporting),TIME_PERIOD,Time,OBS_VALUE,Observation value,OBS_FLAG",
            "dataflow,ESTAT:X(1.0),{what},A,Annual,{s},{sex},{a},{age},{g},{geo},{year},,{value},,",
        ),
        (
            "sex,Sex,age,Age class,geo,Name,TIME_PERIOD,Time,OBS_VALUE",
            "{s},{sex},{a},{age},{g},{geo},{year},{year},{value}",
        ),
        (
            "DATAFLOW,freq,sex,age,geo,TIME_PERIOD,OBS_VALUE",
            "ESTAT:X(1.0),A:Annual,{s}:{sex},{a}:{age},{g}:{geo},{year},{value}",
        ),
        (
            "sex: Sex,age: Age class,geo: Geopolitical entity,TIME_PERIOD: Time,OBS_VALUE: Value",
            "{s}: {sex},{a}: {age},{g}: {geo},{year},{value}",
        ),
    ],
)
def test_codes_with_their_labels(write, header, row):
    ages = {"Y_LT1": "Less than 1 year", "Y1": "1 year", "Y2": "2 years", "Y3": "3 years"}
    for what, size in (("Deaths", 100), ("Exposures", 0)):
        lines = [
            row.format(
                **{"what": what, "s": s, "sex": sex, "a": a, "age": age, "g": g, "geo": geo},
                year=year,
                value=size * rate * factor or 1000,
            )
            for g, geo, factor in (("BE", "Belgium", 1), ("DK", "Denmark", 3))
            for s, (sex, rate) in SEXES.items()
            for a, age in ages.items()
            for year in (2020, 2021)
        ]
        path = write(f"{what}.csv", "\n".join([header, *lines]))
    for name in ("DK", "Denmark"):
        data = ml.load(path.parent, "male", population=name)
        assert (data.ages.tolist(), data.years.tolist()) == ([0, 1, 2, 3], [2020, 2021])
        assert np.allclose(data.rates, 0.006)


INDICATORS = {
    "DEATHRATE": ("Age specific death rate (Mx)", 0.2),
    "LIFEXP": ("Life expectancy at given exact age (ex)", 5),
    "PROBDEATH": ("Probability of dying between exact ages (qx)", 0.2 / 1.1),
    "PROBSURV": ("Probability of surviving between exact ages (px)", 0.9 / 1.1),
    "PYLIVED": ("Person-years lived between exact age (Lx)", 900),
    "SURVIVORS": ("Number left alive at given exact age (lx)", 1000),
    "TOTPYLIVED": ("Total person-years lived above given exact age (Tx)", 5000),
}


def life_table(labels, last_year=2020):
    """The open group is 85+ in 2010, and 95+ from 2020."""
    ages = ["Y83", "Y84", *(f"Y{age}" for age in range(85, 95)), "Y_GE85", "Y_GE95"]
    rows = [
        (label if labels else code, age, year, value if given else None)
        for code, (label, value) in INDICATORS.items()
        for age in ages
        for year in {2010, last_year}
        for given in [age in ages[:2] or (age == "Y_GE85") == (year == 2010)]
    ]
    return pd.DataFrame(rows, columns=["indic_de", "age", "TIME_PERIOD", "OBS_VALUE"])


@pytest.mark.parametrize("labels", [False, True])
def test_a_life_table_with_two_open_groups(labels):
    data = ml.load(life_table(labels))
    assert (data.open_age, data.exposures) == (95, None)
    assert data.rates[2020].tolist() == [0.2] * 13
    assert data.rates[2010].dropna().index.tolist() == [83, 84]
    for older in (ml.load(life_table(labels), open_age=85), ml.load(life_table(labels, 2010))):
        assert (older.open_age, older.rates[2010].tolist()) == (85, [0.2] * 3)


def test_a_blank_row_or_a_retyped_indicator_loses_nothing(write):
    lines = [f"DEATHRATE,Y{age}:{age} years,2020,0.01" for age in (60, 61, 62)]
    text = "\n".join(["indic_de,age,TIME_PERIOD,OBS_VALUE", lines[0].title(), "", *lines[1:]])
    assert ml.load(write("t.csv", text)).rates[2020].tolist() == [0.01] * 3


def test_two_open_groups_in_the_tsv(write):
    wide = life_table(False).pivot(index=["indic_de", "age"], columns="TIME_PERIOD").fillna(":")
    lines = [f"A,{code},M,{age},BE\t{a} \t{b} " for (code, age), (a, b) in wide.iterrows()]
    text = "\n".join(["freq,indic_de,sex,age,geo\\TIME_PERIOD\t2010 \t2020 ", *lines])
    assert ml.load(write("demo_mlifetable.tsv", text)).rates[2020].tolist() == [0.2] * 13


def test_a_row_of_units_is_no_header(write):
    text = (
        "Life table 2021\n,Males,,,Females,,\n,lx,qx,ex,lx,qx,ex\n"
        "Age,no.,rate,years,no.,rate,years\n"
        "65,1000,0.01,20.1,1000,0.005,23.1\n66,990,0.011,19.3,995,0.006,22.2\n"
    )
    assert ml.load(write("t.csv", text), "female").q[2021].tolist() == [0.005, 0.006]


def test_a_place_that_sounds_like_a_sex(tmp_path):
    rates = {"Man. - Males": 2, "Man. - Females": 1, "Man. - Both sexes": 1.5, "Ont. - Males": 3}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for tab, rate in rates.items():
            table = pd.DataFrame({"year": 2017, "age": [65, 66], "qx": rate / 100})
            table.to_excel(book, sheet_name=tab, index=False)
    loaded = ml.load_many(tmp_path / "book.xlsx", ["female", "male", "total"], population="Man.")
    assert [data.q.iat[0, 0] for data in loaded.values()] == [0.01, 0.02, 0.015]
