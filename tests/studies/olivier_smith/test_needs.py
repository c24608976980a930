import numpy as np
import pytest

import mortlib as ml
from mortlib.studies.olivier_smith.needs import prepare


def test_the_defaults_leave_out_the_open_age_group():
    study = prepare("denmark", "female")
    assert study.data.ages[[0, -1]].tolist() == [49, 98]
    assert (study.age, study.term, study.bands[-1]) == (65, 30, (89, 98))


def test_the_bond_fits_within_the_ages():
    study = prepare("denmark", "female", min_age=70, max_age=90)
    assert (study.age, study.term) == (70, 21)
    with pytest.raises(ml.MortlibError, match="within ages 49 to 98"):
        prepare("denmark", "female", bond_term=40)


def test_ages_that_often_have_no_deaths_are_dropped(tmp_path):
    long = ml.load("denmark", sex="female", ages=(40, 98)).to_long()
    long.loc[(long.age >= 95) & (long.year % 3 == 0), "deaths"] = 0
    long[["year", "age", "deaths", "exposure"]].to_csv(path := tmp_path / "thin.csv", index=False)
    assert prepare(str(path), None).data.ages[-1] == 94
    assert prepare(str(path), None, max_age=98).data.ages[-1] == 98


def test_years_that_were_smoothed_are_left_out_or_pointed_out(tmp_path):
    data = ml.load("denmark", sex="female", ages=(40, 98))
    rates = data.rates.copy()
    rates.loc[:, :1985] = np.outer(rates[1985], np.linspace(1.1, 1, 12))
    ml.MortalityData.from_rates(rates).to_long().to_csv(path := tmp_path / "two.csv", index=False)
    study = prepare(str(path), None)
    assert study.data.years[0] == 1986
    assert "shocks of 1975–1985" in study.description
    assert "heavy tails" in prepare(str(path), None, first_year=1974).description
    assert not prepare("denmark", "female").smoothed.size


def test_a_short_series_is_refused():
    with pytest.raises(ml.DataError, match="at least 20 years"):
        prepare("denmark", "female", first_year=2000)
