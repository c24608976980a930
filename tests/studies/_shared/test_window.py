import numpy as np
import pytest

import mortlib as ml
from mortlib.studies._shared.window import choose_window
from mortlib.studies.cbd_gh import needs as cbd_gh


def window(data, **options):
    usual = {"chapter": "toy", "usual_ages": (60, 90), "usual_span": 30, "fewest_years": 20}
    return choose_window(data, **usual | options)


@pytest.fixture(scope="module")
def denmark():
    return ml.load("denmark", sex="male")


def test_takes_the_usual_ages_and_the_latest_years(denmark):
    chosen = window(denmark)
    assert chosen.data.ages.tolist() == list(range(60, 91))
    assert chosen.data.years.tolist() == list(range(1983, 2013))
    assert "ages 60 to 90, in the years 1983 to 2012" in chosen.description


def test_keeps_what_the_reader_gave(denmark):
    data = window(denmark, ages=(50, None), years=(1975, 2010)).data
    assert (data.ages[0], data.ages[-1], data.years[0], data.years[-1]) == (50, 90, 1975, 2010)


def test_stops_below_the_open_group(denmark):
    assert window(denmark, usual_ages=(60, 110)).data.ages[-1] == 98
    with pytest.raises(ml.DataError, match="single ages"):
        window(denmark, ages=(60, 99))


def test_names_a_gap(denmark):
    deaths = denmark.deaths.copy()
    deaths.loc[:, 1990:1994] = np.nan
    chosen = window(ml.MortalityData.from_counts(deaths, denmark.exposures, sex="male"))
    assert chosen.missing_years.tolist() == [1990, 1991, 1992, 1993, 1994]
    assert "1990–1994" in chosen.description


def test_counts_limit_the_years():
    assert window(ml.load("finland"), counts=True, usual_span=60).data.years[0] == 1981


def test_refusals_say_what_is_needed(denmark):
    with pytest.raises(ml.DataError, match="toy needs deaths and exposures"):
        window(ml.load("us-ssa", sex="male"), counts=True)
    with pytest.raises(ml.DataError, match=r"at least 20 years .* has 13"):
        window(denmark, years=(2000, None))
    with pytest.raises(ml.DataError, match="10 single ages"):
        window(denmark.group_ages(range(0, 100, 5)))


@pytest.mark.parametrize(("ages", "remedy"), [((66, 90), "Lower min"), ((60, 79), "Raise max")])
def test_an_annuity_needs_its_ages(denmark, ages, remedy):
    assert window(denmark, ages=(65, 80), annuity_ages=(65, 80)).data.ages.size == 16
    with pytest.raises(ml.DataError, match=f"toy prices an annuity.*{remedy}_age"):
        window(denmark, ages=ages, annuity_ages=(65, 80))


def test_says_that_overlapping_periods_are_a_moving_average(denmark):
    table = denmark.to_long()
    table["year"] = [f"{year - 1}-{year + 1}" for year in table.year]
    assert "moving average" in window(ml.load(table)).description
    assert "moving average" not in window(denmark).description


def test_projected_years_are_neither_fitted_nor_taken_as_outcomes():
    data = ml.load(ml.load("denmark", "male").to_long(), projected_from=2005)
    options = {"chapter": "toy", "usual_ages": (60, 89), "usual_span": 50, "fewest_years": 9}
    window = choose_window(data, **options)
    assert window.data.years[-1] == 2004 and "from 2005 on are a projection" in window.description
    assert cbd_gh.choose(data, (None, None), (None, None), 65, 5).held_back.years[-1] == 2004
    with pytest.raises(ml.DataError, match="Set last_year to 2004"):
        choose_window(data, years=(None, 2005), **options)
    with pytest.raises(ml.DataError, match="every year"):
        choose_window(data.select(years=(2005, None)), **options)
