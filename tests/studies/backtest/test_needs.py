import numpy as np
import pytest

import mortlib as ml
from mortlib.studies.backtest import needs as backtest

DEFAULTS = dict.fromkeys(("min_age", "max_age", "first_year", "last_year", "first_origin")) | {
    "population": "us-hmd",
    "sex": "male",
    "annuity_age": 65,
    "cover_age": 60,
    "discount": 0.02,
    "n_paths": 1000,
    "seed": 1,
}


def prepare(**changes):
    return backtest.prepare(**DEFAULTS | changes)


def without(years, folder):
    long = ml.load("us-hmd", sex="male", ages=(55, 94), years=(1950, 2022)).to_long()
    long.loc[~long.year.isin(years), ["year", "age", "rate"]].to_csv(folder / "a.csv", index=False)
    return str(folder / "a.csv")


def test_the_default_study_tests_from_1989_and_looks_into_the_pandemic():
    study = prepare()
    assert study.data.years[0] == 1950 and study.data.ages[[0, -1]].tolist() == [55, 94]
    assert study.origins == range(1989, 2022)
    assert study.has_pandemic and study.shock_years == (2020, 2021, 2022)
    assert prepare(last_year=2020).shock_years == (2020,)


def test_without_the_pandemic_the_shock_is_the_steepest_rise_among_the_tested_years():
    study = prepare(population="denmark")
    assert study.origins[0] == study.data.years[0] + 19
    rises = np.log(study.data.rates).mean().diff().loc[study.origins[1] :]
    assert not study.has_pandemic and study.shock_years == (rises.idxmax(),)


def test_a_step_across_a_gap_is_no_shock(tmp_path):
    study = prepare(population=without([2019, 2021], tmp_path))
    assert not study.has_pandemic and study.shock_years[0] < 2019


def test_thirty_years_are_just_enough():
    assert prepare(first_year=1990, last_year=2019).origins == range(2009, 2019)
    with pytest.raises(ml.DataError, match="at least 30 years"):
        prepare(first_year=1991, last_year=2019)


def test_too_few_steps_for_the_baseline_are_refused_before_the_run(tmp_path):
    with pytest.raises(ml.DataError, match=r"sound Lee-Carter fit.*steps"):
        prepare(population=without(range(1951, 1989, 2), tmp_path))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"first_origin": 1960}, "from 1969 to 2012"),
        ({"annuity_age": 90}, "annuity_age is 90"),
        ({"cover_age": 40}, "cover_age is 40"),
        ({"max_age": 69, "annuity_age": 60}, "ages up to 70"),
        ({"discount": 2}, "yearly rate"),
        ({"n_paths": 100}, "n_paths"),
    ],
)
def test_bad_parameters_are_named(changes, cause):
    with pytest.raises(ml.MortlibError, match=cause):
        prepare(**changes)
