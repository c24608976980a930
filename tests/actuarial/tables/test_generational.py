import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("error")
AGES = np.arange(40, 121)
Q = np.append((0.0008 * 1.1 ** (AGES[:-1] - 40)).clip(max=0.5), 1)


def table_of(year, sex="male"):
    return ml.MortalityData.from_q(pd.DataFrame({year: Q}, AGES), sex=sex)


def annuity(q, rate):
    return (np.append(1, np.cumprod(1 - q)) / (1 + rate) ** np.arange(len(q) + 1)).sum()


@pytest.fixture(scope="module")
def fit():
    return ml.LeeCarter().fit(ml.load("denmark", sex="male", ages=(55, 89), years=(1985, None)))


@given(st.integers(0, 2**32), st.integers(40, 110), st.integers(2014, 2060))
def test_a_scale_by_age_and_year_gives_the_direct_sum(seed, age, year):
    rates = np.random.default_rng(seed).uniform(0.001, 0.03, (51, 21))
    scale = pd.DataFrame(rates, pd.Index(range(50, 101), name="age"), range(2010, 2031))
    q = [
        Q[x - 40]
        * np.prod(
            [
                1 - rates[min(max(x, 50), 100) - 50, min(t, 2030) - 2010]
                for t in range(2015, year + x - age + 1)
            ]
        )
        for x in range(age, 120)
    ]
    value = ml.annuity_due(ml.generational(table_of(2014), scale), age, 0.03, year=year)
    assert value == pytest.approx([annuity(np.append(q, 1), 0.03)], rel=1e-12)


@pytest.mark.parametrize(
    ("scale", "at_70"),
    [(0.015, 0.015), ({60: 0.02, 100: 0}, 0.015), (pd.Series(0.0001 * AGES, AGES), 0.007)],
)
def test_a_scale_by_age_serves_every_year(scale, at_70):
    q = ml.generational(table_of(2014), scale).at_age(70, quantity="q")
    assert q.loc[0, [2014, 2100]].tolist() == pytest.approx([Q[30], Q[30] * (1 - at_70) ** 86])


def test_certain_death_is_not_improved():
    assert ml.survival(ml.generational(table_of(2014), 0.02), 100, 21, year=2050) == [0]


def test_no_improvement_leaves_a_closed_table_as_it_is():
    table = ml.load("denmark", sex="male", ages=(50, 89), years=(2012, 2012))
    for value in (ml.life_expectancy, lambda *life: ml.term_insurance(*life, 0.02, term=None)):
        assert value(ml.generational(table, 0), 65) == pytest.approx([value(table, 65)])


def test_a_table_that_ends_early_still_warns_of_its_closure():
    basis = ml.generational(ml.load("denmark", sex="male", ages=(50, 72)), 0.01)
    with pytest.warns(ml.MortlibWarning, match="above age 72"):
        ml.annuity_due(basis, 65, 0.02)
    with pytest.warns(ml.MortlibWarning, match="above age 72"):
        basis.q_table()


@pytest.mark.parametrize(
    ("number", "scale", "sex", "expected"),
    [(3123, 3135, "male", 21.594), (3124, 3136, "female", 23.765)],
)
def test_rp_2014_with_mp_2014_gives_the_societys_figures(number, scale, sex, expected):
    pytest.importorskip("pymort")
    table = ml.load(f"soa:{number}", sex, population="Healthy Annuitant", year=2014)
    basis = ml.generational(table, f"soa:{scale}")
    assert ml.life_expectancy(basis, 65) == pytest.approx([expected], abs=5e-4)
    if sex == "male":
        assert ml.annuity_due(basis, 65, 0.04, year=2027) == pytest.approx([14.699728], abs=5e-7)


def test_the_2012_iam_table_with_scale_g2():
    pytest.importorskip("pymort")
    basis = ml.generational(ml.load("soa:2585", "male", year=2012), "soa:2583")
    assert basis.q_table().loc[66, 2013] == pytest.approx(0.00841978, abs=5e-9)


def test_a_published_projection_is_followed_by_cohort_or_refused(beside_hmd):
    path = beside_hmd("office-files/ssa-projection")
    with pytest.warns(ml.MortlibWarning, match="projection"):
        data = ml.load(path, "male")
    for basis in (ml.generational(path, sex="male"), ml.generational(data), data):
        assert np.mean(ml.annuity_due(basis, 65, 0.04, year=2027)) == pytest.approx(13.266691, 1e-7)
    with pytest.raises(ml.MortlibError, match=r"ml\.generational"):
        ml.annuity_due(data, 65, 0.04)


