import io

import numpy as np
import pandas as pd
import pytest

import mortlib as ml


def simulated(ages=(60, 90), edges=None, model=None):
    data = ml.load("denmark", sex="male", ages=ages)
    data = data.group_ages(edges) if edges else data
    return (model or ml.LeeCarter()).fit(data).simulate(4, 3, seed=1).unchecked()


def through_a_file(table, **options):
    return pd.read_csv(io.StringIO(table.to_csv(index=False, **options)))


@pytest.mark.parametrize(
    "options",
    [
        {"model": ml.CBD()},
        {"ages": (0, None)},
        {"ages": (0, None), "edges": [0, 1, 5, 40, 65, 85]},
        {"ages": (60, 89), "edges": [60, 65, 70, 80]},
    ],
    ids=["q", "single ages", "open group", "closed groups"],
)
@pytest.mark.parametrize("digits", ["%.17g", "%.5g"])
def test_a_shuffled_file_reads_back_as_the_forecast(options, digits):
    forecast = simulated(**options)
    table = through_a_file(forecast.to_long().sample(frac=1, random_state=1), float_format=digits)
    read = ml.Forecast.from_long(table, sex="male").unchecked()
    for name in ("ages", "widths", "years", "rates", "q"):
        assert getattr(read, name) == pytest.approx(getattr(forecast, name), rel=1e-4)


def test_the_sex_comes_from_the_table_or_from_its_infants():
    adults, everyone = simulated().to_long(), simulated((0, 5)).to_long()
    assert ml.Forecast.from_long(adults).sex == "male"
    assert ml.Forecast.from_long(through_a_file(adults)).sex == "total"
    assert ml.Forecast.from_long(through_a_file(everyone)).sex == "male"


@pytest.mark.parametrize("dropped", ["rate", "q"])
def test_one_quantity_is_enough_and_paths_keep_their_order(dropped):
    data = ml.load("denmark", ages=(60, 62))
    forecast = ml.CBD().fit(data).simulate(2, 2100, seed=1).unchecked()
    read = ml.Forecast.from_long(forecast.to_long().drop(columns=dropped)).unchecked()
    assert np.allclose(read.q, forecast.q)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: "forecast.csv", "read_csv"),
        (lambda t: t.drop(columns="path"), "columns path"),
        (lambda t: t[:0], "0 rows"),
        (lambda t: t[1:], "missing"),
        (lambda t: t.iloc[[1, *range(1, len(t))]], "repeated"),
        (lambda t: t[t.year != 2014], "missing"),
        (lambda t: t[t.age.isin([65, 75])], "skips the ages after 65"),
        (lambda t: t.assign(age=t.age + 0.5), "whole number"),
        (lambda t: t.assign(rate=-t.rate), "0 or more"),
        (lambda t: t.assign(rate="?", q=1000 * t.q), "between 0 and 1"),
    ],
)
def test_a_spoilt_table_is_refused(spoil, cause):
    with pytest.raises(ml.DataError, match=cause):
        ml.Forecast.from_long(spoil(simulated().to_long()))
