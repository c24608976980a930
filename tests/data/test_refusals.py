"""What is ambiguous or impossible is refused, with file, row and cause."""

import contextlib
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortlib as ml
from mortlib.data.reading.sources import files, sheets

COUNTS = "year,age,deaths,exposure\n2000,60,10,1000\n2000,61,12,900\n"
RATES = "year,age,mx\n2000,60,0.01\n2000,61,0.02\n"
MATRIX = "age,2000,2001\n60,0.01,0.02\n61,0.03,0.04\n"

BAD = {
    "row 4: age 60 in 2000 appears twice .also in row 2": COUNTS + "2000,60,10,1000\n",
    "row 3: age 61 in 2000 has deaths -12. It cannot be negative": COUNTS.replace("12", "-12"),
    "row 3: .* exposure 0. But there are deaths": COUNTS.replace("900", "0"),
    "row 2: .*swapped": COUNTS.replace("deaths,exposure", "exposure,deaths"),
    "row 2: .*per 1,000": RATES.replace("0.01", "10.5").replace("0.02", "11.2"),
    "row 2: .*probability cannot exceed 1": RATES.replace("mx", "qx").replace("0.01", "1.2"),
    "says 'per 1,000'": RATES.replace("mx", '"Deaths (per 1,000)"'),
    "says 'per 100, 000'": "Rates per 100,000\n" + RATES,
    "row 2: .*logarithms": RATES.replace("0.01", "-4.6"),
    "row 1: .*cohort data": RATES.replace("year", "cohort"),
    "row 2: .*cohort data": "Timeframe,year,age,mx\nCohort,1900,60,0.01\n",
    "row 1: .*HTML page": "\n<!DOCTYPE html>\n<html><form>Log in</form></html>",
    "holds 2 populations: A; B": "country,year,age,mx\nA,2000,60,0.01\nB,2001,60,0.01\n",
    "row 2: '1' is not a known sex": "sex,year,age,mx\n1,2000,60,0.01\n",
    "row 2: .*'1.234' could be a decimal or thousands": COUNTS.replace(",", ";").replace(
        "1000", "1.234"
    ),
    "row 3: .*does not fit the decimal mark": "year;age;mx\n2000;60;0,01\n2000;61;0.02\n",
    "row 2: the row has 4 cells, but the header has 3": RATES.replace(".", ","),
    "row 4: the row has 3 cells": COUNTS + "2000,62,1",
    "row 3: .*'-' could mean zero or missing": COUNTS.replace("12", "-"),
    "row 3: .*'12 p' is not a number": COUNTS.replace("12", "12 p"),
    "row 3: .*into a date": RATES.replace("61", "01-Apr"),
    "row 2: .*a day, week, month or quarter": RATES.replace("2000", "2000W01"),
    "row 3: '' is not a calendar year": RATES.replace("2000,61", ",61"),
    "row 3: the row has 1 cells": RATES.replace("2000,61", "Females\n2001,61"),
    r"row 4: the ages 61 and 61\+ overlap": RATES + "2001,61+,0.1\n",
    "60-64 and 61 overlap": RATES.replace("60", "60-64"),
    "neither single ages nor": RATES.replace("61", "73"),
    "row 1: the columns 'mx' and 'rate' could both be": "year,age,mx,rate\n2000,60,0.1,0.2\n",
    "typically 3 times": "year,age,deaths,exposure,mx\n2000,60,10,1000,0.03\n",
    "row 1: none of the columns": RATES.replace("mx", "thing"),
    "row 1: it is not clear whether": MATRIX,
    "row 2: '2001p' is not a calendar year": "Death rates\n" + MATRIX.replace("2001", "2001p"),
    "needs deaths with exposures": RATES.replace("mx", "deaths"),
    "no header": "2000,60,10,1000\n2000,61,12,900\n",
    "no rows of data": "year,age,mx\n",
    "has no numbers": "year,age,mx\n2000,60,.\n",
    "is empty": " \n",
    "not a text file": bytes(range(256)),
    "not a readable workbook.*password": b"\xd0\xcf\x11\xe0rest",
    "cannot be read .*download it again": b"PK\x03\x04cut short",
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files(write, message):
    with pytest.raises(ml.DataError, match=message) as refusal:
        ml.load(write("own.csv", BAD[message]))
    assert "own.csv" in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "exposures", "message"),
    [
        ("SWIexposures.csv", MATRIX.replace("\n6", "\n7"), "ages or years do not match"),
        ("SWIexposures.csv", MATRIX.replace("200", "201"), "ages or years do not match"),
        ("SWIexposures.csv", MATRIX, "same table twice"),
        ("ITAexposures.csv", MATRIX, "ITA.*SWI.*different countries"),
        ("more deaths.csv", MATRIX, "give deaths for the same sex"),
    ],
)
def test_files_that_do_not_belong_together(write, name, exposures, message):
    write("SWIdeaths.csv", MATRIX)
    with pytest.raises(ml.DataError, match=message):
        ml.load(write(name, exposures).parent)


