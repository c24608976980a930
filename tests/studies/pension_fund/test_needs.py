import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.studies.pension_fund.inputs import read_records, read_tables
from mortlib.studies.pension_fund.needs import choose
from mortlib.studies.pension_fund.simulated import simulated_deaths

FREE = (None, None)


def chosen(population="denmark", members="", date="", ages=FREE):
    return choose(str(population), ages, FREE, str(members), date, 0.02, 1.0, 0.02, 1)


def test_a_small_file_sets_the_ages_and_gives_no_amount_away(tmp_path):
    (file := tmp_path / "ours.csv").write_text(
        "dob,sex,amount\n1980-06-30,f,300\n1940-01-01,m,100\n"
    )
    study = chosen(members=file, date="2012-12-31")
    assert (study.file, study.data.ages[0]) == ("ours.csv", 30)
    assert study.rescaled and study.fund.members["amount"].tolist() == [75, 25]
    with pytest.raises(ml.DataError, match="-p valuation_date"):
        chosen(members=file)
    with pytest.raises(ml.DataError, match="Lower min_age"):
        chosen(members=file, date="2012-12-31", ages=(50, None))


def test_one_series_serves_both_sexes(tmp_path):
    ml.load("denmark", "male", ages=(55, 89)).to_long().to_csv(tmp_path / "men.csv", index=False)
    study = chosen(tmp_path / "men.csv")
    assert study.populations.sexes == ("total",) and study.fund.youngest == 55


def test_the_simulated_pensioners_die_at_the_multiple_asked_for():
    data = ml.load_many("denmark", ages=(60, 89))
    found = ml.Experience.from_records(simulated_deaths(data, 1.5, 1)).compare(data, year=2012)
    lives = found.loc["lives"]
    assert abs(lives["ratio"] - 1.5) < 3 * 1.5 / np.sqrt(lives["actual"])


def test_data_after_the_valuation_date_are_left_out():
    study = chosen(date="2005-12-31")
    assert (study.data.years[-1], study.year) == (2005, 2006)


@pytest.fixture(scope="module")
def study():
    return chosen(date="2026-12-31", ages=(55, 89))


def test_each_sex_and_status_gets_its_own_table_and_scale(study, tmp_path):
    files = {name: tmp_path / f"{name}.csv" for name in ("women", "men", "spouses")}
    for level, path in enumerate(files.values(), 1):
        ages = np.arange(50, 101)
        q = pd.DataFrame({"year": 2020, "age": ages, "q": level * 0.001 * 1.1 ** (ages - 50)})
        q.to_csv(path, index=False)
    tables = read_tables(
        study, [files["women"], files["men"]], [], [files["spouses"]], [0.01, 0.02]
    )
    q = {(s, sex): one.q_table().loc[50, 2021] for s in tables for sex, one in tables[s].items()}
    assert q == pytest.approx(
        {
            ("other", "female"): 0.001 * 0.99,
            ("other", "male"): 0.002 * 0.98,
            ("spouse", "female"): 0.003 * 0.99,
            ("spouse", "male"): 0.003 * 0.98,
        }
    )
    with pytest.raises(ml.MortlibError, match="main table"):
        read_tables(study, [], [], [], [0.01])


def test_the_simulated_year_loses_its_dead_and_gains_their_spouses(study):
    records = read_records(study, None, "", "", [], 1)
    statuses = records.fund.members["status"]
    assert 0 < np.sum(statuses == "spouse") < len(records.deaths)
    assert np.sum(statuses != "spouse") == len(records.earlier) - len(records.deaths)
    assert str(records.earlier.valuation_date) == "2025-12-31"
    with pytest.raises(ml.MortlibError, match="-p previous"):
        read_records(study, None, "", "deaths.csv", [], 1)
