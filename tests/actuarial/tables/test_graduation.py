import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import mortlib as ml
from mortlib.actuarial.tables.generational import generational
from mortlib.actuarial.tables.graduation import graduate
from mortlib.actuarial.tables.graduation.adherence import tests_of as adherence
from mortlib.plots.graduations import graduation

pytestmark = pytest.mark.filterwarnings("error")

AGES = np.arange(40, 95)
MAKEHAM = 0.00022 + 2.7e-6 * 1.124 ** (AGES + 0.5)


def counts(deaths, exposures, first_age=40):
    deaths = np.reshape(deaths, (len(deaths), -1))
    axes = (first_age + np.arange(len(deaths)), 2020 + np.arange(deaths.shape[1]))
    exposures = np.broadcast_to(
        np.reshape(exposures, (-1, 1)) if np.ndim(exposures) < 2 else exposures, deaths.shape
    )
    return ml.MortalityData.from_counts(*(pd.DataFrame(x, *axes) for x in (deaths, exposures)))


def simulated(exposure=5000, seed=1, years=1):
    means = np.outer(exposure * MAKEHAM, 0.98 ** np.arange(years))
    return counts(np.random.default_rng(seed).poisson(means), exposure)


def published(beside_hmd, name, ages):
    parser = pytest.importorskip("rdata").parser
    listed = parser.parse_file(beside_hmd(f"references/{name}.rda")).object.value[0]
    deaths, exposures = (np.reshape(v.value, (len(ages), -1), order="F") for v in listed.value)
    return counts(deaths, exposures, ages[0])


@pytest.mark.hmd
def test_one_dimension_gives_the_published_graduation(beside_hmd):
    found = graduate(published(beside_hmd, "portfolio_mort", range(50, 95)))
    assert found.smoothing == pytest.approx(9327.39, rel=1e-4)
    assert found.edf == pytest.approx(6.848, abs=5e-4)
    rates = [0.0013954, 0.0074982, 0.0332126, 0.2095699]
    assert found.table.rates.loc[[50, 65, 80, 94], 2020].tolist() == pytest.approx(rates, abs=1e-7)


@pytest.mark.hmd
def test_two_dimensions_give_the_published_smoothing(beside_hmd):
    found = graduate(published(beside_hmd, "portfolio_LTC", range(70, 100)))
    # The marginal likelihood is so flat that two searches agree to three digits only.
    assert found.smoothing[0] == pytest.approx(1211.4, rel=1e-3)
    assert (round(found.smoothing[1], 1), round(found.edf)) == (1.1, 47)


@pytest.mark.parametrize("shape", [(25, 6), (8, 20)])
def test_the_band_algebra_is_that_of_full_matrices(shape):
    data = simulated(100_000, years=shape[1]).select(ages=(40, 39 + shape[0]))
    found = graduate(data, smoothing=(300, 20))
    ages, years = (np.diff(np.eye(size), 2, axis=0) for size in shape)
    penalty = 300 * np.kron(ages.T @ ages, np.eye(shape[1]))
    penalty += 20 * np.kron(np.eye(shape[0]), years.T @ years)
    cells = found.summary()
    score = cells.actual - cells.expected - penalty @ np.log(cells.rate)
    np.testing.assert_allclose(score, 0, atol=1e-3)
    variances = np.linalg.inv(np.diag(cells.expected) + penalty).diagonal()
    np.testing.assert_allclose(
        np.log(cells.upper / cells.rate), 1.959964 * variances**0.5, rtol=1e-5
    )
    assert found.edf == pytest.approx(variances @ cells.expected)


def test_gompertz_is_a_poisson_glm_and_the_limit_of_smoothing():
    data = simulated()
    glm = sm.GLM(
        data.deaths[2020].to_numpy(),
        sm.add_constant(AGES + 0.5),
        sm.families.Poisson(),
        exposure=np.full(len(AGES), 5000),
    ).fit()
    found = graduate(data, law="gompertz")
    assert list(found.parameters.values()) == pytest.approx(np.exp(glm.params), rel=1e-5)
    assert found.deviance == pytest.approx(glm.deviance)
    bounds = glm.get_prediction().conf_int()
    np.testing.assert_allclose(found.summary()[["lower", "upper"]], bounds, rtol=1e-5)
    np.testing.assert_allclose(graduate(data, smoothing=1e11).table.rates, found.table.rates, 1e-3)


def test_makeham_is_recovered_and_extended():
    found = graduate(counts(1e5 * MAKEHAM, 1e5), law="makeham", ages=(30, 110))
    assert found.parameters == pytest.approx({"A": 0.00022, "B": 2.7e-6, "c": 1.124}, rel=1e-5)
    assert found.table.rates.loc[110, 2020] == pytest.approx(0.00022 + 2.7e-6 * 1.124**110.5, 1e-5)
    noisy = simulated()
    best = optimize.minimize(
        lambda p: (
            -stats.poisson.logpmf(
                noisy.deaths[2020], 5000 * (np.exp(p[0]) + np.exp(p[1] + p[2] * (AGES + 0.5)))
            ).sum()
        ),
        np.log([0.00022, 2.7e-6, 1.124]),
        method="Nelder-Mead",
    )
    found = graduate(noisy, law="makeham")
    assert list(found.parameters.values()) == pytest.approx(np.exp(best.x), rel=0.01)