def test_a_projection_stands_as_it_is_and_a_scale_continues_it():
    q = pd.DataFrame(Q[:, None] * 0.99 ** np.arange(21), AGES, range(2030, 2051))
    q.loc[120] = 1
    projection = ml.MortalityData.from_q(q, projected_from=2030)
    diagonal = np.append(Q[25:-1] * 0.99 ** np.arange(55), 1)
    temporary = ml.annuity_due(ml.generational(projection), 65, 0.02, term=20)
    assert temporary == pytest.approx([annuity(diagonal[:19], 0.02)])
    with pytest.raises(ml.MortlibError, match=r"generational\(projection, scale\)"):
        ml.annuity_due(ml.generational(projection), 65, 0.02)
    whole = ml.annuity_due(ml.generational(projection, 0.01), 65, 0.02)
    assert whole == pytest.approx([annuity(diagonal, 0.02)])


def test_a_table_by_year_of_birth_serves_its_own_generations():
    years = np.arange(2030, 2111)
    q = pd.DataFrame(Q[:, None] * 0.99 ** (years - 2030), AGES, years)
    q.loc[120] = 1
    q = q.where(np.subtract.outer(years, AGES).T <= 1990)
    basis = ml.generational(ml.MortalityData.from_q(q, projected_from=2030))
    assert ml.annuity_due(basis, 40, 0.02) == pytest.approx([annuity(np.diag(q), 0.02)])
    with pytest.raises(ml.MortlibError, match="age 40 in 2031"):
        ml.annuity_due(basis, 40, 0.02, year=2031)


def test_observed_years_before_a_projection_are_the_default():
    data = ml.load("denmark", sex="male")
    mixed = replace(data, projected_from=2005)
    assert ml.annuity_due(mixed, 65, 0.02) == ml.annuity_due(data, 65, 0.02, year=2004)
    assert ml.generational(mixed).years[0] == 2005


def test_a_forecast_improves_the_table_path_by_path(fit):
    forecast = fit.simulate(60, 20, seed=1)
    q, own = ml.generational(table_of(2016), forecast).q, forecast.q[..., 3:]
    assert q[:, 15:50] == pytest.approx(Q[15:50, None] * own / own[..., :1])
    assert q[:, 0] == pytest.approx(Q[0] * own[:, 0] / own[:, 0, :1])


def test_the_years_before_a_forecast_take_the_populations_improvements():
    ages, years = np.arange(55, 90), np.arange(1990, 2073)
    fall = np.where(years <= 2012, 0.97, 0.99).cumprod()
    rates = pd.DataFrame(np.outer(0.005 * 1.1 ** (ages - 55), fall), ages, years)
    data = ml.MortalityData.from_rates(rates.loc[:, :2012], sex="male", name="Erewhon")
    forecast = ml.Forecast.from_table(rates.loc[:, 2013:], data, label="a law")
    basis, q = ml.generational(table_of(2000), forecast), rates / (1 + rates / 2)
    assert basis.q_table().loc[70, 2030] == pytest.approx(
        Q[30] * q.loc[70, 2030] / q.loc[70, 2000], rel=1e-4
    )
    assert "From 2000 to the forecast's start in 2013" in repr(basis)
    assert "past improvements of Erewhon" in repr(basis)
    cohort = ml.life_table(basis, 65, year=2000)["qx"]
    assert cohort[[65, 70]].tolist() == pytest.approx(
        [Q[25], Q[30] * q.loc[70, 2005] / q.loc[70, 2000]], rel=1e-4
    )


@pytest.mark.parametrize("year", [2000, 2016])
@pytest.mark.parametrize("kind", ["single", "grouped", "open", "q", "closed"])
def test_contracts_read_the_same_rates_as_the_whole_table_holds(kind, year):
    data = ml.load("denmark", sex="male", ages=(60, None if kind == "open" else 89))
    data = data.group_ages(range(60, 90, 5)) if kind == "grouped" else data
    forecast = (ml.CBD() if kind == "q" else ml.LeeCarter()).fit(data).simulate(75, 3, seed=1)
    forecast = forecast.unchecked().closed() if kind == "closed" else forecast.unchecked()
    basis = ml.generational(table_of(year), forecast)
    direct = [annuity(path, 0.02) for path in basis.cohort(50).to_numpy()]
    assert ml.annuity_due(basis, 50, 0.02) == pytest.approx(direct, rel=1e-9)
    assert ml.annuity_due(pickle.loads(pickle.dumps(basis)), 50, 0.02) == pytest.approx(direct)


