"""Users' files: every ordinary form gives the same data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.data import fingerprint
from mortlib.data.reading.words.numbers import parse_numbers

LONG = """year,age,deaths,exposure
2000,98,1200,4000.5
2000,99,900,2500
2000,100+,,2000
2001,98,1100,4100.25
2001,99,950,2600
2001,100+,1000,2100
"""
LABELS = pd.Index(["98", "99", "100+"], name="age")
DEATHS = pd.DataFrame({2000: [1200, 900, np.nan], 2001: [1100, 950, 1000]}, index=LABELS)
EXPOSURES = pd.DataFrame({2000: [4000.5, 2500, 2000], 2001: [4100.25, 2600, 2100]}, index=LABELS)
GERMAN = LONG.replace(",", ";").replace(".", ",")
ROWS = LONG.splitlines()

FORMS = {
    "clean": LONG,
    "byte-order mark": LONG.encode("utf-8-sig"),
    "UTF-16": LONG.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": LONG.encode("utf-16-be"),
    "code page": f"Décès à Nîmes\n{LONG}".encode("cp1252"),
    "Windows lines": LONG.replace("\n", "\r\n"),
    "old Mac lines": LONG.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "points for thousands": GERMAN.replace("1200", "1.200").replace("4000", "4.000"),
    "spaces for thousands": GERMAN.replace("1200", "1\xa0200").replace("4000", "4 000"),
    "commas for thousands": LONG.replace("1200", '"1,200"').replace("4000.5", '"4,000.5"'),
    "titles and footnotes": f"Table 3; deaths, 2000, 2001\n\n{LONG}\nSource: Statistics, 2024\n",
    "blank rows": LONG.replace("\n", "\n,,,\n\n"),
    "comments": LONG.replace("2001,98", "# revised\n2001,98"),
    "header repeated": LONG.replace("2001,98", f"{ROWS[0]}\n2001,98"),
    "units": LONG.replace("exposure", "exposure\n,years,number,person-years"),
    "totals": LONG + "2001,Total,3050,8800\nTotal,,9,9\n",
    "any order": "\n".join([ROWS[0], *ROWS[:0:-1]]),
    "and over": LONG.replace("100+", "100 and over"),
    "full stop": LONG.replace(",,", ",.,"),
    "colon": LONG.replace(",,", ",: ,"),
    "other names": LONG.replace(ROWS[0], "YEAR, Age ,Dx,Nx"),
    "small ex beside deaths": LONG.replace(ROWS[0], "year,age,dx,ex"),
    "spaces": LONG.replace(",,", ",.,").replace(",", "   ").replace("100+", "100 and over"),
    "R's row names": "\n".join([ROWS[0], *(f'"{i}",{row}' for i, row in enumerate(ROWS[1:]))]),
}


def assert_is_the_example(data):
    assert (data.ages.tolist(), data.open_age, data.years.tolist()) == (
        [98, 99, 100],
        100,
        [2000, 2001],
    )
    np.testing.assert_array_equal(data.deaths, DEATHS)
    np.testing.assert_array_equal(data.exposures, EXPOSURES)


@pytest.mark.parametrize("form", FORMS)
def test_long_tables(write, form):
    assert_is_the_example(ml.load(write("own.csv", FORMS[form])))


@pytest.mark.parametrize(
    "as_text",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.T.to_csv(),
        lambda frame: frame.to_csv(sep=";", decimal=","),
        lambda frame: frame.add_prefix("X").to_csv(sep=" ", index_label=False, na_rep="NA"),
        lambda frame: frame.assign(Total=1, Remarks="checked").to_csv(),
        lambda frame: frame.reset_index().iloc[:, ::-1].to_csv(index=False),
        lambda frame: "Figures 2000 2001\n" + frame.to_csv(sep=" ", na_rep="."),
    ],
)
def test_matrices_in_two_files(write, as_text):
    paths = [write("UTOdeaths.txt", as_text(DEATHS)), write("UTOexposures.txt", as_text(EXPOSURES))]
    for source in (paths[0], paths[1], paths, paths[0].parent):
        assert_is_the_example(ml.load(source))


def test_a_workbook_with_a_sheet_for_each_quantity_and_sex(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["From the registry"]}).to_excel(book, sheet_name="Read me")
        for sex, factor in (("men", 1), ("women", 2)):
            (factor * DEATHS).to_excel(book, sheet_name=f"Deaths {sex}", startrow=2, startcol=1)
            EXPOSURES.to_excel(book, sheet_name=f"Exposure {sex}")
    assert_is_the_example(ml.load(tmp_path / "book.xlsx", "male"))
    assert_is_the_example(ml.load(tmp_path / "book.xlsx", sheets=["Deaths men", "Exposure men"]))
    total = ml.load(tmp_path / "book.xlsx")
    assert total.rates.loc[99, 2000] == 2700 / 5000
    assert "'Read me' has no table" in total.notes[0]


def test_dataframes(write):
    table = pd.read_csv(write("own.csv", LONG))
    assert_is_the_example(ml.load(table))
    assert ml.load(table).gaps == ("Rates are missing in 1 of 6 cells (age 100).",)
    assert_is_the_example(ml.load(table.set_index(["year", "age"])))
    rates = pd.DataFrame({2000: [1.125, 1.25], 2001: [1.5, np.nan]}, index=range(105, 107))
    np.testing.assert_array_equal(ml.load(rates, quantity="rate").rates, rates)
    with pytest.raises(ml.DataError, match="ages or row numbers"):
        ml.load(rates.reset_index(drop=True), quantity="rate")


@pytest.mark.parametrize(
    ("labels", "widths"),
    [
        (["0", "1-4", "5–9", "10+"], [1, 4, 5, np.inf]),
        (["<1", "1 to 4", "5-14 years", "15 years and over"], [1, 4, 10, np.inf]),
        (["Y_LT1", "Y1", "Y2", "Y_GE3"], [1, 1, 1, np.inf]),
        ([0, 1, 5, 10], [1, 4, 5, 5]),
        ([70, 75, 80, 85], [5, 5, 5, np.inf]),
        ([60, 61, 63], [1, 1, 1, 1]),
    ],
)
def test_age_labels(labels, widths):
    table = pd.DataFrame({"year": 2000, "age": labels, "mx": 0.01})
    assert ml.load(table).widths.tolist() == widths


def test_a_life_table_is_not_read_as_counts(write):
    data = ml.load(write("t.csv", "year,age,qx,lx,dx,Lx,ex\n2000,60,0.1,1000,100,950,20\n"))
    assert data.deaths is None
    assert data.rates.iat[0, 0] == pytest.approx(100 / 950)
    assert [data.life_table(c).iat[0, 0] for c in ("lx", "dx", "Lx", "ex")] == [1000, 100, 950, 20]


def test_sexes_in_the_headers(write):
    path = write(
        "t.csv", "year,age,deaths_f,deaths_m,Exposure (female),Exposure (male)\n2000,60,1,3,50,50"
    )
    assert [ml.load(path, sex).rates.iat[0, 0] for sex in ("F", "male", None)] == [0.02, 0.06, 0.04]


def test_rates_with_exposures_give_deaths(write):
    data = ml.load(write("t.csv", "year,age,rate,exposure\n2000,60,0.02,500\n2000,61,Inf,0\n"))
    np.testing.assert_array_equal(data.deaths[2000], [10, 0])
    assert np.isnan(data.rates.loc[61, 2000])


def test_options_beside_the_file_and_as_keywords(write):
    path = write("t.csv", "年;齢;性;率\n2000;60;1;12.500\n2000;60;2;6.250\n".encode("shift_jis"))
    before = fingerprint(path)
    write(
        "t.csv.toml",
        'encoding = "shift_jis"\ndecimal = "."\nper = 1000\nopen_age = 60\nname = "A\\n<b>"\n'
        "sex_codes = { male = 1, female = 2 }\n"
        'columns = { year = "年", age = "齢", sex = "性", rate = "率" }\n',
    )
    data = ml.load(path, "male")
    assert (data.rates.iat[0, 0], data.open_age, data.name) == (0.0125, 60, "A <b>")
    assert ml.load(path, "female", per=100_000).rates.iat[0, 0] == 6.25e-5
    assert fingerprint(path) != before


@given(
    st.lists(st.integers(0, 10**10), min_size=1, max_size=5),
    st.sampled_from([".,", ",.", ", ", ".'", ".", ","]),
)
def test_numbers_in_any_convention(cents, marks):
    marks = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{each / 100:,.2f}".translate(marks) for each in cents]
    assert parse_numbers(cells, None, ";").tolist() == [each / 100 for each in cents]


@pytest.mark.parametrize(
    ("folder", "last_age", "years", "infant_deaths"),
    [
        ("hmd-five-year-ages", 110, (1933, 2022), 68438.11),
        ("hmd-title-removed", 110, (1950, 2020), 9510.67),
        ("japanese-mortality-database", 110, (1947, 2024), 111733.56),
        ("wide-matrices", 100, (1950, 2007), 1101),
        ("long-table", 110, (1950, 2011), 1410),
    ],
)
def test_files_as_people_hold_them(beside_hmd, folder, last_age, years, infant_deaths):
    data = ml.load(beside_hmd(f"user-files/{folder}"), "male")
    assert (data.ages[0], data.ages[-1], data.years[0], data.years[-1]) == (0, last_age, *years)
    assert data.deaths.iat[0, 0] == infant_deaths
    assert data.single_ages == (folder != "hmd-five-year-ages")
    assert data.has_counts


def test_a_cohort_file_is_refused_even_without_its_title(beside_hmd, write):
    folder = beside_hmd("user-files/hmd-cohort-file")
    untitled = write("rates.txt", next(folder.iterdir()).read_text().split("\n", 2)[2])
    for source in (folder, untitled):
        with pytest.raises(ml.DataError, match="cohort data"):
            ml.load(source, "male")


@pytest.mark.parametrize(
    "name", ["italy-2012", "japan-2011", "denmark-2011", "england-wales-males-2014"]
)
def test_older_releases_have_counts(beside_hmd, name):
    data = ml.load(beside_hmd(f"older-releases/{name}.csv"), "male", ages=(0, 90))
    assert data.complete_years(counts=True).tolist() == data.years.tolist()