def test_a_multiple_keeps_the_standards_shape():
    bumpy = MAKEHAM * np.where(AGES == 65, 1.2, 1)
    standard = ml.MortalityData.from_rates(pd.DataFrame({2015: bumpy}, AGES))
    multiple = 0.7 * 1.005 ** (AGES - 40)
    found = graduate(counts(3000 * multiple * bumpy, 3000), standard=standard)
    np.testing.assert_allclose(found.summary()["multiple"], multiple, rtol=1e-4)
    assert len(graduation(found).axes[0].lines) == 3


@pytest.mark.slow
def test_intervals_hold_the_truth_and_the_tests_seldom_cry_wolf():
    found = [graduate(simulated(seed=seed)) for seed in range(40)]
    held = [
        cells.lower.le(MAKEHAM) & cells.upper.ge(MAKEHAM) for cells in (f.summary() for f in found)
    ]
    assert 0.9 < np.mean(held) < 0.995
    assert np.mean([one.tests()["p-value"] < 0.05 for one in found]) < 0.07


def test_the_tests_find_a_curve_that_is_too_stiff():
    tests = graduate(simulated(1e6), law="gompertz").tests()["p-value"]
    assert (tests[["chi-square", "grouping of signs", "serial correlation"]] < 0.001).all()


def test_the_tests_of_a_known_pattern():
    z = np.array([1, 1, 1, -1, -1, -1, -1, 2.5])
    tests = adherence((100 + 10 * z)[:, None], np.full((8, 1), 100.0), edf=2)
    assert tests["statistic"].iloc[:4].tolist() == [13.25, 1, 4, 2]
    # Of the 70 ways to place four plus signs among eight, 5 make one group and 30 make two.
    expected = [stats.chi2.sf(13.25, 6), 1 - 0.95**8, 1, 35 / 70]
    assert tests["p-value"].iloc[:4].tolist() == pytest.approx(expected)


def test_an_experience_becomes_a_generational_basis():
    rows = simulated(years=3).to_long()[["year", "age", "deaths", "exposure"]].assign(sex="male")
    rows = rows.assign(
        deaths_amount=500 * rows.deaths,
        exposure_amount=1000 * rows.exposure,
        exposure_squared=2e6 * rows.exposure,
    )
    experience = ml.Experience.from_counts(rows)
    table = graduate(experience).table
    assert table.years.tolist() == [2021] and table.graduated and table.sex == "male"
    assert table.rates.loc[80, 2021] == pytest.approx(0.98 * MAKEHAM[40], rel=0.05)
    by_amounts = graduate(experience, weights="amounts").summary()
    assert by_amounts.actual.sum() == pytest.approx(rows.deaths.sum() / 4)
    assert by_amounts.rate[80] == pytest.approx(table.rates.loc[80, 2021] / 2, rel=0.05)
    still = ml.annuity_due(generational(table, 0.0), 65, 0.04, year=2027)
    assert np.mean(still) == pytest.approx(ml.annuity_due(table, 65, 0.04), rel=1e-4)


@given(
    st.sampled_from([100, 3000, 1e6]), st.integers(0, 1000), st.integers(1, 3), st.integers(1, 3)
)
@pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")
def test_expected_deaths_add_up_to_the_actual(exposure, seed, years, order):
    cells = graduate(simulated(exposure, seed, years), order=order).summary()
    assert cells.expected.sum() == pytest.approx(cells.actual.sum(), rel=1e-4)
    assert (cells.lower < cells.rate).all() and (cells.rate < cells.upper).all()


def test_infancy_and_an_open_group_do_not_bend_the_curve():
    data = ml.load("denmark", sex="male", years=(2012, 2012))
    found = graduate(data)
    assert found.table.rates.loc[0, 2012] == pytest.approx(data.rates.loc[0, 2012], rel=0.02)
    assert found.edf < 20 and found.table.ages[-1] == 98


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"law": "weibull"}, "gompertz"),
        ({"law": "makeham", "smoothing": 5}, "by age alone"),
        ({"smoothing": (1, 2)}, "one number"),
        ({"smoothing": 0}, "above 0"),
        ({"ages": (100, 110)}, "too few"),
        ({"ages": 60}, "first and a last"),
        ({"sex": "male"}, "only with an Experience"),
    ],
)
def test_what_cannot_be_graduated_says_why(options, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        graduate(simulated(), **options)


def test_thin_or_implausible_data_warn():
    with pytest.raises(ml.DataError, match="only rates"):
        graduate(ml.MortalityData.from_rates(simulated().rates))
    with pytest.warns(ml.MortlibWarning, match="are few"):
        graduate(simulated(15), law="gompertz")
    with pytest.warns(ml.MortlibWarning, match="fall with age"):
        graduate(counts(5000 * MAKEHAM * np.where(AGES > 88, 0.2, 1), 5000))
