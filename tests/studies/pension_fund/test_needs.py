import numpy as np
import pytest

import mortlib as ml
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


def test_a_skew_that_the_data_do_not_support_is_not_chosen():
    assert chosen("denmark").heavy_law == "t"
