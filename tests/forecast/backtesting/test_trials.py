import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib.forecast.backtesting import Target

MALE, FEMALE = ("denmark", "male"), ("denmark", "female")


@pytest.fixture(scope="module")
def danes():
    return ml.load_many("denmark", ages=(60, 79))


def oracle(everything):
    """Forecasts the rates that followed, exactly."""

    def forecast(past, horizon, n_paths, seed):
        rates = everything["denmark", past.sex].rates
        years = past.years[-1] + 1 + np.arange(horizon)
        return ml.Forecast.from_table(rates.reindex(columns=years), past, label="oracle")

    return forecast


def cohort_hazard(rates):
    """Of those aged 60 in each year, over five years."""
    padded = np.concatenate([rates, np.full((*rates.shape[:-1], 4), np.nan)], axis=-1)
    return sum(padded[..., k, k : k + rates.shape[-1]] for k in range(5))


def test_named_measures_have_their_own_horizons_and_may_span_years(danes):
    measures = {"at 65": lambda m: m[..., 5, :], "cohort": Target(lambda _: cohort_hazard, [1], 5)}
    data = danes[MALE]
    models = {"oracle": oracle(danes)}
    test = ml.backtest(models, data, origins=[2007, 2008], horizons=[2], measure=measures)
    cohort = test.select(measure="cohort").cases
    assert cohort.year.tolist() == [2008]  # the data end in 2012
    expected = sum(data.rates.loc[60 + k, 2008 + k] for k in range(5))
    assert cohort[["observed", "median"]].to_numpy() == pytest.approx(expected)
    at_65 = test.select(measure="at 65").cases
    assert at_65.observed.tolist() == data.rates.loc[65, [2009, 2010]].tolist()
    with pytest.raises(ml.MortlibError, match=r"select\(measure='at 65'\)"):
        test.scores()


def test_a_target_is_made_from_the_past_alone(danes):
    seen = []

    def measure_for(past):
        seen.append((past.years[0], past.years[-1]))
        return lambda m: m[..., 0, :]

    options = {"origins": [2000], "window": 15, "n_paths": 10, "measure": Target(measure_for)}
    ml.backtest({"naive": ml.Naive()}, danes[MALE], **options)
    assert seen == [(1986, 2000)]


def test_a_gap_is_scored_on_joint_paths_where_the_model_has_them(danes):
    models = {"apart": ml.LeeCarter(), "joint": ml.Joint(ml.LeeCarter()), "oracle": oracle(danes)}
    options = {"origins": [2005], "horizons": [5], "n_paths": 2000, "seed": 1}
    gap = ml.backtest(models, danes, gaps=[(MALE, FEMALE)], **options).cases.set_index("model")
    each = ml.backtest({"apart": ml.LeeCarter()}, [danes[MALE], danes[FEMALE]], **options).cases
    assert gap["median"]["oracle"] == pytest.approx(each.observed[0] - each.observed[1])
    assert gap.observed["joint"] == pytest.approx(gap["median"]["oracle"])
    width = gap["quantile 95%"] - gap["quantile 5%"]
    independent = np.hypot(*(each["quantile 95%"] - each["quantile 5%"]))
    assert width["apart"] == pytest.approx(independent, rel=0.1)
    assert width["joint"] < 0.75 * independent


def test_a_model_may_have_options_of_its_own(danes):
    options = {"origins": [2005], "n_paths": 50, "seed": 1}
    models = {"own": (ml.CBD(), {"jump_off": "observed"}), "plain": ml.CBD()}
    cases = ml.backtest(models, danes[MALE], **options).cases.set_index("model")
    shared = ml.backtest({"own": ml.CBD()}, danes[MALE], jump_off="observed", **options).cases
    pd.testing.assert_frame_equal(cases.loc["own"], shared.set_index("model"))
    assert (cases.CRPS["own"].to_numpy() != cases.CRPS["plain"].to_numpy()).all()


def test_a_failed_fit_can_be_filled_by_another_model(danes):
    def fussy(past, horizon, n_paths, seed):
        if past.years[-1] == 2001:
            raise ml.MortlibError("No.")
        return oracle(danes)(past, horizon, n_paths, seed)

    models = {"fussy": fussy, "naive": ml.Naive()}
    with pytest.warns(ml.MortlibWarning, match="failed"):
        test = ml.backtest(models, danes[MALE], origins=[2000, 2001], horizons=[1], n_paths=50)
    filled = test.filled("naive")
    assert (test.scores().forecasts == 1).all() and (filled.scores().forecasts == 2).all()
    cases = filled.cases.set_index(["model", "origin"])
    assert cases.index[cases.failed].tolist() == [("fussy", 2001)]
    assert cases.CRPS["fussy", 2001] == cases.CRPS["naive", 2001]
