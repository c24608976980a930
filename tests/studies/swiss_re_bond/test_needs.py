import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

import mortlib as ml
from mortlib.studies.swiss_re_bond.needs import PAPER, choose, prepare
from mortlib.studies.swiss_re_bond.pricing import ThesisPricing
from mortlib.studies.swiss_re_bond.tables import risk_table

DEFAULTS = {
    "population": "us-ssa",
    "sex": "total",
    "five_countries": False,
    "first_year": None,
    "last_year": None,
    "attachment": 1.3,
    "exhaustion": 1.5,
    "spread": 0.0135,
    "interest_rate": 0.01,
    "degrees_of_freedom": 6.0,
    "n_paths": 1000,
    "seed": 1,
}


def study(**changes):
    return prepare(**DEFAULTS | changes)


def pricing(bond, n_paths):
    us = study()
    indices = {"rates": us.rates, "probabilities": us.probabilities}
    return ThesisPricing(**indices, last_year=1998, bond=bond, n_paths=n_paths, seed=1)


def test_the_default_is_spliced_to_reach_2022():
    us = study()
    assert (us.last_year, list(us.bond.years)) == (1998, [2004, 2005, 2006])
    assert us.index.sources.years.tolist() == ["1900-2007", "2008-2022"]
    assert us.borrowed_effect is None
    assert us.stand_in is None
    assert us.late.bond.outcome(us.late.rates).index.tolist() == [2020, 2021, 2022]


def test_data_without_1918_or_2020_borrow_both_and_say_so():
    denmark = study(population="denmark", sex="male")
    american = ml.mortality_index("us-ssa", sexes={"male": 1}, years=(1900, 1998))
    assert denmark.borrowed_effect == ml.PandemicRegression().fit(american).pandemic_effect
    assert denmark.stand_in is not None
    assert denmark.late.label == "United States, males"


def test_a_late_series_moves_the_bond():
    late = study(population="us-hmd", first_year=1990)
    assert (late.last_year, late.bond.reference_year) == (2009, 2013)
    assert "real bond was issued in 2003" in late.description


def test_a_file_of_one_sex_serves(tmp_path):
    table = ml.load("denmark", sex="female").to_long().assign(sex="female")
    table.to_csv(tmp_path / "women.csv", index=False)
    assert study(population=str(tmp_path / "women.csv")).label.endswith("females")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"population": "denmark", "first_year": 1995}, "needs 20 years to fit"),
        ({"population": "denmark", "last_year": 2011}, "from 1993–2008"),
        ({"population": "denmork"}, "denmark"),
        ({"exhaustion": 1.2}, "above attachment"),
        ({"degrees_of_freedom": 0}, "df"),
    ],
)
def test_refusals_say_what_is_needed(changes, cause):
    with pytest.raises(ml.MortlibError, match=cause):
        study(**changes)


def test_the_thesis_steps_against_the_normal_law():
    # Without a pandemic, a one-year bond attaches with a normal tail probability.
    thesis = pricing(ml.CatastropheBond(attachment=1.1, term=1), 100_000)
    fit = ml.PandemicRegression().fit(thesis.probabilities.loc[:1998])
    centre = logit(fit.trend([2004]).iloc[0]) + fit.phi**6 * fit.residuals[1998]
    sd = fit.stationary_sd * np.sqrt((1 - fit.phi**12) / (1 - fit.phi**2))
    value, error = thesis.risk().attachment_probability
    trigger = logit(1.1 * thesis.probabilities[2002])
    assert abs(value - stats.norm.sf(trigger, centre, sd)) < 4 * error


def test_a_table_of_risks_has_no_number_where_no_path_loses():
    calm = pricing(ml.CatastropheBond(), 1000).risk(stationary_sd=False)
    assert risk_table({"calm": calm}, rate=0.01, df=6).isna().all(axis=None)


@pytest.mark.hmd
def test_the_papers_run_bears_out_the_chapters_last_word_on_it():
    five = study(**PAPER)
    assert sorted(set(five.index.sources.weight)) == [0.025, 0.05, 0.075, 0.15, 0.7]
    paths = ml.PandemicRegression().fit(five.rates.loc[:1998]).simulate(8, 100_000, seed=1)
    assert five.bond.risk(paths, five.rates).price_of_risk(df=6).value == pytest.approx(
        0.45, abs=0.15
    )


def test_the_index_says_that_overlapping_periods_are_a_moving_average(tmp_path):
    table = ml.load("denmark", "male").to_long()
    table["year"] = [f"{year - 1}-{year + 1}" for year in table.year]
    table.to_csv(file := tmp_path / "periods.csv", index=False)
    notes = prepare(**DEFAULTS | {"population": str(file)}).index.notes
    assert "moving average" in " ".join(notes)


def test_the_new_bond_follows_the_data_and_is_measured_from_their_last_calm_year():
    terms = "total", False, (None, None), 1.3, 1.5, 0.0135, 0.01, 6.0
    new = choose("us-ssa", *terms).new
    assert (new.bond.reference_year, new.bond.years) == (2019, range(2027, 2031))
    assert (new.populations.names, new.populations.years[-1]) == (("us-hmd",), 2022)
    calm = choose("denmark", *terms, new_first_year=2014).new
    assert (calm.bond.reference_year, calm.bond.years[0], calm.last_shock) == (2012, 2014, 0)
    with pytest.raises(ml.MortlibError, match="from 2013 to 2042"):
        choose("denmark", *terms, new_first_year=2012)
