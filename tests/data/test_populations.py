import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.data.overlaps import distinct_codes, distinct_keys, overlap, overlapping_pairs
from mortlib.data.populations import Populations, load_many


@pytest.fixture(scope="module")
def nordic():
    return load_many(["denmark", "finland"], ages=(60, 89), years=(1985, 2030))


def test_each_source_gives_both_sexes_in_the_years_that_it_has(nordic):
    assert list(nordic) == [(n, s) for n in ("denmark", "finland") for s in ("female", "male")]
    alone = ml.load("finland", sex="male", ages=(60, 89), years=(1985, 2013))
    pd.testing.assert_frame_equal(nordic["finland", "male"].rates, alone.rates)
    assert nordic.summary()["last year"].tolist() == [2012, 2012, 2013, 2013]
    assert list(pickle.loads(pickle.dumps(nordic))) == list(nordic)


def test_selection(nordic):
    assert list(nordic.select("denmark", "men")) == [("denmark", "male")]
    assert nordic.select(without="denmark").names == ("finland",)
    assert nordic.select(years=(2013, None)).names == ("finland",)
    with pytest.raises(ml.MortlibError, match="Did you mean 'denmark'"):
        nordic.select("denmak")
    with pytest.raises(ml.DataError, match="leaves nothing"):
        nordic.select(years=(1900, 1910))


def test_a_wrong_key_names_the_right_ones(nordic):
    assert "denmark" not in nordic
    with pytest.raises(ml.MortlibError, match=r"such as \('denmark', 'female'\)"):
        nordic["denmark"]


def test_a_pool_adds_counts_in_the_years_that_all_have(nordic):
    pool = nordic.pool()
    assert (pool.sex, pool.years[-1]) == ("total", 2012)
    for quantity in ("deaths", "exposures"):
        expected = sum(getattr(data, quantity).loc[70, 2000] for data in nordic.values())
        assert getattr(pool, quantity).loc[70, 2000] == pytest.approx(expected)


def test_a_pool_without_counts_averages_rates_and_keeps_age_groups():
    both = load_many("us-hmd").group_ages([0, 1, 60, 85])
    pool = both.pool()
    np.testing.assert_allclose(pool.rates, sum(data.rates for data in both.values()) / 2)
    assert pool.widths.tolist() == [1, 59, 25, np.inf]
    assert "equal weights" in pool.notes[0]


def test_other_ages_are_not_pooled():
    with pytest.raises(ml.DataError, match="same ages"):
        load_many(["denmark", "finland"]).pool()


def test_a_population_without_the_years_is_left_out_with_a_warning():
    with pytest.warns(ml.MortlibWarning, match="none of the years.*denmark"):
        assert load_many(["denmark", "us-hmd"], years=(2015, None)).names == ("us-hmd",)


def test_the_same_people_twice_are_warned_of():
    with pytest.warns(ml.MortlibWarning, match="twice: us-hmd and us-ssa"):
        load_many(["us-hmd", "us-ssa"], "male")
    with pytest.warns(ml.MortlibWarning, match="total and its sexes"):
        load_many("denmark", ["total", "male"])
    with warnings.catch_warnings(action="error"):
        assert load_many(["us-hmd", "us-ssa"], "male", distinct=True).names == ("us-hmd",)


def test_known_overlaps():
    assert overlap(("UK", "male"), ("GBRTENW", "male"))
    assert not overlap(("UK", "male"), ("GBRTENW", "female"))
    assert not overlap(("GBR_SCO", "male"), ("GBRTENW", "male"))
    assert distinct_codes(["FRACNP", "FRATNP", "DEUTE", "DEUTW"]) == ["FRATNP", "DEUTE", "DEUTW"]


NAMES = ["UK", "GBR_NP", "GBR_SCO", "GBRTENW", "GBRCENW", "DE", "DEUTE", "DEUTW", "ITA", "mine"]


@given(st.lists(st.tuples(st.sampled_from(NAMES), st.sampled_from(["male", "total"])), unique=True))
def test_distinct_keys_drop_all_overlaps_and_nothing_else(keys):
    kept = distinct_keys(keys)
    assert not overlapping_pairs(kept)
    assert all(any(overlap(key, other) for other in kept) for key in keys)


def test_a_mapping_names_populations_that_would_collide():
    data = ml.load("denmark", sex="male")
    with pytest.raises(ml.DataError, match="same name and sex"):
        load_many([data, data])
    named = load_many({"north": data, "south": data})
    assert named["south", "male"].label == "south, males"


@pytest.mark.parametrize("members", [[], ["denmark"], 3, None, {"a": 1}])
def test_only_mortality_data_make_populations(members):
    with pytest.raises(ml.DataError, match="load_many"):
        Populations(members)


def test_a_file_of_many_countries_gives_each_with_the_sexes_that_it_has(nordic, tmp_path):
    tables = [
        data.to_long().drop(columns=["rate", "q"]).assign(country=name.title(), sex=sex)
        for (name, sex), data in nordic.items()
        if (name, sex) != ("finland", "female")
    ]
    pd.concat(tables).to_csv(path := tmp_path / "nordic.csv", index=False)
    read = load_many(path)
    assert list(read) == [("Denmark", "female"), ("Denmark", "male"), ("Finland", "male")]
    np.testing.assert_allclose(read["Finland", "male"].deaths, nordic["finland", "male"].deaths)
    assert load_many([f"{path}#Finland", "us-hmd"], "male").names == ("Finland", "us-hmd")


def test_data_that_state_no_sex_are_not_given_two(nordic):
    table = nordic["denmark", "male"].to_long()[["year", "age", "deaths", "exposure"]]
    table.attrs.clear()
    assert load_many(table).sexes == ("total",)


@pytest.mark.hmd
def test_all_of_an_hmd_download():
    read = load_many("all", "male", ages=(60, 61), distinct=True)
    assert {"ITA", "GBRTENW"} <= set(read.names)
    assert "GBR_NP" not in read.names


def test_all_of_an_empty_download_is_refused(tmp_path):
    with pytest.raises(ml.DataError, match="no HMD files"):
        load_many("all", hmd=tmp_path)
