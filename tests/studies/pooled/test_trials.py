from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mortlib as ml
from mortlib.studies.pooled import measures, replication, targets, trials
from mortlib.studies.pooled.record import (
    KEYS,
    RELEASE,
    headline_figures,
    overall,
    read_trials,
)
from mortlib.studies.pooled.trials import POOLED, RIVALS

AGES, YEARS = np.arange(100), np.arange(1950, 2023)


def population(log_levels):
    rates = np.exp(-11 + 0.1 * AGES[:, None] + log_levels)
    return ml.MortalityData.from_rates(pd.DataFrame(rates, AGES, YEARS), sex="male")


def walker(spread, seen=None):
    """A contestant whose paths are the last rates, times one lognormal factor."""

    def forecast(past, horizon, n_paths, seed):
        if seen is not None:
            seen.append((past.years[0], past.years[-1]))
        steps = spread * norm.ppf((np.arange(n_paths) + 0.5) / n_paths)[:, None, None]
        paths = past.rates.to_numpy()[:, -1:] * np.exp(steps) * np.ones(horizon)
        return ml.Forecast.from_draws(
            lambda rows, rng: paths[rows.start : rows.stop],
            past,
            label="walker",
            horizon=horizon,
            n_paths=n_paths,
            seed=seed,
        ).unchecked()

    return forecast


def test_bands_are_scored_as_a_gaussian_forecast_is_in_closed_form():
    seen = []
    found = trials.band_scores(population(-0.01 * (YEARS - 1950)), {"w": walker(0.05, seen)}).loc[
        "w"
    ]
    z = -0.01 * found.index.to_numpy() / 0.05
    crps = 0.05 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    assert found.CRPS.to_numpy() == pytest.approx(crps, rel=0.01)
    assert found.inside.tolist() == found["inside at 85"].tolist() == [1, 1, 0, 0]
    assert found.forecasts.to_dict() == {1: 29, 5: 25, 10: 20, 20: 10}
    assert seen == [(1950, origin) for origin in range(1990, 2019)]


def test_a_limit_pays_for_its_width_and_for_being_passed():
    found = trials.limit_scores(population(0.2 * (YEARS >= 2020)), {"w": walker(0.02)}).loc["w"]
    limit = 0.02 * norm.ppf(0.995)
    assert found.passed.to_dict() == {"1950-1999": 0, "2000-2019": 0, "2020": 1, "later": 0}
    assert found.rise["2020"] == pytest.approx(np.expm1(0.2))
    assert found.score["later"] == pytest.approx(0.005 * limit, rel=0.01)
    assert found.score["2020"] == pytest.approx(0.995 * (0.2 - limit), rel=0.01)


def test_a_failed_fit_is_counted_and_not_dropped():
    def fails(*_):
        raise ml.MortlibError("no maximum")

    data = ml.load("denmark", sex="male")
    with pytest.warns(ml.MortlibWarning, match="fits failed"):
        found = trials.limit_scores(data, {"fails": fails, "naive": ml.Naive()})
    assert (found.failed["fails"] == 1).all() and found.score["fails"].equals(found.score["naive"])


def test_the_point_error_is_that_of_the_years_after_1999():
    data = population(np.log(1.1) * (YEARS >= 2000) - (YEARS > 2016))
    still = ml.LeeCarter(errors="normal").fit(
        population(1e-9 * np.sin(YEARS)).select(years=(None, 1999))
    )

    class Still:
        def fit(self, past):
            assert past.years[-1] == 1999
            return still

    expected = 1e4 * np.mean((0.1 * data.rates[1999]) ** 2)
    assert trials.point_errors(data, {"still": Still()}) == {"still": pytest.approx(expected)}


