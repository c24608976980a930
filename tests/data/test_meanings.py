"""What a file means beyond its labels: open ages, brackets, head counts and periods."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mortlib as ml
from mortlib.data.periods import MOVING_AVERAGE


@pytest.fixture
def load(write):
    return lambda text, sex=None, **options: ml.load(write("own.csv", text), sex, **options)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("year,age,mx,qx\n2000,84,0.1,0.095\n2000,85,0.2,1\n", 0.2),
        ("year,age,qx,lx,ex\n2000,84,0.1,1000,5\n2000,85,1,900,4\n", 0.25),
        ("year,age,qx\n2000,84,0.1\n2000,85,1\n", np.nan),
        ("year,age,OpenInterval,mx\n2000,84,FALSE,0.1\n2000,85,TRUE,0.2\n", 0.2),
        ("year,age,mx,lx,Lx,Tx\n2000,84,0.1,100,95,545\n2000,85,0.2,90,450,450\n", 0.2),
        ("year,age,deaths,exposure\n2000,84,100,1000\n2000,85,1200,6000\n", 0.2),
    ],
)
def test_an_open_age_without_a_plus(load, text, rate):
    data = load(text)
    assert (data.open_age, data.q.loc[85, 2000]) == (85, 1)
    np.testing.assert_equal(data.rates.loc[85, 2000], rate)


@pytest.mark.parametrize(
    "text",
    [
        "year,age,mx,qx\n2000,104,0.5,0.4\n2000,105,3,1\n",
        "year,age,deaths,exposure\n2001,85,100,1000\n2001,86,170,1600\n",
    ],
)
def test_a_high_rate_or_a_large_cohort_is_no_open_age(load, text):
    assert load(text).open_age is None


def test_a_year_that_ends_early_has_no_single_age_there(load):
    data = load("qx,1950,1951\n94,0.3,0.3\n95,1,0.31\n96,,0.32\n")
    np.testing.assert_array_equal(data.q.loc[95], [np.nan, 0.31])


@st.composite
def populations(draw):
    first, last = draw(st.sampled_from([0, 1, 60])), draw(st.sampled_from([85, 90, 104]))
    ages, years = np.arange(first, last + 1), [2000, 2001, 2003][: draw(st.integers(1, 3))]
    noise = np.random.default_rng(draw(st.integers(0, 99))).uniform(
        0.9, 1.1, (len(ages), len(years))
    )
    rates = pd.DataFrame(noise * 2e-4 * np.exp(0.075 * ages)[:, None], ages, years)
    about = {"sex": draw(st.sampled_from(["female", "male", "total"]))}
    about["open_age"] = draw(st.sampled_from([None, last]))
    data = draw(
        st.sampled_from(
            [
                ml.MortalityData.from_rates(rates, **about),
                ml.MortalityData.from_rates(rates, 0 * rates + 1e4, **about),
                ml.MortalityData.from_q(rates, **about),
            ]
        )
    )
    edges = draw(st.sets(st.sampled_from(ages.tolist()), max_size=8))
    fives = {*range(first - first % -5, last + 1, 5)}
    edges = draw(st.sampled_from([set(), fives, {first, *edges, *range(80, last + 1)}]))
    return data.group_ages(sorted(edges)) if edges else data


@given(populations())
def test_a_long_table_loads_back_the_same(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "long.csv"
    data.to_long().to_csv(path, index=False)
    for back in (ml.load(data.to_long()), ml.load(path, data.sex)):
        assert (back.sex, back.widths.tolist()) == (data.sex, data.widths.tolist())
        for name in ("rates", "q", "deaths", "exposures")[: 2 if data.deaths is None else 4]:
            pd.testing.assert_frame_equal(getattr(back, name), getattr(data, name), rtol=1e-12)


@pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")
@settings(phases=[Phase.generate])
@given(populations())
def test_a_life_table_loads_back_the_same(tmp_path_factory, data):
    table = ml.life_table(data)
    path = tmp_path_factory.getbasetemp() / "table.csv"
    table.to_csv(path)
    for back in (ml.load(table), ml.load(path, data.sex, year=int(data.years[-1]))):
        assert (back.ages.tolist(), back.open_age) == (table.index.tolist(), table.index[-1])
        np.testing.assert_allclose(back.rates.iloc[:, 0], table["mx"], rtol=1e-12)
        # A life table spreads groups over single ages by a fit, which a second pass moves a little.
        if data.single_ages and data.open_age is None:
            np.testing.assert_allclose(ml.life_table(back), table, rtol=1e-6)


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("Mortality rate (qx)", 0.1 / 0.95),
        ("Death rate [q(x)]", 0.1 / 0.95),
        ("Rate (probability)", 0.1 / 0.95),
        ("Sterbewahrscheinlichkeit", 0.1 / 0.95),
        ("Mortality rate (mx)", 0.1),
        ("Mortality rate (central)", 0.1),
    ],
)
def test_brackets_say_which_rate(load, header, rate):
    data = load(f"year,age,{header}\n2000,60,0.1\n")
    assert (data.rates.iat[0, 0], data.notes) == (pytest.approx(rate), ())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("deaths,Exposure (initial)\n2000,60,100,1000", {}),
        ("deaths,Initial exposed to risk\n2000,60,100,1000", {}),
        ("deaths,Lives (initial)\n2000,60,100,1000", {"columns": {"exposure": "Lives (initial)"}}),
        ("deaths,Exposure (at start of year)\n2000,60,100,1000", {}),
        ("qx,Exposure (initial)\n2000,60,0.1,1000", {}),
        ("deaths,exposure\n2000,60,100,1000", {"exposure": "initial"}),
    ],
)
def test_initial_exposures_lose_half_the_deaths(load, text, options):
    data = load(f"year,age,{text}", **options)
    assert (data.exposures.iat[0, 0], data.q.iat[0, 0]) == (950, pytest.approx(0.1))
    assert "initial exposures were converted" in data.notes[0]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("Year (of birth),age,deaths,exposure", "cohort data"),
        ("year,age,Deaths (expected),exposure", "without deaths.*Deaths .expected."),
        ("year,age,deaths,Exposure (months)", "deaths without exposures"),
        ("year,Age (at entry),deaths,exposure", "no header that mortlib knows"),
    ],
)
def test_brackets_that_change_the_meaning_are_not_read_past(load, header, message):
    with pytest.raises(ml.DataError, match=message):
        load(f"{header}\n1950,60,10,1000\n1950,61,10,1000\n")


def test_other_brackets_are_heeded_or_noted(load):
    data = load("year,Age (years),Deaths (cancer),Exposure (thousands)\n2000,60,10,2.5\n")
    assert data.exposures.iat[0, 0] == 2500
    assert [note[:32] for note in data.notes] == [
        "The column 'Deaths (cancer)' was",
        "The source gives exposures in un",
    ]


@pytest.mark.parametrize(
    ("header", "options", "exposures"),
    [
        ("Population (1 January)", {}, {2000: 1100, 2001: 1300}),
        ("Population on 1 January", {}, {2000: 1100, 2001: 1300}),
        ("Bevölkerung (31. Dezember)", {}, {2001: 1100, 2002: 1300}),
        ("population", {"exposure": "january"}, {2000: 1100, 2001: 1300}),
        ("Population (mid-year)", {}, {2000: 1000, 2001: 1200, 2002: 1400}),
    ],
)
def test_a_head_count_is_averaged_over_two_years(load, header, options, exposures):
    rows = "2000,90,200,1000\n2001,90,210,1200\n2002,90,220,1400\n"
    assert (
        load(f"year,age,deaths,{header}\n{rows}", **options).exposures.loc[90].to_dict()
        == exposures
    )


@pytest.mark.parametrize(
    ("title", "header", "exposure"),
    [
        ("Population on 1 January", "population", 1100),
        ("Population in thousands", "population", 1_000_000),
        ("Exposures from 1 January 2000", "exposure", 1000),
        ("Population (radix 100,000)", "population", 1000),
    ],
)
def test_what_a_title_says_of_the_counts(load, title, header, exposure):
    data = load(f"{title}\nyear;age;deaths;{header}\n2000;90;200;1000\n2001;90;210;1200\n")
    assert (data.deaths.iat[0, 0], data.exposures.iat[0, 0]) == (200, exposure)


def test_given_rates_give_away_a_january_population(load):
    rows = "2000,90,220,1000,0.2\n2001,90,260,1200,0.2\n2002,90,300,1400,0.2\n"
    data = load(f"year,age,deaths,population,mx\n{rows}")
    np.testing.assert_allclose(data.exposures, [[1100, 1300, 1500]])
    assert data.population.loc[90, 2000] == 1000


def test_exposures_are_deaths_over_rates(load):
    data = load("year,age,deaths,mx\n2000,60,10,0.01\n2000,61,0,0\n")
    np.testing.assert_array_equal(data.exposures[2000], [1000, np.nan])
    assert data.rates[2000].tolist() == [0.01, 0]
    assert "deaths over rates. That leaves 1 cells" in data.notes[0]


def test_the_deaths_of_a_life_table_give_no_exposures(load):
    rows = "".join(f"2000,{age},5000,0.1\n" for age in range(60, 80))
    data = load(f"year,age,dx,mx\n{rows}")
    assert data.deaths is None
    assert "deaths were not used" in data.notes[0]


def test_counts_are_not_dropped_without_a_note(load):
    assert "population were not used" in load("year,age,qx,population\n2000,60,0.1,50").notes[0]


def test_commutation_functions_are_no_counts(load):
    data = load(
        "Life table at 2.3 percent interest\nYear,x,q(x),l(x),d(x),D(x),M(x),N(x),a(x)\n"
        "2000,60,0.1,1000,100,800,300,9000,11.25\n2000,61,0.2,900,180,704,222,8200,11.6\n"
    )
    assert (data.deaths, data.life_table("ax"), data.notes) == (None, None, ())
    assert data.q[2000].tolist() == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize(
    ("labels", "years", "overlapping"),
    [
        (["2016-2018", "2017-2019"], [2017, 2018], True),
        (["1997/99", "1999/01"], [1998, 2000], True),
        (["2010-2015", "2015-2020"], [2012, 2017], False),
        (["2010-2014", "2015-2019"], [2012, 2017], False),
    ],
)
def test_periods_stand_under_their_middle_year(load, labels, years, overlapping):
    data = load("year,age,mx\n" + "".join(f"{label},90+,0.25\n" for label in labels))
    assert data.complete_years().tolist() == years
    assert "middle year" in data.notes[0]
    assert data.overlapping_periods == (MOVING_AVERAGE in data.notes) == overlapping
    assert ml.life_expectancy(data, 90) == pytest.approx(4, rel=0.01)
    assert ml.load(data.to_long()).periods == data.periods
    alone = data.select(years=(years[1], None))
    assert not alone.overlapping_periods
    assert MOVING_AVERAGE not in alone.notes


def test_a_part_of_a_year_is_left_out(load):
    data = load("year,age,mx\n2021 (provisional),60,0.01\n2022 (provisional and partial),60,0.004")
    assert data.years.tolist() == [2021]
    assert "not a whole year" in data.notes[1]


def test_swapped_counts_are_refused():
    data = ml.load("denmark", ages=(60, 95))
    with pytest.raises(ml.DataError, match="swapped"):
        ml.MortalityData.from_counts(data.exposures, data.deaths)


def test_whole_floats_serve_as_ages_and_years():
    table = pd.read_csv(io.StringIO("age,qx\n64.0,100\n65.0,200"))
    data = ml.load(table, year=2000.0, open_age=65.0, per=1e3, ages=(64.0, np.float64(65)))
    assert (data.open_age, data.years.tolist(), data.q.iat[0, 0]) == (65, [2000], 0.1)
    assert data.select(years=(2000.0, 2000.0)).group_ages([64.0]).open_age == 64
    assert ml.MortalityData.from_rates(data.rates, open_age=65.0).open_age == 65
    with pytest.raises(ml.DataError, match="whole number"):
        ml.load(table, year=2000.5)
