import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mortlib as ml
from mortlib._core.results import read_result
from mortlib.studies.many_populations.needs import prepare
from mortlib.studies.many_populations.replication import official_expectancy
from mortlib.studies.many_populations.steps import book_losses, record_of


def chosen(population="denmark", sex="male", peers="", **others):
    given = dict.fromkeys(["min_age", "max_age", "first_year", "last_year"])
    given |= {"max_ar": 0.98, "discount": 0.02} | others
    return prepare(population=population, sex=sex, peers=peers, **given)


def test_without_peers_the_chosen_sex_is_set_beside_the_other():
    assert list(chosen(sex="female").names.values()) == ["women", "men"]
    assert list(chosen(sex="total").names.values()) == ["men", "women"]


def test_peers_are_cut_to_the_shared_years_and_repeat_nobody():
    study = chosen(peers="finland, denmark,us-hmd,us-ssa")
    assert study.populations.names == ("denmark", "finland", "us-hmd")
    assert "twice: Denmark and United States (SSA)" in study.description
    assert {tuple(one.years[[0, -1]]) for one in study.populations.values()} == {(1974, 2012)}


def test_one_sex_needs_peers(tmp_path):
    ml.load("denmark", sex="male").to_long().to_csv(path := tmp_path / "own.csv", index=False)
    with pytest.raises(ml.DataError, match="-p peers"):
        chosen(str(path))
    assert len(chosen(str(path), peers="finland").populations) == 2


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"peers": "denmark"}, "other people"),
        ({"peers": 3}, "commas"),
        ({"sex": "mail"}, "Unknown sex"),
        ({"population": "us-hmd", "first_year": 1997}, "before 2020"),
        ({"max_ar": 1.5}, "between 0 and 1"),
        ({"max_ar": None}, "between 0 and 1"),
        ({"discount": "2%"}, "discount"),
    ],
)
def test_refusals(parameters, complaint):
    with pytest.raises(ml.MortlibError, match=complaint):
        chosen(**parameters)


def test_losses_of_a_gaussian_book():
    values = 1 + 0.1 * stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).rvs(200_000, 1)
    losses = book_losses({"book": pd.DataFrame(values)}, seed=1).loc["book"]
    expected = 0.1 * stats.norm.ppf(0.995) * np.sqrt((1 + np.array([0, 0.5, 1])) / 2)
    np.testing.assert_allclose(losses, expected, rtol=0.02)


def test_the_gap_error_of_a_forecast_without_trend_is_the_change_in_the_gap():
    danes = ml.load_many("denmark", ages=(60, 61))

    def unchanged(data, horizon, n_paths, seed):
        table = pd.DataFrame({data.years[-1] + 1: data.rates.iloc[:, -1]})
        return ml.Forecast.from_table(table, data, label="unchanged")

    test = ml.backtest(
        {"unchanged": unchanged},
        danes,
        origins=range(1974, 2012),
        horizons=1,
        measure=lambda m: m[..., 0, :],
    )
    women, men = danes.values()
    expected = (men.rates - women.rates).loc[60].diff().abs().mean()
    assert record_of(test, [(men.label, women.label)])["error in the gap"].item() == pytest.approx(
        expected
    )


def test_the_official_expectancy_follows_a_cohort_along_a_logistic_curve():
    data = ml.load("us-hmd", ages=(0, 90), years=(2000, 2019))
    years = 2020 + np.arange(125)

    def rate(age, year):
        return 1 / (1 + np.exp(11 - 0.1 * age + 0.01 * (year - 2020)))

    table = pd.DataFrame(rate(data.ages[:, None], years), data.ages, years)
    central = ml.Forecast.from_table(table, data, label="logistic")
    alive = np.exp(-np.cumsum([rate(65 + k, 2021 + k) for k in range(56)]))
    assert official_expectancy(central, 65, 2021) == pytest.approx(0.5 + alive.sum())


def test_the_recorded_dutch_life_expectancies_round_to_the_published_ones():
    dutch = read_result("many-populations-official", ["country", "figure", "sex"]).loc[
        "Netherlands"
    ]
    lives = dutch[dutch.index.get_level_values("figure").str.contains("expectancy")]
    assert lives.ours.round(1).tolist() == lives.published.tolist() == [89.3, 91.7, 20.0, 22.9]
