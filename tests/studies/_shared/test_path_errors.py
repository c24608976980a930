"""The papers' backtest."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import mortlib as ml
from mortlib.studies._shared.error_tests import ABRIDGED_AGES
from mortlib.studies._shared.path_errors import backtest_table, percentage_errors


@pytest.fixture(scope="module")
def us():
    data = ml.load("us-ssa").group_ages(ABRIDGED_AGES)
    return ml.LeeCarter(errors="normal").fit(data.select(years=(1900, 1999))), data


def test_a_million_paths_take_little_memory_and_give_the_closed_form(us):
    fit, data = us
    tracemalloc.start()
    errors = percentage_errors(fit, data, horizon=8, n_paths=1_000_000, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(errors) == 1_000_000 and peak < 100e6

    logs, steps, ahead = np.log(data.rates.to_numpy()[:, -8:]), fit.walk.steps.k, np.arange(1, 9)
    centre = np.outer(fit.beta.k, fit.period.k[1999] + ahead * steps.mean())
    bias = fit.alpha.to_numpy()[:, None] + centre - logs
    sd = np.outer(fit.beta.k.abs(), steps.std(ddof=0) * np.sqrt(ahead))
    # The means of |X| and of |exp(X) - 1|, for a normal X.
    on_logs = stats.foldnorm.mean(np.abs(bias) / sd, scale=sd) / -logs
    signed = 2 * stats.norm.cdf([bias / sd + sd, bias / sd]) - 1
    on_rates = np.exp(bias + sd**2 / 2) * signed[0] - signed[1]
    np.testing.assert_allclose(errors.mean(), [100 * on_logs.mean(), 100 * on_rates.mean()], 1e-3)


@pytest.mark.parametrize("kind", [ml.RenshawHaberman, ml.M7])
def test_other_models_are_scored_cell_by_cell_where_there_are_deaths(kind):
    denmark = ml.load("denmark", sex="female", ages=(65, 79), years=(1990, 2012))
    fit = kind().fit(denmark.select(years=(None, 2008)))
    deaths = denmark.deaths.copy()
    deaths.loc[70, 2010], deaths.loc[75, 2012] = 0, np.nan
    data = ml.MortalityData.from_counts(deaths, denmark.exposures, sex="female")
    outcome = data.rates.loc[:, 2009:].replace(0, np.nan).to_numpy()
    rates = fit.simulate(4, 300, seed=1).rates
    expected = [np.log(rates) / np.log(outcome), rates / outcome]
    errors = percentage_errors(fit, data, horizon=4, n_paths=300, seed=1)
    np.testing.assert_allclose(errors.T, 100 * np.nanmean(np.abs(np.array(expected) - 1), (2, 3)))


def test_the_table_has_no_mean_on_rates_under_a_power_tail(us):
    fit, data = us
    fits = {"normal": fit, "t": fit.with_innovations("t")}
    table = backtest_table(fits, data, horizon=8, n_paths=2001, seed=1)
    errors = percentage_errors(fit, data, horizon=8, n_paths=2001, seed=1)["rates"]
    expected = [errors.mean(), *errors.quantile([0.5, 0.9, 0.95])]
    np.testing.assert_allclose(table.loc["normal", "rates"], expected)
    assert table.isna().sum().sum() == 1 and np.isnan(table["rates", "mean"]["t"])


def test_a_backtest_needs_later_years(us):
    with pytest.raises(ml.DataError, match="no rates for 2000 to 2007"):
        percentage_errors(us[0], us[0].data, horizon=8, n_paths=10)


def test_tabulated_errors_are_those_of_each_path_even_far_in_a_tail(us):
    fit, data = us[0].with_innovations("t"), us[1]
    index = fit.walk.paths(8, 10_000, np.random.default_rng(1)).transpose(0, 2, 1)
    logs = fit.alpha.to_numpy()[:, None] + fit.beta.to_numpy() @ index
    exact = 100 * np.abs(logs / np.log(data.rates.to_numpy()[:, -8:]) - 1).mean(axis=(1, 2))
    errors = percentage_errors(fit, data, horizon=8, n_paths=10_000, seed=1)
    np.testing.assert_allclose(errors["log rates"], exact, rtol=2e-3)