def test_recorded_rows_stand_only_while_a_sample_confirms_them(monkeypatch):
    scores = {"kept": 1.0, "changed": 2.0}

    def score(data, entered):
        rows = pd.MultiIndex.from_product([list(entered), [1]])
        return pd.DataFrame({"CRPS": list(entered.values())}, rows)

    trial = replication.Trial(lambda data, pool: dict(scores), score)
    monkeypatch.setitem(replication.TRIALS, "bands", trial)
    arguments = dict.fromkeys([*trial.sample, ("DNK", "male")]), lambda code: None
    recorded = replication.up_to_date("bands", None, *arguments)
    assert recorded.index.names == KEYS["bands"]
    recorded.loc[recorded.index.get_level_values("population") == "DNK"] = 9.0
    scores["changed"] = 3.0
    fresh = replication.up_to_date("bands", recorded, *arguments).CRPS
    assert (fresh["kept"].tolist(), fresh["changed"].tolist()) == ([1, 1, 9], [3, 3, 3])


def test_the_measures_are_the_librarys_life_expectancy_and_annuity():
    data = ml.load("us-hmd", "female", ages=(55, 94), years=(1960, 2000))
    rates = data.rates.to_numpy()
    life, annuity = (
        measure(data)(rates) for measure in (measures.period_life_expectancy, measures.log_annuity)
    )
    assert life[-1] == pytest.approx(ml.life_expectancy(data, 65), abs=0.03)
    cohort = ml.annuity_due(data, 65, 0.02, term=25, year=1970, basis="cohort")
    assert np.exp(annuity[10]) == pytest.approx(cohort, rel=2e-4)
    assert np.isfinite(annuity).sum() == len(data.years) - 23


def test_the_lifetime_trial_counts_a_forecast_that_is_outlived():
    seen = []
    found = trials.lifetime_scores(population(-0.02 * (YEARS - 1950)), {"w": walker(0.01, seen)})
    main = overall(found[found.index.isin(["1970-1985", "1990-2000"], "origins")], ["target"])
    assert main.forecasts.tolist() == [7, 6, 4, 6]
    assert (main.above == 1).all() and (main.error > 0).all() and not main.inside.any()
    assert max(last for _, last in seen) == 2009


def test_a_gap_that_is_forecast_exactly_scores_nothing():
    one = population(0 * YEARS)
    pair = ml.load_many({"a": one, "b": population(0 * YEARS + 0.3)})
    assert trials.gap_scores(pair, {"w": walker(0)}).CRPS.tolist() == pytest.approx(
        [0, 0], abs=1e-9
    )


def test_overall_weighs_each_forecast_alike():
    rows = pd.MultiIndex.from_product([["a"], ["x", "y"]], names=["model", "population"])
    table = pd.DataFrame({"forecasts": [1, 3], "CRPS": [4.0, 8.0]}, rows)
    assert overall(table, ["model"]).loc["a"].to_dict() == {"forecasts": 4, "CRPS": 7}


def test_a_model_no_better_than_a_rival_misses_its_targets():
    record = read_trials()
    bands = record.bands.copy()
    bands.loc[POOLED] = bands.loc[RIVALS[0]].to_numpy()
    met = replace(record, bands=bands).targets().met
    assert not met.filter(like="CRPS").any() and not met["% of outcomes in the 90% band, year 10"]


def test_a_model_no_better_than_release_02_misses_the_gains_and_has_no_interval():
    record = read_trials()
    same = replace(record, lifetime=record.release["lifetime"])
    met = targets.lifetime(same).met
    assert not met["e65 in 30 years: % gain in CRPS on release 0.2"]
    assert same.lifetime_intervals().filter(like="gain").abs().max(axis=None) < 1e-12


def test_release_02_was_scored_on_the_same_cases():
    for name in ("lifetime", "gaps", "recovery"):
        counts = read_trials().with_release(name).forecasts
        assert counts[POOLED].equals(counts[RELEASE])


def test_the_headline_counts_are_those_of_the_rows():
    record = read_trials()
    figures = headline_figures(record)
    in_2020 = record.limits.xs((POOLED, "2020"), level=["model", "period"])
    assert figures.pandemic.loc[POOLED].tolist() == [
        (in_2020.rise > in_2020.limit).sum(),
        len(in_2020),
    ]
    assert 2 * figures.countries_in_2020 == len(in_2020)
