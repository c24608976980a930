import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.actuarial import Portfolio
from mortlib.actuarial.funds.members import COLUMNS, read_members
from mortlib.data.records.dates import years_between
from mortlib.data.records.table import Records


def understood(source, valuation_date=None, **options):
    day = valuation_date and np.datetime64(valuation_date)
    return read_members(Records(source, COLUMNS, **options), day)


@pytest.fixture
def read(tmp_path):
    def members(text, encoding="utf-8", **options):
        (tmp_path / "members.csv").write_text(text, encoding=encoding)
        return understood(tmp_path / "members.csv", **options)

    return members


def born(*dates, **options):
    table = pd.DataFrame({"date_of_birth": dates, "sex": "f", "amount": 1})
    return Portfolio(table, valuation_date="2020-02-01", **options).members["age"].tolist()


def test_a_spreadsheets_export_is_read(read):
    members = read(
        "Pensioners at year end\n\n"
        "Name;DOB;Gender;Pension;Escalation;Retirement age;Spouse age;Spouse fraction\n"
        "Ærø;31.12.1954;M;12.500,50;2,5%;65;66,5;50%\n"
        "Nilsson;01.07.1974;F;800;0;65;;\n",
        encoding="utf-16",
        valuation_date="2024-12-31",
    )
    first, second = members.loc[4], members.loc[5]
    assert first[["age", "amount", "escalation", "deferral"]].tolist() == [70, 12500.5, 0.025, 0]
    assert first[["spouse_age", "spouse_sex", "spouse_fraction"]].tolist() == [66.5, "female", 0.5]
    assert second["age"] == pytest.approx(50.5, abs=0.01)
    assert second["age"] + second["deferral"] == pytest.approx(65)


def test_bad_rows_are_reported_together_without_their_cells(read):
    with pytest.raises(ml.DataError) as caught:
        read(
            "age,sex,amount,escalation,spouse_fraction\n"
            "70,male,100,,\n"
            "170,male,100,,\n"
            "70,Smith,-7531,,\n"
            "70,male,secret,2,\n"
            ",female,100,,0.5\n"
            "70,male,100,,,,7\n"
        )
    assert caught.value.rows["row"].tolist() == [3, 4, 4, 5, 5, 6, 6, 7]
    message = str(caught.value)
    assert "5 bad rows" in message and "amount is not a number: row 5" in message
    assert not any(cell in message for cell in ("170", "Smith", "7531", "secret"))


def test_an_ambiguous_date_is_refused_until_it_is_settled():
    with pytest.raises(ml.DataError, match=r"day or the month first.*row 0"):
        born("01/02/1950", "1950-03-25")
    with pytest.raises(ml.DataError, match="day or the month first"):
        born("01/02/1950", "25/03/1950", "03/25/1950")
    assert born("01/02/1950", day_first=True) == born("02/01/1950", day_first=False) == [70]
    assert born("01/02/1950", "25/03/1950")[0] == 70


def test_dates_in_other_forms():
    same = ["1950-02-01 00:00:00", "19500201", "1 Feb 1950", "February 1, 1950", "01-Feb-1950"]
    assert born(*same, datetime.date(1950, 2, 1), pd.Timestamp(1950, 2, 1)) == [70] * 7
    for wrong in ("01/02/50", "1950-02-30", "18295", "2021-01-01", "1850-01-01"):
        with pytest.raises(ml.DataError, match="date_of_birth"):
            born(wrong)


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2000, 1, 1)), st.integers(0, 40_000))
def test_an_age_is_whole_from_the_birthday_on(birth, days):
    day = birth + datetime.timedelta(days)
    age = years_between(np.array([birth], "datetime64[D]"), np.datetime64(day))[0]
    assert int(age) == day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day))
    assert age == pytest.approx(days / 365.25, abs=0.01)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("age,sex\n70,m\n", "needs a column 'amount'"),
        ("dob,sex,amount\n1950-01-01,m,1\n", "valuation_date"),
        ("age,sex,amount,pension\n70,m,1,2\n", "two columns for 'amount'"),
        ("age,sex,amount (monthly)\n70,m,1\n", "yearly amounts"),
        ("age;sex;amount\n70;m;1.234\n", "decimal="),
        ("age,sex,amount\n70,1,5\n", "female or male"),
        ("age,sex,amount\n70,m,0\n", "owes nothing"),
        ("age,sex,amount\n70,m,5\nTotal,,5\n", "row 3"),
        ("age,sex,amount,spouse_age\n70,m,5,68\n", "no spouse_fraction"),
    ],
)
def test_a_file_that_cannot_be_valued_says_why(read, text, complaint):
    with pytest.raises(ml.DataError, match=complaint):
        read(text)


def test_other_names_are_mapped_and_a_misspelt_one_is_noticed(read):
    members = read("alder,sex,amount\n70,m,5\n", columns={"age": "alder"})
    assert members["age"].tolist() == [70]
    with pytest.warns(ml.MortlibWarning, match="'escalaton' is not read"):
        read("age,sex,amount,escalaton\n70,m,5,0.02\n")


def test_a_large_file_is_read_as_a_small_one_is(read, monkeypatch):
    text = 'name;age;sex;amount;term\r\n"A; B";70,5;m;1000,25;NA\r\nC;80;f;20;3\r\n'
    small = read(text)
    assert small["term"].tolist() == [np.inf, 3]
    monkeypatch.setattr("mortlib.data.records.large_files.LARGE_BYTES", 0)
    with pytest.raises(ml.DataError, match="too many or too few cells: row 4"):
        read(text + "D;80;f;2;3;4\r\n")
    monkeypatch.setattr("mortlib.data.records.table.read_table", None)
    pd.testing.assert_frame_equal(read(text), small)


def test_guarantees_increases_and_spouses_have_their_columns(read):
    members = read(
        "id,age,sex,amount,retirement_age,guarantee,escalation,escalation_cap,revaluation,"
        "spouse_age,spouse_fraction,proportion_married,spouse_before_retirement,status\n"
        "007,50,m,100,65,5,CPI,5%,0.03,47,0.5,80%,yes,\n"
        "8,70,f,100,65,,0.02,,,72,0.5,,,Ill health\n"
        "9,70,f,100,65,,,0.025,,,,,,\n"
    )
    expected = {
        "id": ["007", "8", "9"],
        "guarantee": [5, 0, 0],
        "escalation": [0, 0.02, 0],
        "escalation_inflation": [1, 0, 1],
        "escalation_cap": [0.05, np.nan, 0.025],
        "revaluation": [0.03, 0, 0],
        "revaluation_cap": [np.nan] * 3,
        "proportion_married": [0.8, 1, 1],
        "spouse_before_retirement": [True, False, False],
        "status": ["deferred", "ill health", "pensioner"],
    }
    np.testing.assert_equal({name: members[name].tolist() for name in expected}, expected)
    pd.testing.assert_frame_equal(understood(members), members)
