import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import mortlib as ml
from mortlib.actuarial.contracts.catastrophe_bond import BondRisk

REFERENCE = pd.Series({2002: 1.0})
ONE_YEAR = ml.CatastropheBond(term=1)


def lognormal_risk(n_paths=200_000, seed=0):
    paths = np.exp(np.random.default_rng(seed).normal(0, 0.15, n_paths))
    return ONE_YEAR.risk(pd.DataFrame({2004: paths}), REFERENCE)


RISK = lognormal_risk()


def test_one_factor_shifts_a_normal_law_by_lambda_standard_deviations():
    x = np.linspace(-3, 9, 7)
    loaded = ml.wang_transform(stats.norm.sf(x, 2, 3), 0.4)
    np.testing.assert_allclose(loaded, stats.norm.sf(x, 2 + 0.4 * 3, 3))


def test_two_factors_turn_a_normal_law_into_students():
    x = np.array([-np.inf, -1, 0, 2, np.inf])
    np.testing.assert_allclose(
        ml.wang_transform(stats.norm.sf(x), 0.4, df=5), stats.t.sf(x, 5, 0.4)
    )


@pytest.mark.parametrize(
    ("payoff", "losses"), [("sum", [0, 0.75, 1, 1]), ("max", [0, 0.5, 0.75, 1])]
)
def test_payoffs_by_hand(payoff, losses):
    ratios = [[1.0, 1.3, 0.9], [1.35, 1.4, 1.0], [1.45, 1.4, 1.4], [1.0, 1.0, 2.0]]
    paths = 0.004 * pd.DataFrame(ratios, columns=[2004, 2005, 2006])
    risk = ml.CatastropheBond(payoff=payoff).risk(paths, 0.004 * REFERENCE)
    np.testing.assert_allclose(risk.losses, losses, atol=1e-12)


def test_the_reference_level_may_come_from_each_path():
    bond = ml.CatastropheBond(
        attachment=1, exhaustion=2, term=1, reference_year=2030, first_year=2031
    )
    paths = pd.DataFrame({2030: [1.0, 2.0], 2031: [1.5, 2.5]})
    np.testing.assert_allclose(bond.risk(paths).losses, [0.5, 0.25])


def test_outcome_uses_the_years_there_are():
    outcome = ml.CatastropheBond().outcome(pd.Series({2002: 2, 2003: 9, 2004: 2.7, 2005: 2.8}))
    np.testing.assert_allclose(outcome, [[1.35, 0.25, 0.25], [1.4, 0.5, 0.75]])


def test_the_par_condition_of_the_swiss_re_bond():
    assert 1 - ml.CatastropheBond().break_even_loss(0.01) == pytest.approx(0.958938, abs=1e-6)


@given(st.floats(0, 0.1), st.integers(1, 10), st.floats(0, 0.05))
def test_cash_flows_discount_to_par(rate, term, spread):
    principal = 1 - ml.CatastropheBond(term=term, spread=spread).break_even_loss(rate)
    discount = (1 + rate / 4) ** -np.arange(1.0, 4 * term + 1)
    assert (rate + spread) / 4 * discount.sum() + principal * discount[-1] == pytest.approx(1)


@pytest.mark.parametrize("df", [None, 6])
def test_losses_against_quadrature(df):
    def loaded(share, price, law):
        return law.cdf(price - np.log(1.3 + 0.2 * share) / 0.15)

    law = stats.norm if df is None else stats.t(df)
    for (value, error), exact in (
        (RISK.attachment_probability, loaded(0, 0, stats.norm)),
        (RISK.expected_loss, integrate.quad(loaded, 0, 1, (0, stats.norm))[0]),
        (RISK.loaded_loss(0.45, df=df), integrate.quad(loaded, 0, 1, (0.45, law))[0]),
    ):
        assert abs(value - exact) < 4 * error < 0.1 * exact


def test_monte_carlo_errors_match_the_scatter_between_runs():
    risks = [lognormal_risk(5000, seed) for seed in range(200)]
    for figure in (
        lambda risk: risk.expected_loss,
        lambda risk: risk.spread(0.45),
        lambda risk: risk.price_of_risk(df=6),
    ):
        values, errors = np.transpose([figure(risk) for risk in risks])
        assert errors.mean() == pytest.approx(values.std(), rel=0.2)


@given(st.floats(-2, 2), st.sampled_from([None, 3, 9]), st.floats(0, 0.08))
def test_spread_and_price_of_risk_are_inverses(price, df, rate):
    losses = RISK.losses[:5000]
    spread = BondRisk(ONE_YEAR, losses).spread(price, rate=rate, df=df).value
    priced = BondRisk(ml.CatastropheBond(term=1, spread=spread), losses)
    assert priced.price_of_risk(rate=rate, df=df).value == pytest.approx(price, abs=1e-6)


def test_the_price_of_risk_rises_with_interest_as_the_thesis_proves():
    prices = RISK.rate_sensitivity([0.01, 0.02, 0.045], df=6)["price of risk"]
    assert (np.diff(prices) > 0).all()


def test_no_loss_gives_no_number():
    risk = BondRisk(ONE_YEAR, np.zeros(1000))
    for figure in (lambda: risk.expected_loss, lambda: risk.spread(0.4), risk.price_of_risk):
        with pytest.raises(ml.NoPriceError, match="None of the 1,000 paths"):
            figure()


@pytest.mark.parametrize("losses", [[0, 0, 0.001], [0.5, 0.6, 1]])
def test_no_root_gives_no_number(losses):
    with pytest.raises(ml.NoPriceError, match="No price of risk"):
        BondRisk(ONE_YEAR, np.array(losses)).price_of_risk()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ml.CatastropheBond(attachment=1.5, exhaustion=1.3), "above attachment"),
        (lambda: ml.CatastropheBond(spread=135), "yearly share"),
        (lambda: ml.CatastropheBond(term=0), "term"),
        (lambda: ml.CatastropheBond(first_year=2002), "first_year"),
        (lambda: ml.CatastropheBond(payoff="maximum"), "'max'"),
        (lambda: ONE_YEAR.risk(pd.DataFrame({2003: [1.0]}), REFERENCE), "year 2004"),
        (lambda: ONE_YEAR.risk(pd.DataFrame({2004: [np.nan]}), REFERENCE), "NaN"),
        (lambda: ONE_YEAR.outcome(pd.Series({2004: 1.0})), "reference year 2002"),
        (
            lambda: ONE_YEAR.risk(pd.DataFrame({2004: [1.0]}).rename_axis("year"), REFERENCE),
            "paths by years",
        ),
        (lambda: ONE_YEAR.outcome(REFERENCE), "none of the years"),
        (lambda: RISK.price_of_risk(rate=2), "rate"),
        (lambda: RISK.spread(0.4, df=0), "df"),
        (lambda: ml.wang_transform(1.2, 0), "between 0 and 1"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ml.MortlibError, match=cause):
        call()
