import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import ndtri

from mortlib import MortlibError
from mortlib.laws.copulas import Copula, fit_copula
from mortlib.laws.copulas.correlations import PATTERNS, kendall_correlation, minimum_pattern

MATRIX = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
RISING = np.linspace(0.1, 0.8, 50)


def scores(matrix, size, df=np.inf, seed=1):
    return ndtri(Copula(matrix, df).sample(size, seed))


def test_densities_agree_with_scipy():
    u = np.random.default_rng(1).random((20, 3))
    x, y = stats.norm.ppf(u), stats.t.ppf(u, 4)
    normal = stats.multivariate_normal(cov=MATRIX).logpdf(x) - stats.norm.logpdf(x).sum(axis=1)
    t = stats.multivariate_t(shape=MATRIX, df=4).logpdf(y) - stats.t.logpdf(y, 4).sum(axis=1)
    assert Copula(MATRIX).logpdf(u) == pytest.approx(normal)
    assert Copula(MATRIX, 4).logpdf(u) == pytest.approx(t)


def test_kendall_agrees_with_scipy_even_with_ties():
    sample = scores(MATRIX, 60).round(1)
    tau = stats.kendalltau(sample[:, 0], sample[:, 2]).statistic
    assert kendall_correlation(sample)[0, 2] == pytest.approx(np.sin(np.pi * tau / 2))


@given(st.lists(st.floats(-2, 2), min_size=1, max_size=8))
def test_any_partial_correlations_give_a_positive_definite_minimum_pattern(free):
    factor = PATTERNS["minimum"].factor(np.array(free))
    w = np.tanh(free)
    rho = 1 - (1 - w) * np.append(1, np.cumprod(1 - w**2)[:-1])
    assert factor @ factor.T == pytest.approx(minimum_pattern(rho))
    assert np.diag(factor).min() > 0


@pytest.mark.parametrize("method", ["likelihood", "kendall"])
def test_an_unstructured_t_copula_is_recovered(method):
    fit = fit_copula(scores(MATRIX, 1500, df=5), "t", method=method)
    assert fit.sound and fit.n_params == 4
    assert fit.copula.correlation == pytest.approx(MATRIX, abs=0.08)
    assert fit.copula.df == pytest.approx(5, abs=1.5)


@pytest.mark.parametrize(("family", "df"), [("gaussian", np.inf), ("t", 6)])
def test_the_minimum_pattern_is_recovered_on_51_variables(family, df):
    fit = fit_copula(scores(minimum_pattern(RISING), 1000, df), family, pattern="minimum")
    assert fit.sound
    assert fit.copula.correlation[:-1, -1] == pytest.approx(RISING, abs=0.07)
    assert fit.copula.df == pytest.approx(df, rel=0.15)


def test_the_likelihood_has_a_maximum_with_more_variables_than_rows():
    truth = Copula(minimum_pattern(RISING))
    u = truth.sample(49, seed=1)
    fit = fit_copula(ndtri(u), pattern="minimum")
    assert fit.sound and np.linalg.eigvalsh(fit.estimate)[0] > 0
    assert fit.loglik == pytest.approx(fit.copula.logpdf(u).sum())
    assert fit.loglik > truth.logpdf(u).sum()
    with pytest.raises(MortlibError, match='pattern="minimum"'):
        fit_copula(ndtri(u))
    repaired = fit_copula(ndtri(u), method="kendall")
    assert repaired.degenerate and np.linalg.eigvalsh(repaired.estimate)[0] < 0


@pytest.mark.parametrize("seed", range(3))
def test_few_rows_of_noise_do_not_lead_to_a_spike(seed):
    fit = fit_copula(scores(np.eye(51), 20, seed=seed), pattern="minimum")
    assert fit.sound and "held at" in fit.message
    assert np.linalg.eigvalsh(fit.estimate)[0] > 0.1


def test_enough_rows_recover_a_negative_correlation():
    fit = fit_copula(scores(minimum_pattern([0.2, -0.6]), 1000), pattern="minimum")
    assert fit.estimate[:-1, -1] == pytest.approx([0.2, -0.6], abs=0.07)


def test_the_maximum_is_that_of_a_plain_search():
    x = scores(minimum_pattern([0.3, 0.6]), 40)

    def loss(rho):
        joint = stats.multivariate_normal(cov=minimum_pattern(rho)).logpdf(x).sum()
        return stats.norm.logpdf(x).sum() - joint

    plain = optimize.minimize(loss, [0.3, 0.6], method="Nelder-Mead")
    assert fit_copula(x, pattern="minimum").loglik == pytest.approx(-plain.fun, abs=1e-5)


def test_the_averaged_pattern_averages_each_row():
    x = scores(MATRIX, 50)
    pairs = fit_copula(x, method="kendall").estimate
    averaged = fit_copula(x, pattern="minimum", method="kendall").estimate
    assert averaged == pytest.approx(minimum_pattern([pairs[0, 1:].mean(), pairs[1, 2]]))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_identical_variables_are_not_sound(pattern):
    x = scores(MATRIX, 40)
    assert not fit_copula(x[:, [0, 1, 1]], pattern=pattern).sound


def test_refusals():
    for row in ([0, 0.5], [0.2, 0.3, 0.4]):
        with pytest.raises(MortlibError, match="rows of 2 probabilities"):
            Copula(np.eye(2)).logpdf(row)
    with pytest.raises(MortlibError, match="positive definite"):
        Copula(minimum_pattern([0.9, -0.9]))
    with pytest.raises(MortlibError, match="finite values"):
        fit_copula(np.full((20, 2), np.nan))
    with pytest.raises(MortlibError, match="Unknown copula"):
        fit_copula(scores(MATRIX, 20), "clayton")
