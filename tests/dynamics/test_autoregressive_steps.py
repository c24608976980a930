import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

import mortlib as ml
from mortlib.dynamics.autoregressive_steps import AutoregressiveSteps


def cohort_effect(shocks, phi):
    return pd.Series(lfilter([1], [1, -phi], shocks).cumsum())


def test_the_normal_cohort_process_is_an_autoregression_of_the_steps():
    cohort = cohort_effect(np.random.default_rng(1).normal(0.01, 0.03, 80), -0.4)
    ours, theirs = AutoregressiveSteps().fit(cohort), AutoReg(np.diff(cohort), 1).fit()
    assert ours.autoregression == pytest.approx(theirs.params[1])
    assert (ours.loglik, ours.n_params, ours.n_obs) == (pytest.approx(theirs.llf), 3, 78)


def test_a_heavy_tailed_cohort_process_is_recovered():
    shocks = 0.01 + 0.02 * np.random.default_rng(1).standard_t(3, 4000)
    fit = AutoregressiveSteps(innovations="t").fit(cohort_effect(shocks, 0.5))
    assert fit.sound and fit.autoregression == pytest.approx(0.5, abs=0.03)
    assert fit.law.parameters["nu"] == pytest.approx(3, abs=0.4)
    assert fit.law.mean == pytest.approx(0.01 / (1 - 0.5), abs=0.002)


def test_no_shock_spans_a_missing_cohort():
    cohort = cohort_effect(np.random.default_rng(1).normal(size=20), 0.2)
    cohort[10] = np.nan
    assert AutoregressiveSteps().fit(cohort).shocks.index.tolist() == [
        *range(2, 10),
        *range(13, 20),
    ]
    with pytest.raises(ml.DataError, match="consecutive cohorts"):
        AutoregressiveSteps().fit(cohort[:14].where(cohort.index[:14] != 4))