def test_a_title_and_a_name_that_disagree_about_q(write):
    with pytest.raises(ml.DataError, match="not clear"):
        ml.load(write("qx.csv", "Mortality rates\n" + MATRIX))


def test_the_wrong_sex_says_what_is_there(write):
    with pytest.raises(ml.DataError, match="no data for sex 'male', only for: female"):
        ml.load(write("rates_females.csv", MATRIX), "male")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('columns = { rate = "mxx" }', "Unknown column 'mxx'. Did you mean 'mx'"),
        ('colums = { rate = "mx" }', "Did you mean 'columns'"),
        ('columns = "mx"', "must map"),
        ('encoding = "klingon"', "Unknown encoding"),
        ("per = 0", "at least 1"),
        ("open_age = 60", "must be the last age, 61"),
        ("per 1000", "own.csv.toml is not a valid"),
    ],
)
def test_bad_options(write, options, message):
    write("own.csv.toml", options)
    with pytest.raises(ml.DataError, match=message):
        ml.load(write("own.csv", RATES))


@pytest.mark.parametrize(
    ("name", "limit"), [("big.csv", files.MAX_FILE_BYTES), ("big.zip", files.MAX_ARCHIVE_BYTES)]
)
def test_files_over_the_limit(tmp_path, name, limit):
    with (tmp_path / name).open("wb") as sparse:
        sparse.truncate(limit + 1)
    with pytest.raises(ml.DataError, match="over the limit"):
        ml.load(tmp_path / name)


@pytest.mark.parametrize("name", ["small.zip", "small.xlsx"])
def test_the_unpacked_size_counts(tmp_path, name):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr("rates.csv", RATES)
        archive.getinfo("rates.csv").file_size = files.MAX_FILE_BYTES + 1
    with pytest.raises(ml.DataError, match=r"unpacked, is .* over the limit"):
        ml.load(tmp_path / name)


def test_the_number_of_cells_counts(write, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_CELLS", 8)
    pd.read_csv(write("own.csv", RATES)).to_excel(tmp_path / "own.xlsx", index=False)
    for name in ("own.csv", "own.xlsx"):
        with pytest.raises(ml.DataError, match="more than 8 cells"):
            ml.load(tmp_path / name)


@settings(max_examples=200)
@given(
    text=st.sampled_from([COUNTS, "Rates\n" + MATRIX, COUNTS.replace(",", " ")]),
    edits=st.lists(
        st.tuples(st.integers(0, 55), st.text('0123456789,;. \n"+-#ax', max_size=3)), max_size=4
    ),
)
def test_a_damaged_file_loads_or_is_refused_but_never_crashes(tmp_path_factory, text, edits):
    for at, replacement in edits:
        text = text[:at] + replacement + text[at + 1 :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text)
    with contextlib.suppress(ml.DataError):
        assert not (ml.load(path).rates < 0).any().any()
