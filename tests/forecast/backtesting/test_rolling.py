from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import stats

import mortlib as ml
from mortlib.data.populations import load_many
from mortlib.forecast.backtesting import standardized_log_rate

AGES = np.arange(60, 65)


def population(steps, name="simulated", first_year=1800):
    """Rates that follow Lee-Carter, but for a trace of noise."""
    trace = np.random.default_rng(0).normal(0, 1e-5, (len(AGES), len(steps)))
    logs = -10 + 0.09 * AGES[:, None] + np.cumsum(steps) + trace
    rates = pd.DataFrame(np.exp(logs), index=AGES, columns=first_year + np.arange(len(steps)))
    return ml.MortalityData.from_rates(rates, name=name)


def gaussian_steps(n, seed=1):
    return np.random.default_rng(seed).normal(-0.005, 0.02, n)


def walker(sd):
    def forecaster(data, horizon, n_paths, seed):
        last = data.rates.to_numpy()[:, -1:]

        def draw(paths, rng):
            return last * np.exp(rng.normal(-0.005, sd, (len(paths), 1, horizon)).cumsum(axis=2))

        return ml.Forecast.from_draws(
            draw, data, label="walk", horizon=horizon, n_paths=n_paths, seed=seed
        )

    return forecaster


@pytest.fixture(scope="module")
def long_test():
    models = {
        "fitted": ml.LeeCarter(errors="normal"),
        "true": walker(0.02),
        "narrow": walker(0.01),
    }
    data = population(gaussian_steps(600), first_year=1600)
    return ml.backtest(
        models, data, origins=range(1700, 2199), horizons=[1, 3], n_paths=600, seed=1
    )


@pytest.mark.slow
def test_a_correctly_specified_model_is_calibrated_and_a_narrow_one_is_not(long_test):
    cases = long_test.cases.query("horizon == 1")
    assert stats.kstest(cases.PIT[cases.model == "fitted"], "uniform").pvalue > 0.01
    coverage = long_test.coverage().loc[1]
    for level, column in ((0.9, "inside 90%"), (0.99, "inside 99%"), (0.995, "inside 99.5%")):
        low, high = np.array(stats.binom(499, level).interval(0.99)) / 499
        assert low <= coverage.loc["fitted", column] <= high
        halved = 2 * stats.norm.cdf(stats.norm.ppf((1 + level) / 2) / 2) - 1
        assert coverage.loc["narrow", column] == pytest.approx(halved, abs=0.06)
    shares = long_test.pit_histogram(5).loc[1]
    assert shares.loc["fitted"].to_numpy() == pytest.approx(0.2, abs=0.055)
    assert shares.loc["narrow"].iloc[0] == pytest.approx(stats.norm.cdf(-0.42), abs=0.06)


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_true_models_scores_have_their_expected_values(long_test, horizon):
    sd, scores = 0.02 * np.sqrt(horizon), long_test.scores().loc[horizon, "true"]
    assert scores["CRPS"] == pytest.approx(sd / np.sqrt(np.pi), rel=0.12)
    assert scores["log score"] == pytest.approx(stats.norm(0, sd).entropy(), abs=0.12)
    assert scores["quantile score 95%"] == pytest.approx(sd * stats.norm.pdf(1.645), rel=0.2)


@pytest.mark.parametrize("score", ["CRPS", "log score", "quantile score 99.5%"])
def test_the_comparison_finds_the_wrong_model(long_test, score):
    assert long_test.compare("true", score=score).loc[(1, "narrow"), "lower"] > 0