@pytest.mark.parametrize("form", ["frame", "csv", "xlsx"])
def test_an_improvement_scale_reads_back_exactly(fit, form, tmp_path):
    forecast = fit.project(60)
    scale, q = forecast.improvement_scale(), forecast.q_table()
    if form != "frame":
        getattr(scale, "to_csv" if form == "csv" else "to_excel")(tmp_path / f"scale.{form}")
        scale = tmp_path / f"scale.{form}"
    again = ml.generational(ml.MortalityData.from_q(q[[2013]], sex="male"), scale).q_table()
    assert again.loc[:, :2072].to_numpy() == pytest.approx(q.to_numpy(), rel=1e-12)
    by_scale, by_forecast = (
        ml.generational(table_of(2000), one).q_table() for one in (scale, forecast)
    )
    assert by_scale.loc[:, 2013:2072].to_numpy() == pytest.approx(by_forecast.to_numpy(), rel=1e-12)


def test_tables_by_sex_keep_their_forecasts_together(danes):
    forecasts = ml.Joint(ml.LeeCarter()).fit(list(danes.values())).simulate(60, 50, seed=1)
    basis = ml.generational({sex: table_of(2010, sex) for sex in danes}, forecasts)
    alone = ml.generational(table_of(2010, "female"), forecasts)
    assert np.array_equal(basis["female"].q, alone.q)
    assert ml.reversionary_annuity(basis, 65, 62, 0.02, sex="male").std() > 0


def test_a_doubtful_pairing_warns(fit):
    with pytest.warns(ml.MortlibWarning, match="females is given the improvements of males"):
        ml.generational(table_of(2010, "female"), fit.project(60))
    with pytest.warns(ml.MortlibWarning, match="no data for 1980-1984"):
        ml.generational(table_of(1980), fit.project(60))
    with pytest.warns(ml.MortlibWarning, match="check the signs"):
        ml.generational(table_of(2010), -0.01)
    pandemic = ml.LeeCarter(errors="normal").fit(ml.load("us-hmd", "male", ages=(60, 90)))
    forecast = pandemic.project(50)
    with pytest.warns(ml.MortlibWarning, match="In 2020, the table's year"):
        basis = ml.generational(table_of(2020), forecast)
    ml.generational(pandemic.data.select(years=(2020, 2020)), forecast)
    assert basis.flags == forecast.flags
    ml.generational(table_of(2018), forecast)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((table_of(2014), 1.5), "0.015 for 1.5%"),
        ((table_of(2014), True), "fraction"),
        ((table_of(2014), np.nan), "fraction"),
        ((table_of(2014),), "no projection"),
        ((table_of(2014), ml.CBD()), "project"),
        ((table_of(2014), pd.DataFrame(0.01, AGES, [2020, 2021])), "2015-2019"),
        ((table_of(2014), table_of(2015)), "its forecast is"),
        ((table_of(2014), [0.01, 0.02]), "Series by age"),
        (("denmark", 0.01), "ml.load"),
        (({"men": table_of(2014)}, 0.01), "keys"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        ml.generational(*arguments)


def test_the_remedies_that_are_printed_work(fit):
    percent = pd.DataFrame(1.5, AGES, [2015, 2016])
    with pytest.raises(ml.MortlibError, match="per"):
        ml.generational(table_of(2014), percent)
    assert ml.generational(table_of(2014), percent, per=100).q[0, 0, 1] == pytest.approx(
        Q[0] * 0.985
    )
    with pytest.raises(ml.MortlibError, match="horizon=59"):
        ml.annuity_due(ml.generational(table_of(2016), fit.project(20)), 65, 0.02, year=2027)
    ml.annuity_due(ml.generational(table_of(2016), fit.project(59)), 65, 0.02, year=2027)
    with pytest.raises(ml.MortlibError, match="leave out per"):
        ml.generational(table_of(2014), fit.project(60), per=100)
