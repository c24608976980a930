"""The martingale property, with shocks so large that any flaw in the correction shows."""

import numpy as np
import pytest

from mortlib.laws.copulas import Copula
from mortlib.laws.copulas.correlations import minimum_pattern
from mortlib.laws.tweedie import Tweedie
from mortlib.models.olivier_smith.correction import CORRECTIONS, by_newton, by_regression
from mortlib.models.olivier_smith.joint import ShockLaw
from mortlib.models.olivier_smith.simulation import ForwardPaths

FORCES = np.linspace(0.1, 0.5, 6)
ROWS = np.arange(6)
VARIANCES = np.linspace(0.02, 0.06, 6)
MATRIX = minimum_pattern(np.linspace(0.3, 0.8, 5))


def common(power, variance=0.02):
    return ShockLaw((Tweedie(power, 1, variance),) * 6, None)


def joined(power, copula, variances=VARIANCES):
    return ShockLaw(tuple(Tweedie(power, 1, v) for v in variances), copula)


MODELS = {
    "1": common(2),
    **{f"2, power {power}": common(power) for power in (0, 1, 1.5, 3)},
    "3, independent": joined(2, Copula(np.eye(6))),
    "3, Gaussian": joined(2, Copula(MATRIX)),
    "3, t": joined(2, Copula(MATRIX, 4)),
    "3, t, normal marginals": joined(0, Copula(MATRIX, 4), VARIANCES / 2),
    "3, inverse Gaussian marginals": joined(3, Copula(MATRIX)),
}


def errors_in_survival(law, correction, n_paths, only=0):
    """Mean realized survival less today's, at each maturity, in standard errors."""
    surface = np.repeat(FORCES[:, np.newaxis], 6, axis=1)
    draw = ForwardPaths(surface, law, CORRECTIONS[correction], only)
    q = draw(range(n_paths), np.random.default_rng(1))
    alive = np.cumprod(1 - q[:, ROWS, ROWS], axis=1)
    return (alive.mean(axis=0) - np.exp(-FORCES.cumsum())) / alive.std(axis=0) * np.sqrt(n_paths)


@pytest.mark.parametrize("name", MODELS)
def test_survival_is_a_martingale_only_with_the_correction(name):
    assert np.abs(errors_in_survival(MODELS[name], "regression", 50_000)).max() < 3.5
    assert errors_in_survival(MODELS[name], "none", 50_000)[-1] > 10


def test_newtons_method_gives_a_martingale_on_every_path():
    law = joined(2, Copula(MATRIX, 4), 2 * VARIANCES)
    assert np.abs(errors_in_survival(law, "newton", 600)).max() < 3.5
    assert errors_in_survival(law, "none", 600)[-1] > 3.5


@pytest.mark.parametrize("solve", [by_newton, by_regression])
def test_one_year_on_independent_exact_draws(solve):
    copula, shapes = Copula(MATRIX, 4), 1 / VARIANCES
    marginals = [Tweedie(2, 1, 1 / shape) for shape in shapes]
    u = copula.sample(100_000, seed=2)
    shocks = np.transpose([law.ppf(column) for law, column in zip(marginals, u.T, strict=True)])
    weights = solve(FORCES[:, np.newaxis], ROWS, joined(2, copula))[:, 0]
    alive, today = np.exp(-shocks @ weights), np.exp(-FORCES.sum())
    # The shocks' known mean, as a control variate, removes most of the Monte Carlo error.
    sharpened = alive + today * ((shocks - 1) @ weights)
    assert sharpened.mean() == pytest.approx(today, rel=1e-3)
    assert np.exp(-shocks @ FORCES).mean() > 1.03 * today


def test_model_2_with_power_2_is_the_papers_model_1():
    alpha, p = 50, np.exp(-FORCES)
    before = np.append(1, p.cumprod()[:-1])
    b = -alpha * before ** (-1 / alpha) * (p ** (-1 / alpha) - 1) / np.log(p)
    weights = by_regression(FORCES[:, np.newaxis], ROWS, common(2, 1 / alpha))
    assert weights[:, 0] / FORCES == pytest.approx(b)


@pytest.mark.parametrize("power", [0, 1.5, 3])
def test_model_2_is_the_papers_formula(power):
    variance, a = 0.02, (power - 2) / (power - 1)
    # The paper's additive form, with mean one and this variance.
    theta, lam = (a - 1) / variance, variance ** (a - 1)
    kappa = (a - 1) / a * (theta / (a - 1)) ** a
    inverse = (a - 1) * (a / (a - 1) * (kappa - np.append(0, FORCES.cumsum()) / lam)) ** (1 / a)
    weights = by_regression(FORCES[:, np.newaxis], ROWS, common(power, variance))
    assert weights[:, 0] == pytest.approx(-np.diff(inverse))


@pytest.mark.parametrize("power", [0, 2, 3])
@pytest.mark.parametrize("solve", [by_newton, by_regression])
def test_model_3_with_total_dependence_is_model_2(power, solve):
    tied = joined(power, Copula(minimum_pattern(np.full(5, 1 - 1e-8))), np.full(6, 0.02))
    forces = FORCES[:, np.newaxis]
    expected = by_regression(forces, ROWS, common(power))
    assert solve(forces, ROWS, tied) == pytest.approx(expected, rel=2e-4)


def test_simulated_marginals_have_the_laws_quantiles():
    law, levels = MODELS["3, t"], [0.01, 0.5, 0.99]
    shocks = law.sample(200_000, np.random.default_rng(1), ROWS)
    assert np.quantile(shocks[-1], levels) == pytest.approx(law.marginals[-1].ppf(levels), rel=0.01)
    assert np.cov(shocks) == pytest.approx(law.covariance, rel=0.04)


@pytest.mark.parametrize(
    "law", [common(2, 0.9), common(0, 0.2), joined(3, Copula(MATRIX), [1] * 6)]
)
def test_wild_shocks_still_give_probabilities(law):
    draw = ForwardPaths(np.full((6, 30), 0.4), law, by_regression)
    q = draw(range(300), np.random.default_rng(1))
    assert np.all((q >= 0) & (q <= 1))