def test_the_future_changes_neither_a_forecast_nor_its_choice_of_law():
    calm = gaussian_steps(60)
    wild = calm + np.isin(np.arange(60), [45, 52]) * 0.4
    models = {
        "chosen": ml.LeeCarter(errors="normal", innovations=("normal", "t"), choose_by="bic"),
        "CBD": ml.CBD(innovations=("normal", "t")),
        "jumps": ml.LeeCarter(errors="normal", transitory_jumps=True),
        "naive": ml.Naive(),
    }
    first, second = (
        ml.backtest(models, population(steps), origins=[1844, 1854], n_paths=200, seed=1).cases
        for steps in (calm, wild)
    )
    said, early = ["fit", "median", "quantile 0.5%", "quantile 99.5%"], first.origin == 1844
    assert first.loc[early, said].equals(second.loc[early, said])
    assert (first.observed != second.observed).all()
    assert set(second.fit[second.model == "CBD"]) == {"CBD, normal", "CBD, t"}


def test_a_model_sees_only_its_window_and_gaps_are_passed_over():
    rates, seen = population(gaussian_steps(40)).rates, []
    rates[1831] = np.nan

    def spy(data, *rest):
        seen.append((data.years[0], data.years[-1]))
        return walker(0.02)(data, *rest)

    data = ml.MortalityData.from_rates(rates)
    test = ml.backtest({"spy": spy}, data, origins=range(1829, 1833), horizons=1, window=10)
    assert seen == [(1820, 1829), (1823, 1832)]
    assert test.cases.year.tolist() == [1830, 1833]


@pytest.mark.slow
def test_copies_of_a_population_do_not_narrow_the_interval():
    models, steps = {"true": walker(0.02), "narrow": walker(0.01)}, gaussian_steps(40)
    one, five = (
        ml.backtest(
            models,
            [population(steps, f"copy {i}") for i in range(copies)],
            origins=range(1809, 1839),
            horizons=[1],
            n_paths=2000,
            seed=1,
        ).compare("true")
        for copies in (1, 5)
    )
    assert (five.upper - five.lower).item() == pytest.approx(
        (one.upper - one.lower).item(), rel=0.1
    )


def test_failures_are_listed_and_their_cases_leave_every_models_summary():
    class Flaky:
        def fit(self, data):
            return replace(ml.CBD().fit(data), converged=data.years[-1] != 1820)

    models = {"flaky": Flaky(), "true": walker(0.02)}
    with pytest.warns(ml.MortlibWarning, match="2 fits failed"):
        test = ml.backtest(
            models, population(gaussian_steps(30)), origins=[1803, 1820, 1821], horizons=[1]
        )
    assert test.failures.origin.tolist() == [1803, 1820]
    assert "not converged" in test.failures.reason[1]
    assert test.scores().forecasts.tolist() == [1, 1]
    assert test.select(models=["true"]).scores().forecasts.tolist() == [3]


def test_a_single_path_is_scored_by_its_absolute_error_on_any_measure():
    data = population(gaussian_steps(30))

    def frozen(past, horizon, n_paths, seed):
        table = pd.DataFrame({1821: past.rates[1820]})
        return ml.Forecast.from_table(table, past, label="frozen")

    test = ml.backtest(
        {"frozen": frozen}, data, origins=[1820], horizons=[1], measure=lambda m: m[..., 2, :]
    )
    assert test.cases.CRPS.item() == pytest.approx(abs(data.rates.loc[62].diff()[1821]))
    assert test.cases["log score"].isna().all()


def test_every_kind_of_model_is_scored_on_its_own_paths():
    data = ml.load("denmark", sex="female", ages=(60, 89))
    models = {
        "Lee-Carter": ml.LeeCarter(),
        "RH": ml.RenshawHaberman(clip_cohorts=3),
        "M7": ml.M7(clip_cohorts=3),
        "RHH": ml.RHH(perturbation="gamma", level=False),
        "Olivier-Smith": ml.OlivierSmith(),
    }
    test = ml.backtest(models, data, origins=[2009], horizons=[2], n_paths=2000, seed=1)
    assert test.cases.model.tolist() == list(models)
    measure, past = standardized_log_rate(data), data.select(years=(None, 2009))
    for case in test.cases.itertuples():
        draws = models[case.model].fit(past).simulate(2, 2000, seed=2).map(measure)[:, 1]
        assert case.median == pytest.approx(np.median(draws), abs=0.15 * draws.std())
    with pytest.raises(ml.MortlibError, match=r"'RHH'.*jump_off.*pair it with"):
        ml.backtest(models, data, origins=[2009], n_paths=10, jump_off="observed")


