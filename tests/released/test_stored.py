"""What users stored with a release still opens. Each ``runs.json`` is tried with the runner."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

SECOND = Path(__file__).parent / "0.2"
OPTIONS = """\
columns = { year = "J", age = "A", sex = "G", rate = "Z" }
sex_codes = { male = 1, female = 2 }
encoding = "cp1252"
decimal = ","
per = 1000
open_age = 62
name = "Portfolio A"
"""
EXPORTED = """\
year,age,deaths,exposure,rate,q
2000,60,10.0,1000.0,0.01,0.009950248756218907
2000,61,20.0,1000.0,0.02,0.019801980198019802
2000,62+,300.0,1000.0,0.3,1.0
"""


@pytest.mark.parametrize(("source", "options"), [("a.csv", "a.csv.toml"), ("", "mortlib.toml")])
def test_an_options_file(source, options, tmp_path):
    rows = [f"2000;{60 + i};{sex};{10 * sex + i},5" for sex in (1, 2) for i in range(3)]
    (tmp_path / "a.csv").write_text("\n".join(["J;A;G;Z", *rows]))
    (tmp_path / options).write_text(OPTIONS)
    data = ml.load(tmp_path / source, "female")
    assert data.rates[2000].tolist() == pytest.approx([0.0205, 0.0215, 0.0225])
    assert (data.name, data.widths[-1]) == ("Portfolio A", np.inf)


def test_options_that_choose_a_sheet_and_say_what_it_holds(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for sheet, q in (("One", 0.01), ("Two", 0.02)):
            pd.DataFrame(q, range(60, 63), [2000, 2001]).to_excel(book, sheet_name=sheet)
    (tmp_path / "a.xlsx.toml").write_text('sheets = ["Two"]\nquantity = "q"\n')
    assert ml.load(tmp_path / "a.xlsx").q.to_numpy() == pytest.approx(np.full((3, 2), 0.02))


def test_an_exported_table(tmp_path):
    (tmp_path / "a.csv").write_text(EXPORTED)
    data = ml.load(tmp_path / "a.csv")
    assert (data.deaths[2000].tolist(), data.widths.tolist()) == ([10, 20, 300], [1, 1, np.inf])


def test_the_hmd_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / name)
    monkeypatch.delenv("MORTLIB_HMD", raising=False)
    folder = tmp_path / "mortlib/hmd/UTO/STATS"
    folder.mkdir(parents=True)
    for item, title, count in (("Deaths", "Deaths", 5), ("Exposures", "Exposure to risk", 500)):
        rows = [f"2000 {age} {count} {count} {2 * count}" for age in ("0", "1", "2+")]
        heading = [f"Utopia, {title} (period 1x1)", "", "Year Age Female Male Total"]
        (folder / f"{item}_1x1.txt").write_text("\n".join([*heading, *rows, ""]))
    assert ml.load("UTO", "male").rates[2000].tolist() == [0.01] * 3


def test_a_members_file_keeps_its_value(recwarn):
    fund = ml.Portfolio(SECOND / "members.csv", valuation_date="2012-12-31")
    values = fund.value(ml.load_many("denmark"), 0.02).members
    assert values.tolist() == pytest.approx([268107.19986, 72804.67382, 70819.47418])
    assert list(recwarn) == []


def test_an_exported_forecast():
    table = pd.read_csv(SECOND / "forecast.csv")
    forecast = ml.Forecast.from_long(table, sex="male").unchecked()
    assert forecast.rates.ravel() == pytest.approx(table.rate.to_numpy())
    assert (forecast.ages.tolist(), forecast.years.tolist()) == ([60, 61, 62], [2013, 2014])
