"""Many populations in one source."""

import pandas as pd
import pytest

import mortlib as ml
from mortlib.data import fingerprint
from mortlib.data.loading import read_populations
from mortlib.data.reading import formats
from mortlib.data.reading.sources.files import File


def table(header, first, second):
    rows = [
        f"{name},2000,{age},{rate}"
        for name, rate in ((first, 0.1), (second, 0.2))
        for age in (60, 61, 62)
    ]
    return "\n".join([f"{header},year,age,mx", *rows])


@pytest.mark.parametrize(
    ("text", "listed", "picks"),
    [
        (table("country", "Aa", "Bb"), "Aa; Bb", ["Bb", " bb"]),
        (table("country", "Korea (North)", "Korea (South)"), "h.; Korea .South", ["Korea (South)"]),
        (table("country_code,name", "4,Aa", "8,Bb/Cc"), "Aa; Bb/Cc", ["Bb/Cc", 8]),
        (table("Location", "Aa", "Bb"), "Aa; Bb", ["Bb"]),
        ("mx\nage,North 2000,South 2000\n60,0.1,0.2\n", "North; South", ["South"]),
        (
            "mx\n,North,,South,\nage,2000,2001,2000,2001\n60,0.1,0.1,0.2,0.2\n",
            "North; South",
            ["South"],
        ),
    ],
)
def test_the_refusal_lists_them_and_an_option_picks_one(write, pasted, text, listed, picks):
    path = write("many #1.csv", text)
    with pytest.raises(ml.DataError, match=f"holds 2 populations: .*{listed}") as refusal:
        ml.load(path)
    assert ml.load(path, **pasted(refusal)).rates.iat[0, 0] == 0.1
    assert ml.load(str(refusal.value).split('"')[-2]).rates.iat[0, 0] == 0.1
    for pick in picks:
        assert ml.load(path, population=pick).rates.iat[0, 0] == 0.2
        assert ml.load(f"{path}#{pick}").rates.iat[0, 0] == 0.2


@pytest.mark.parametrize(
    ("column", "values", "picks"),
    [("scenario", ("low", "high"), ["high"]), ("path", (0, 1), ["path 1", 1])],
)
def test_other_kinds_of_rows_are_chosen_by_their_column(write, pasted, column, values, picks):
    path = write("t.csv", table(column, *values))
    with pytest.raises(ml.DataError, match=f"differ in the column '{column}'") as refusal:
        ml.load(path)
    assert pasted(refusal) == {"rows": {column: str(values[0])}}
    assert ml.load(path, rows={column.upper(): values[1]}).rates.iat[0, 0] == 0.2
    for pick in picks:
        assert ml.load(path, population=pick).rates.iat[0, 0] == 0.2


def test_rows_and_a_population_are_asked_for_together(write, pasted):
    lines = [
        f"{country},{kind},2000,{age},{rate + extra}"
        for country, rate in (("Aa", 0.01), ("Bb", 0.02))
        for kind, extra in (("raw", 0), ("smooth", 0.02))
        for age in (60, 61, 62)
    ]
    path = write("t.csv", "\n".join(["country,Type of table,year,age,mx", *lines]))
    with pytest.raises(ml.DataError, match=r"raw; smooth.*2 populations: Aa; Bb") as refusal:
        ml.load(path)
    assert pasted(refusal) == {"rows": {"Type of table": "raw"}, "population": "Aa"}
    write("t.csv.toml", 'rows = { "Type of table" = "smooth", age = [61, 62] }')
    assert ml.load(f"{path}#Bb").rates[2000].to_dict() == {61: 0.04, 62: 0.04}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ({"senario": "low"}, "Unknown column 'senario'. Did you mean 'scenario'"),
        ({"scenario": "lwo"}, "Unknown value 'lwo'. Did you mean 'low'"),
        ({"scenario": "low", "mx": 0.2}, "Unknown value 0.2"),
        ({"scenario": []}, "rows must map"),
        ("low", "rows must map"),
    ],
)
def test_rows_that_are_not_there(write, rows, cause):
    with pytest.raises(ml.DataError, match=cause):
        ml.load(write("t.csv", table("scenario", "low", "high")), rows=rows)


def test_a_wrong_name_gets_the_nearest(write):
    path = write("t.csv", table("country", "Sweden", "Norway"))
    with pytest.raises(ml.DataError, match=r"no population 'Swedn'\. Did you mean 'Sweden'"):
        ml.load(path, population="Swedn")
    with pytest.raises(ml.DataError, match="no population 'Norway'"):
        ml.load(write("one.csv", "country,year,age,mx\nSweden,2000,60,0.1"), population="Norway")
    with pytest.raises(ml.DataError, match="names no population"):
        ml.load(write("none.csv", "year,age,mx\n2000,60,0.1"), population="Norway")
    assert fingerprint(f"{path}#Sweden") != fingerprint(f"{path}#Norway")


def test_a_column_that_only_describes_the_rows_does_not_split_them(write):
    text = (
        "kind,year,age,mx\npast,2000,60,0.1\npast,2000,61,0.1\nnext,2001,60,0.2\nnext,2001,61,0.2"
    )
    assert ml.load(write("t.csv", text)).years.tolist() == [2000, 2001]


def test_a_fault_in_another_population_does_not_matter(write):
    path = write("t.csv", table("country", "A", "B") + "\nB,2000,60,oops")
    assert ml.load(path, population="A").name == "A"


def test_sheets_as_populations(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for tab, value in {
            "UK male deaths": 1,
            "UK male pop": 10,
            "EW male deaths": 2,
            "EW male pops": 10,
        }.items():
            pd.DataFrame({"age": [60], 2000: value}).to_excel(book, sheet_name=tab, index=False)
    with pytest.raises(ml.DataError, match="UK; EW"):
        ml.load(tmp_path / "book.xlsx")
    assert ml.load(f"{tmp_path}/book.xlsx#EW").rates.iat[0, 0] == 0.2


def test_every_population_of_two_files_in_one_pass(write, monkeypatch):
    rows = [(name, sex) for name in "AB" for sex in ("female", "male")]
    for quantity, values in (("deaths", [1, 2, 3, 4]), ("exposure", [100] * 4)):
        lines = [f"{name},{sex},2000,60,{n}" for (name, sex), n in zip(rows, values, strict=True)]
        path = write(f"{quantity}.csv", "\n".join([f"geo,sex,year,age,{quantity}", *lines]))
    opened, read = [], File.read
    monkeypatch.setattr(File, "read", lambda file: opened.append(file.name) or read(file))
    found = read_populations(path)
    assert {key: data.deaths.iat[0, 0] for key, data in found.items()} == dict(
        zip(rows, [1, 2, 3, 4], strict=True)
    )
    assert sorted(opened) == ["deaths.csv", "exposure.csv"]
    assert read_populations(path, ["total"])["B", "total"].rates.iat[0, 0] == 0.035


def test_a_long_file_is_refused_for_an_early_duplicate_before_the_rest_is_split(write, monkeypatch):
    rows = [f"{year},{age},0.{'1' * 80}" for year in range(1750, 2000) for age in range(100)]
    path = write("long.csv", "\n".join(["year,age,mx", rows[0], *rows]))
    sizes, split = [], formats.text.split
    monkeypatch.setattr(
        formats.text, "split", lambda text, *rest: sizes.append(len(text)) or split(text, *rest)
    )
    with pytest.raises(ml.DataError, match="row 3: age 0 in 1750 appears twice"):
        ml.load(path)
    assert sum(sizes) < path.stat().st_size / 10
