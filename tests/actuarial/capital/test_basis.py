"""The capital at the fund's own date and on its own table, and the risk margin."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")

AGES, STEPS = np.arange(60, 100), np.random.default_rng(1).normal(-0.02, 0.03, 20)
LOGS = -4.5 + 0.1 * (AGES[:, np.newaxis] - 60) + np.append(0, STEPS.cumsum())
NOISE = np.random.default_rng(2).normal(0, 1e-6, LOGS.shape)
#: Every log rate takes the same Gaussian steps, from 2000 to 2020.
WALK = ml.MortalityData.from_rates(pd.DataFrame(np.exp(LOGS + NOISE), AGES, range(2000, 2021)))
MODEL, AHEAD = ml.LeeCarter(errors="normal"), np.arange(19)
QUICK = {"n_paths": 400, "n_refits": 20, "seed": 1}


def fund(date=None, **columns):
    row = {"age": 70, "sex": "male", "amount": 1, "term": 20} | columns
    return ml.Portfolio(pd.DataFrame([row]), valuation_date=date)


def population_q(z):
    """Of a life aged 70 in 2027, if that year's step is z deviations out, after the refit."""
    m = np.exp(
        LOGS[10 + AHEAD, -1] + (7 + AHEAD) * STEPS.mean() + z * STEPS.std() * (1 + AHEAD / 21)
    )
    return m / (1 + m / 2)


@pytest.mark.parametrize("own_table", [False, True])
def test_a_later_year_has_one_years_risk_around_the_central_forecast(own_table):
    flat = ml.MortalityData.from_q(pd.DataFrame({2027: 0.05}, index=range(50, 131)))
    table = ml.generational(flat, 0.01) if own_table else None

    def annuity(z):
        q = population_q(z) * (0.05 * 0.99**AHEAD / population_q(0) if own_table else 1)
        return 1 + (1 - q).cumprod() @ 1.02 ** -(AHEAD + 1)

    result = ml.one_year_var(
        MODEL, WALK, fund("2026-12-31"), 0.02, table=table, n_refits=100, seed=1
    )
    assert result.year == 2027 and result.best_estimate == pytest.approx(annuity(0), rel=1e-5)
    mean = np.mean([annuity(z) for z in norm.ppf((np.arange(200) + 0.5) / 200)])
    assert abs(result.capital - (annuity(norm.ppf(0.005)) / mean - 1)) < 3 * result.error
    assert result.values.mean() == pytest.approx(mean, rel=5e-4)


@pytest.mark.slow
def test_the_best_estimate_is_the_funds_value_on_its_tables(danes, standard_table):
    members = {"age": [45, 72], "sex": ["female", "male"], "amount": 1, "retirement_age": 65}
    members = ml.Portfolio(pd.DataFrame(members | {"revaluation": "inflation"}))
    model, old = ml.Joint(ml.LeeCarter()), danes["male"].select(years=(2005, 2005))
    tables = {"deferred": standard_table, "pensioner": {"female": standard_table, "male": old}}
    options = {"year": 2027, "inflation": 0.02}
    result = ml.one_year_var(model, danes, members, 0.03, table=tables, **options, **QUICK)
    central = model.fit(list(danes.values())).project(100)
    women, men = (central["denmark", sex] for sex in danes)
    basis = {"female": ml.generational(standard_table, women), "male": ml.generational(old, men)}
    assert result.best_estimate == pytest.approx(
        members.value(basis, 0.03, **options).liability, 1e-5
    )
    assert result.values.mean() == pytest.approx(result.best_estimate, rel=0.005)
    assert 0.01 < result.capital < result.run_off < 0.15


def test_a_year_before_the_end_of_the_data_and_a_simulated_table_are_refused():
    with pytest.raises(ml.MortlibError, match="year is from 2021"):
        ml.one_year_var(MODEL, WALK, fund(), 0.02, year=2015)
    with pytest.raises(ml.MortlibError, match="has 5 paths"):
        ml.one_year_var(MODEL, WALK, fund(), 0.02, table=MODEL.fit(WALK).simulate(30, 5), **QUICK)


def test_the_risk_margin_pays_for_capital_that_runs_off_with_the_liability():
    curve = ml.YieldCurve([1, 20], [0.01, 0.04])
    result = ml.one_year_var(MODEL, WALK, fund(), curve, year=2027, **QUICK)
    prices, alive = curve.discount_factors(range(21)), np.append(1, (1 - population_q(0)).cumprod())
    left = np.array([alive[t:] @ prices[t:20] / prices[t] for t in range(20)])
    costs = result.amount * left / left[0] * prices[1:]
    assert result.risk_margin() == pytest.approx(0.06 * costs.sum(), rel=1e-5)
    tapered = 0.04 * costs @ np.maximum(0.9 ** np.arange(20), 0.25)
    assert result.risk_margin(0.04, taper=0.9, floor=0.25) == pytest.approx(tapered, rel=1e-5)
    assert result.risk_margin(capital=1, discount=0) == pytest.approx(
        0.06 * sum(left / left[0]), 1e-5
    )
    assert pickle.loads(pickle.dumps(result)).risk_margin() == result.risk_margin()
    with pytest.raises(ml.MortlibError, match=r"0\.06 for 6%"):
        result.risk_margin(6)


def test_without_level_risk_the_capital_is_that_of_a_certain_adjustment():
    unsure, sure = (
        ml.one_year_var(MODEL, WALK, fund(), 0.02, adjustment=ml.Adjustment(sd=sd), **QUICK)
        for sd in (0.1, 0)
    )
    assert unsure.rescaled("level risk", 0) == pytest.approx(sure.amount)
    assert unsure.rescaled("level risk", 1) == pytest.approx(unsure.amount) != sure.amount
    assert unsure.risks["level risk"] == unsure.parts["level"]


def test_a_claim_too_rare_to_be_drawn_gives_no_capital_and_says_so():
    cover = fund(age=60, amount=0, sum_assured=1e5, term=1)
    options = QUICK | {"adjustment": ml.Adjustment(factor=0.001), "idiosyncratic_risk": True}
    with pytest.warns(ml.MortlibWarning, match="claims are so rare"):
        result = ml.one_year_var(MODEL, WALK, cover, 0.02, **options)
    assert result.values == pytest.approx(0, abs=1e-9)
    assert result.amount == result.run_off == 0 and np.isfinite(result.summary()).all()


def test_the_capital_is_saved_with_its_assumptions(tmp_path):
    options = {"n_paths": 400, "n_refits": 20, "long_term_rate": 0.01}
    result = ml.one_year_var(MODEL, WALK, fund("2026-12-31"), 0.02, **options)
    result.save(tmp_path / "valuation.json", cost_of_capital=0.04)
    saved = ml.load_valuation(tmp_path / "valuation.json")
    about, figures = saved.capital["assumptions"], saved.capital["results"]
    assert (saved.liability, figures["risk_margin"]) == (
        result.best_estimate,
        result.risk_margin(0.04),
    )
    assert about["model_options"] == {"long_term_rate": 0.01}
    assert about["data"][0]["years"] == [2000, 2020]
    again = ml.one_year_var(MODEL, WALK, fund("2026-12-31"), 0.02, seed=about["seed"], **options)
    assert again.amount == figures["capital"]
