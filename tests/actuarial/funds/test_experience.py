import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.rates import confint_poisson

import mortlib as ml
from mortlib.actuarial import Experience

NATION = ml.load("denmark", sex="male", ages=(60, 89))
FLAT = ml.MortalityData.from_rates(pd.DataFrame(0.05, range(60, 100), [2019, 2020]))
COUNTS = pd.DataFrame(
    {"sex": "male", "age": [70, 80, 80], "year": [2010, 2010, 2011]}
    | {"deaths": [38, 52, 0], "exposure": [2000, 1000, 10]}
)
EXPECTED = COUNTS.exposure * [
    NATION.rates.loc[cell] for cell in zip(COUNTS.age, COUNTS.year, strict=True)
]


def test_time_is_cut_at_birthdays_and_new_years():
    life = {"sex": "m", "entry_age": 64.5, "exit_age": 66.1, "died": 1, "entry_year": 2010.25}
    table = Experience.from_records(pd.DataFrame([life | {"amount": 10}])).table.loc["male"]
    expected = {(64, 2010): 0.5, (65, 2010): 0.25, (65, 2011): 0.75, (66, 2011): 0.1}
    assert table["exposure"].to_dict() == pytest.approx(expected)
    assert table["deaths_amount"].tolist() == [0, 0, 0, 10]


def test_only_the_days_of_the_study_count():
    lives = pd.DataFrame(
        [
            ["2000-01-01", "", ""],
            ["2000-01-01", "", "2012-01-01"],
            ["2000-01-01", "", "2009-12-31"],
            ["2011-01-01", "", "2011-12-31"],
            ["2000-01-01", "2010-12-31", "2011-06-01"],
        ],
        columns=["entry_date", "exit_date", "death_date"],
    ).assign(sex="f", date_of_birth="1940-01-01")
    table = Experience.from_records(lives, start="2010-01-01", end="2011-12-31").table
    assert table.index.tolist() == [("female", 70, 2010), ("female", 71, 2011)]
    assert table.to_numpy() == pytest.approx(np.array([[0, 3], [1, 3]]))
    with pytest.raises(ml.DataError, match="end=: row 0"):
        Experience.from_records(lives)


def test_actual_over_expected_is_that_of_statsmodels():
    found = Experience.from_counts(COUNTS).compare(NATION).loc["lives"]
    glm = sm.GLM(COUNTS.deaths, np.ones(3), sm.families.Poisson(), exposure=EXPECTED).fit()
    assert found["ratio"] == pytest.approx(np.exp(glm.params.iloc[0]))
    exact = confint_poisson(90, EXPECTED.sum(), method="exact-c")
    assert found[["lower", "upper"]].tolist() == pytest.approx(exact)
    empty = Experience.from_counts(COUNTS).compare(NATION, by="year").loc["lives", 2011]
    assert empty[["lower", "upper"]].tolist() == pytest.approx([0, -np.log(0.025) / EXPECTED[2]])


def test_the_adjustment_is_the_posterior_by_quadrature():
    theta = np.linspace(0.3, 2, 20_000)
    density = stats.gamma(25, scale=0.04).pdf(theta) * stats.poisson.pmf(90, theta * EXPECTED.sum())
    mean = np.average(theta, weights=density)
    found = Experience.from_counts(COUNTS).adjustment(NATION, prior_sd=0.2)
    assert found.factor == pytest.approx(mean)
    assert found.sd**2 == pytest.approx(np.average((theta - mean) ** 2, weights=density))
    assert mean == pytest.approx(1 + found.credibility * (90 / EXPECTED.sum() - 1))


def test_the_interval_by_amounts_has_the_sandwich_width():
    rng = np.random.default_rng(1)
    amount, lifetime = rng.lognormal(0, 0.7, 40_000), rng.exponential(1 / 0.04, 40_000)
    exposure, died = lifetime.clip(max=5), lifetime < 5
    lives = {"sex": "m", "entry_age": 70, "exit_age": 70 + exposure, "died": died, "amount": amount}
    found = Experience.from_records(pd.DataFrame(lives)).compare(FLAT, year=2020).loc["amounts"]
    glm = sm.GLM(
        1.0 * died,
        np.ones(40_000),
        sm.families.Poisson(),
        exposure=0.05 * exposure,
        var_weights=amount,
    ).fit(cov_type="HC0")
    assert found["ratio"] == pytest.approx(np.exp(glm.params[0]))
    assert np.log(found["upper"] / found["lower"]) == pytest.approx(2 * 1.96 * glm.bse[0], rel=0.06)
    assert found["lower"] < 0.8 < found["upper"]


def test_what_cannot_be_compared_says_why():
    with pytest.raises(ml.DataError, match="swapped"):
        Experience.from_counts(COUNTS.assign(deaths=[50, 60, 70], exposure=[1, 2, 3]))
    with pytest.raises(ml.DataError, match="year=2012"):
        Experience.from_counts(COUNTS.assign(year=2020)).compare(NATION)
    young = Experience.from_counts(COUNTS.assign(age=[30, 70, 80]))
    with pytest.raises(ml.DataError, match="select"):
        young.compare(NATION)
    assert young.select(ages=(60, 120)).compare(NATION).loc["lives", "actual"] == 52
