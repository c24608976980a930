"""The layouts that statistical offices use, each in a small invented file."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

# The same rates throughout: men's are 0.01 to 0.04, and women's a tenth of that.
MEN = [[0.01, 0.02], [0.03, 0.04]]

LAYOUTS = {
    "sexes under years": "Death rates\n,2000,,2001,\n,Male,Female,Male,Female\n"
    "60,0.01,0.001,0.02,0.002\n61,0.03,0.003,0.04,0.004\n",
    "sexes over years": "Death rates\n,Men,,Women,\nAge,2000,2001,2000,2001\n"
    "60,0.01,0.02,0.001,0.002\n61,0.03,0.04,0.003,0.004\n",
    "counts under sexes": "Year,Age,Men,,Women,\n,,Deaths,Exposure,Deaths,Exposure\n"
    "2000,60,1,100,1,1000\n2000,61,3,100,3,1000\n2001,60,2,100,2,1000\n2001,61,4,100,4,1000\n",
    "words before years": "Age,Sex,Total 2000,Total 2001\n60 years,Males,0.01,0.02\n"
    "60 years,Females,0.001,0.002\n61 years,Males,0.03,0.04\n61 years,Females,0.003,0.004\n",
    "sexes before years": "Age,Men 2000,Men 2001,Women 2000,Women 2001\n"
    "60,0.01,0.02,0.001,0.002\n61,0.03,0.04,0.003,0.004\n",
    "years between the rows, and flags": "Sterbetafel\n;männlich;;weiblich;\n"
    ";Sterberate [m(x)];;Sterberate [m(x)];\n;Ziffer;Ziffer;Ziffer;Ziffer\n2000;;;;\n"
    "60 Jahre;0,01;e;0,001;e\n61 Jahre;0,03;e;0,003;e\n2001;;;;\n"
    "60 Jahre;0,02;e;0,002;e\n61 Jahre;0,04;e;0,004;e\n______\nStand: 09.12.2025\n",
    "a table for each sex": "Males\nmx,2000,2001\n60,0.01,0.02\n61,0.03,0.04\n\n"
    "Females\nmx,2000,2001\n60,0.001,0.002\n61,0.003,0.004\n",
    "a pivot table": "sex,age,2000,2001\nmale,60,0.01,0.02\n,61,0.03,0.04\n,Total,1,1\n"
    "female,60,0.001,0.002\n,61,0.003,0.004\n,Total,1,1\n",
    "a summary block": "Year,Age,Male,Female\n2000,60,0.01,0.001\n2000,61,0.03,0.003\n"
    "2001,60,0.02,0.002\n2001,61,0.04,0.004\n\n2000,60-61,0.02,0.002\n2000,Mean age,60.5,60.5\n",
    "French": "Année;Âge;Sexe;Taux de mortalité\n2000;60 ans;H;0,01\n2000;61 ans;H;0,03\n"
    "2001;60 ans;H;0,02\n2001;61 ans;H;0,04\n2000;60 ans;F;0,001\n",
    "Spanish, where M is a woman": "Año;Edad;Sexo;Defunciones;Población\n2000;60 años;H;1;100\n"
    "2000;61 años;H;3;100\n2001;60 años;H;2;100\n2001;61 años;H;4;100\n2000;60 años;M;1;1000\n",
    "Eurostat's SDMX": "DATAFLOW,indic_de,sex,age,TIME_PERIOD,OBS_VALUE\n"
    + "".join(
        f"ESTAT:DEMO_MLIFETABLE(1.0),{what},{sex},Y{60 + i},{2000 + j},{MEN[i][j] / divisor}\n"
        for what, sex, divisor in (
            ("DEATHRATE", "M", 1),
            ("DEATHRATE", "F", 10),
            ("LIFEXP", "M", 1e-3),
        )
        for i, j in np.ndindex(2, 2)
    ),
    "a column that names the quantity": "Indicator|TimeLabel|Sex|AgeId|AgeLabel|Value\n"
    + "".join(
        f"Deaths by age|{year}|{sex}|7|{age}|{deaths}\nPopulation|{year}|{sex}|7|{age}|{lives}\n"
        for sex, lives in (("Male", 100), ("Female", 1000))
        for year, age, deaths in ((2000, 60, 1), (2001, 60, 2), (2000, 61, 3), (2001, 61, 4))
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, layout):
    path = write("rates.csv", LAYOUTS[layout])
    men = ml.load(path, "male")
    assert (men.ages.tolist(), men.years.tolist()) == ([60, 61], [2000, 2001])
    np.testing.assert_allclose(men.rates, MEN)
    assert ml.load(path, "female").rates.iat[0, 0] == 0.001


def test_a_dataframe_with_two_levels_of_columns():
    rates = pd.DataFrame(MEN, pd.Index([60, 61], name="age"), [2000, 2001])
    both = pd.concat({"female": rates / 10, "male": rates}, axis=1)
    np.testing.assert_array_equal(ml.load(both, "male", quantity="rate").rates, MEN)


def test_a_heading_over_the_middle_of_its_columns_is_refused(write):
    text = ",,Males,,,Females,\nage,mx,qx,lx,mx,qx,lx\n60,0.1,0.095,100,0.01,0.01,100\n"
    with pytest.raises(ml.DataError, match="which columns 'male' spans"):
        ml.load(write("table 2000.csv", text), "male")


@pytest.mark.parametrize(
    ("labels", "widths"),
    [
        (["Less than 1 year", "1 year", "2 years", "Open-ended age class"], [1, 1, 1, np.inf]),
        (["In 1st year", "From 1 to 4 years", "5 years or over"], [1, 4, np.inf]),
        (["unter 1 Jahr", "1 bis unter 5 Jahre", "5 Jahre und mehr"], [1, 4, np.inf]),
        (["Moins de 1 an", "1 à 4 ans", "5 ans et plus"], [1, 4, np.inf]),
        (["Menos de 1 año", "De 1 a 4 años", "5 y más años"], [1, 4, np.inf]),
        (["0 jaar", "1 tot 5 jaar", "5 jaar of ouder"], [1, 4, np.inf]),
        (["0–1", "1–2", "2–5", "5 and over"], [1, 1, 3, np.inf]),
        (["Infant", "1-4 anni", "5 anni e più"], [1, 4, np.inf]),
    ],
)
def test_age_labels_in_words(labels, widths):
    assert (
        ml.load(pd.DataFrame({"year": 2000, "age": labels, "mx": 0.01})).widths.tolist() == widths
    )


def workbook(path, sheets):
    with pd.ExcelWriter(path) as book:
        for name, rows in sheets.items():
            cells = pd.DataFrame([dict(enumerate(row)) for row in rows])
            cells.to_excel(book, sheet_name=name, header=False, index=False)
    return path


def test_a_sheet_for_each_period_with_the_sexes_side_by_side(tmp_path):
    def table(q):
        header = [["Life table"], ["Males", "", "", "Females"], ["age", "qx", "", "age", "qx"]]
        return [*header, [60, q, "", 60, q / 2], [61, 2 * q, "", 61, q]]

    sheets = {
        "Notes": [["qx", "is a probability"]],
        "2017-2019": table(0.1),
        "2016-2018": table(0.2),
    }
    data = ml.load(workbook(tmp_path / "tables 2020.xlsx", sheets), "female")
    assert data.q.loc[60].to_dict() == {2017: 0.1, 2018: 0.05}
    assert data.overlapping_periods


@pytest.mark.parametrize("tabs", [("M", "F"), ("centralH", "centralF"), ("qx H", "qx M")])
def test_a_letter_in_a_sheets_name_is_its_sex(tmp_path, tabs):
    sheets = {
        tab: [["age", 2000, 2001], [60, q, q]] for tab, q in zip(tabs, (0.2, 0.1), strict=True)
    }
    path = workbook(tmp_path / "women.xlsx", sheets)
    assert [ml.load(path, sex, quantity="q").q.iat[0, 0] for sex in ("male", "female")] == [
        0.2,
        0.1,
    ]


@pytest.mark.parametrize(
    ("name", "sex"), [("mxM", "male"), ("qx_F_2020", "female"), ("rates_m", "male"), ("m", "total")]
)
def test_a_letter_in_a_files_name_is_its_sex(write, name, sex):
    assert ml.load(write(f"{name}.csv", "year,age,mx\n2000,60,0.1")).sex == sex


def test_the_name_of_a_file_does_not_overrule_its_content(write, tmp_path):
    text = "Period qx, males\nage,2000,2001\n60,0.1,0.2\n"
    data = ml.load(write("cohort death rates F.csv", text))
    assert (data.sex, data.q.iat[0, 0]) == ("male", 0.1)
    values = {"Chart": 49, "deaths": 1, "pops": 100}
    sheets = {tab: [["age", 2000, 2001], [60, value, value]] for tab, value in values.items()}
    data = ml.load(workbook(tmp_path / "deaths.xlsx", sheets))
    assert data.rates.iat[0, 0] == 0.01
    assert "'Chart' has no table" in data.notes[0]


def test_a_table_by_age_alone_does_not_disturb_those_by_year(tmp_path):
    sheets = {"qx": [["age", 2000, 2001], [60, 0.1, 0.2]], "Standard": [["age", "qx"], [60, 0.3]]}
    assert ml.load(workbook(tmp_path / "book.xlsx", sheets)).q.loc[60].tolist() == [0.1, 0.2]


def test_counts_in_different_groups_and_years(write):
    write("deaths.csv", "age,2001,2002\n80-84,50,60\n85-89,40,50\n90+,10,20\n")
    rows = "".join(f"{age},100,200\n" for age in (*range(78, 85), "85+"))
    data = ml.load(write("population.csv", f"age,2000,2001\n{rows}"))
    assert data.deaths.to_dict() == {2001: {80: 50, 85: 50}}
    assert data.exposures.to_dict() == {2001: {80: 1000, 85: 200}}
    assert data.open_age == 85
    assert ["overlap, 2001," in data.notes[1], "different ages" in data.notes[2]] == [True, True]


def test_deaths_of_a_period_do_not_meet_one_years_population(write):
    write("deaths.csv", "year,age,deaths\n2000-2002,60,30\n")
    with pytest.raises(ml.DataError, match="periods in common"):
        ml.load(write("population.csv", "year,age,population\n2001,60,1000\n"))


def test_eurostats_tsv(write):
    def tsv(*rows):
        cells = [f"A,NR,M,{row[0]},NL\t" + "\t".join(row[1:]) for row in rows]
        years = "".join(f"\t{2000 + i} " for i in range(len(rows[0]) - 1))
        return "\n".join([f"freq,unit,sex,age,geo\\TIME_PERIOD{years}", *cells])

    write(
        "demo_magec.tsv",
        tsv(("TOTAL", "9 ", "9 "), ("UNK", "0 ", "0 "), ("Y98", "10 p", "11 "))
        + "\nA,NR,M,Y99,NL\t: \t5 \nA,NR,M,Y_OPEN,NL\t12 \t8 ",
    )
    path = write(
        "demo_pjan.tsv",
        tsv(
            ("Y98", "40 b", "60 ", "40 "),
            ("Y99", "20 ", "20 ", "20 "),
            ("Y_OPEN", "9 ", "11 ", "9 "),
        ),
    )
    data = ml.load(path.parent)
    assert (data.label, data.source, data.open_age) == ("NL, males", "Eurostat", 99)
    np.testing.assert_array_equal(data.deaths, [[10, 11], [12, 13]])
    np.testing.assert_array_equal(data.exposures, [[50, 50], [30, 30]])
    with pytest.raises(ml.DataError, match="a population without deaths"):
        ml.load([path])


def test_cdc_wonder(write):
    text = (
        '"Notes"\t"Year"\t"Year Code"\t"Ten-Year Age Groups"\tDeaths\tPopulation\tCrude Rate\n'
        '\t"2019"\t"2019"\t"75-84 years"\t50\t1000\t5000.0\n'
        '\t"2019"\t"2019"\t"85+ years"\tSuppressed\tNot Applicable\tUnreliable\n'
        '"Total"\t"2019"\t"2019"\t\t50\t1000\t5000.0\n'
        '"---"\n"Query Parameters:"\n"Gender: Female"\n"States: Ohio (39)"\n"Show Totals: True"\n'
    )
    data = ml.load(write("export.txt", text))
    assert (data.sex, data.rates.iat[0, 0], data.open_age) == ("female", 0.05, 85)
    assert data.notes[0] == "The query was limited to States: Ohio (39)."


def test_the_society_of_actuaries_csv(write):
    text = (
        "Table Name:,2001 Basic - Female\nTable Identity:,7\nContent Type:,CSO\n\n"
        'Table # ,1\n"Row, Column->AxisName:",Age,Duration\n\nRow\\Column,1,2\n60,0.001,0.002\n\n'
        'Table # ,2\n"Row, Column->AxisName:",Age\n\nRow\\Column,1\n60,0.125\n61,0.250\n'
    )
    data = ml.load(write("t2001.csv", text), year=1995)
    assert (data.sex, data.q[1995].tolist()) == ("female", [0.125, 0.25])
    assert data.select_q.loc[60].tolist() == [0.001, 0.002]
    assert ml.load(write("t1999.csv", text)).years.tolist() == [2001]
    with pytest.raises(ml.DataError, match="names no single calendar year"):
        ml.load(write("t2001.csv", text.replace("2001 ", "")))
    with pytest.raises(ml.DataError, match="improvement rates"):
        ml.load(write("t.csv", text.replace("CSO", "Projection Scale")))


@pytest.mark.parametrize(
    ("message", "text"),
    [
        ("weekly data", "Year,Week,Sex,0-14,15-64,65+\n2020,1,m,1,2,3\n2020,2,m,1,2,3\n"),
        ("weekly data", "Year,Week,Sex,D0_14,D15_64\n2020,1,m,1,2\n2020,2,m,1,2\n"),
        ("monthly data", "year,month,age,mx\n2020,1,60,0.1\n2020,2,60,0.1\n"),
        ("cohort data", "Year (of birth),60,61\n1950,0.1,0.2\n1951,0.1,0.2\n"),
        ("cohort data", "age,1950 (birth cohort),1951 (birth cohort)\n60,0.1,0.2\n"),
        ("Lexis", "Year,Age,Cohort,Deaths\n2000,80,1920,5\n2000,80,1919,6\n"),
        ("improvement rates", "age,year,improvement\n60,2000,-0.01\n"),
        ("improvement rates", "Mortality improvement rates\nage,2000,2001\n60,0.01,0.02\n"),
        (
            "XML .data., but not XTbML",
            "<data>\n" + "<r><year>2000</year><age>1</age></r>\n" * 4 + "</data>",
        ),
        ("is JSON", '{"year": [2000], "age": [60]}'),
    ],
)
def test_refusals_name_the_true_cause(write, message, text):
    with pytest.raises(ml.DataError, match=message):
        ml.load(write("own.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "2000 60 10 1000\n2000 61 30 1000\n",
        "vuosiluku,ikäryhmä,a,b\n2000,60,10,1000\n2000,61,30,1000\n",
        "age,mx\n60,0.01\n61,0.03\n",
        "year,age,Rate per 1000\n2000,60,10\n2000,61,30\n",
        "year,age,thing\n2000,60,0.01\n2000,61,0.03\n",
        "year,age,mx,rate\n2000,60,0.01,5\n2000,61,0.03,5\n",
        "yr,time,age,mx\n2000,1999,60,0.01\n2000,1999,61,0.03\n",
        "year,age,sex,mx\n2000,60,1,0.01\n2000,61,1,0.03\n",
        "year;age;deaths;exposure\n2000;60;1;100\n2000;61;1.500;50\n",
    ],
)
def test_the_printed_options_work_as_keywords_and_in_the_options_file(write, pasted, text):
    path = write("own.csv", text)
    with pytest.raises(ml.DataError) as refusal:
        ml.load(path)
    options = pasted(refusal)
    assert ml.load(path, **options).rates[2000].tolist() == [0.01, 0.03]
    assert str(refusal.value).endswith(f"in {path}.toml.")
    write("own.csv.toml", str(refusal.value).split("`")[-2])
    assert ml.load(path).rates[2000].tolist() == [0.01, 0.03]