def test_paths_that_cannot_be_scored_are_a_failure_of_their_model_alone():
    models = {"true": walker(0.02), "broken": walker(np.nan)}
    with pytest.warns(ml.MortlibWarning, match="broken.*missing or infinite"):
        test = ml.backtest(models, population(gaussian_steps(30)), origins=[1820], n_paths=10)
    assert set(test.cases.model) == {"true"}


def test_selection_is_by_the_year_of_the_outcome(long_test):
    part = long_test.select(years=(2000, 2009), population="simulated, both sexes")
    assert set(part.coverage().years) == {10} and part.cases.origin.min() == 1997
    with pytest.raises(ml.MortlibError, match="No forecast is left"):
        long_test.select(years=(3000, None))


def test_the_standardized_rate_of_the_first_year_is_one_over_life_expectancy():
    data = ml.load("us-hmd", sex="male", ages=(55, None), years=(1950, 1960))
    first = np.exp(standardized_log_rate(data)(data.rates.to_numpy()))[0]
    assert 1 / first == pytest.approx(data.life_table("ex").loc[55, 1950], abs=0.01)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"models": [ml.CBD()]}, "by name"),
        ({"models": {"CBD": ml.CBD}}, "unfitted model"),
        ({"models": {"none": lambda *_: None}}, "must give a Forecast"),
        ({"origins": [1900]}, "No origin has data"),
        ({"origins": []}, "empty"),
        ({"horizons": [0]}, "at least 1"),
        ({"measure": lambda m: m}, "one number for each"),
        ({"jump_off": "actual"}, "Unknown jump_off"),
    ],
)
def test_bad_input_is_named(changes, cause):
    arguments = {"models": {"CBD": ml.CBD()}, "origins": [1820]} | changes
    with pytest.raises(ml.MortlibError, match=cause):
        ml.backtest(data=population(gaussian_steps(30)), **arguments)


@pytest.mark.slow
def test_processes_and_a_dask_cluster_give_the_same_cases_and_failures():
    distributed = pytest.importorskip("distributed")
    both = load_many("denmark", ages=(60, 79))

    def run(n_jobs):
        models = {"CBD": ml.CBD(), "naive": ml.Naive()}
        with pytest.warns(ml.MortlibWarning, match="4 fits failed"):
            return ml.backtest(
                models, both, origins=[1978, 2000, 2005], n_paths=300, seed=1, n_jobs=n_jobs
            )

    here, on_processes = run(1), run(2)
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster),
        distributed.get_task_stream() as stream,
        parallel_config(backend="dask"),
    ):
        on_cluster = run(-1)
    assert stream.data
    for elsewhere in (on_processes, on_cluster):
        pd.testing.assert_frame_equal(elsewhere.cases, here.cases, check_exact=True)
        pd.testing.assert_frame_equal(elsewhere.failures, here.failures)


def test_a_model_of_several_populations_sees_all_of_them_up_to_the_origin():
    nordic = load_many(["denmark", "finland"], "male", ages=(60, 64))
    seen = []

    def several(populations, horizon, n_paths, seed):
        seen.append([data.years[-1] for data in populations.values()])
        return {
            key: walker(0.02)(data, horizon, n_paths, seed) for key, data in populations.items()
        }

    several.takes_populations = True
    models = {"several": several, "single": walker(0.02)}
    test = ml.backtest(models, nordic, origins=[2005, 2012], horizons=1, n_paths=4000, seed=1)
    # Denmark ends in 2012: there it has no outcome, but it still informs the fit.
    assert seen == [[2005, 2005], [2012, 2012]]
    medians = test.cases.pivot(index=["population", "origin"], columns="model", values="median")
    assert len(medians) == 3
    np.testing.assert_allclose(medians["several"], medians["single"], atol=0.003)
