"""The Cox process: the marginal likelihood against quadrature, and the slides' lower bound."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import mortlib as ml
from mortlib.laws import GeneralizedHyperbolic, JumpDiffusion, Normal
from mortlib.models.apc.cells import PoissonCells
from mortlib.models.apc.cox import COX_LAWS, CoxCells
from mortlib.studies._shared.error_tests import log_rate_errors

POISSON = ml.RenshawHaberman(cohort_trend="zero")
LAWS = {
    "normal": Normal(0.0, 0.03**2),
    "narrow": Normal(0.0, 0.001**2),
    "jd": JumpDiffusion(sigma=0.01, intensity=0.1, jump_mean=0.05, jump_sd=0.06),
    "nig": GeneralizedHyperbolic(lam=-0.5, chi=0.3, psi=0.3, mu=-0.01, dispersion=1e-3, gamma=0.01),
    "vg": GeneralizedHyperbolic(lam=2, chi=0, psi=4, mu=0.01, dispersion=1e-3, gamma=-0.01),
    "vg with a pole": GeneralizedHyperbolic(lam=0.4, chi=0, psi=0.8, dispersion=1e-3),
}


def by_quad(law, deaths, expected):
    """Over the cube root of the distance from the law's peak, which removes any pole there."""
    peak = law.parameters["mu"]

    def integrand(root):
        error = peak + root**3
        mean = expected * math.exp(error)
        poisson = math.exp(deaths * math.log(mean) - mean - math.lgamma(deaths + 1))
        return 3 * root**2 * float(law.pdf(error)) * poisson

    spike = np.log((deaths + 0.5) / expected) + np.array([-4, 0, 4]) / np.sqrt(deaths + 1)
    edges = np.cbrt(np.sort(np.clip([-2, 0, *(spike - peak), 2], -2, 2)))
    return np.log(sum(integrate.quad(integrand, *ends, epsrel=1e-6)[0] for ends in pairwise(edges)))


@pytest.fixture(scope="module")
def stormy(surface):
    """Deaths whose rates have NIG errors with a standard deviation of 4%."""
    truth = surface(20, 50)
    law = stats.norminvgauss(0.6, 0, scale=0.04 * np.sqrt(0.6))
    return truth.counts(2e5, law.rvs(truth.logs.shape, truth.rng))


@pytest.mark.parametrize("name", LAWS)
def test_the_marginal_likelihood_agrees_with_quad(name):
    deaths = np.array([[0.0, 3, 250, 10_000, 10_400, 60_000]])
    expected = np.array([[2.0, 1, 200, 10_000, 10_000, 61_000]])
    counts = PoissonCells(deaths, expected, np.ones((1, 6)))
    ours = CoxCells(counts, LAWS[name]).slopes(np.zeros((1, 6))).loglik + counts.constant
    theirs = sum(by_quad(LAWS[name], *cell) for cell in zip(deaths[0], expected[0], strict=True))
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_the_slopes_are_the_derivatives_of_the_marginal_likelihood():
    counts = PoissonCells(np.array([[540.0]]), np.array([[500.0]]), np.ones((1, 1)))
    below, at, above = (
        CoxCells(counts, LAWS["nig"]).slopes(np.full((1, 1), shift)) for shift in (-1e-3, 0, 1e-3)
    )
    assert at.score.item() == pytest.approx((above.loglik - below.loglik) / 2e-3, rel=1e-3)
    assert at.curvature.item() == pytest.approx((below.score - above.score).item() / 2e-3, rel=1e-3)


@pytest.mark.slow
def test_the_true_likelihood_finds_the_law_of_the_errors(stormy):
    poisson = POISSON.fit(stormy)
    fits = {law: replace(POISSON, cox=law).fit(stormy) for law in COX_LAWS}
    assert [fit.n_params - poisson.n_params for fit in fits.values()] == [1, 4, 3, 3]
    for law, fit in fits.items():
        assert fit.sound and fit.error_law.mean == pytest.approx(0, abs=1e-12)
        assert np.sqrt(fit.error_law.cov) == pytest.approx(0.04, rel=0.2)
        assert fit.bic < (poisson if law == "normal" else fits["normal"]).bic - 20


def test_the_fit_reports_the_likelihood_of_its_own_rates_and_law(stormy):
    fit = replace(POISSON, cox="normal").fit(stormy)
    errors = np.linspace(-0.5, 0.5, 1001)
    expected = (fit.rates * stormy.exposures).to_numpy()[..., None] * np.exp(errors)
    given = stats.poisson.pmf(stormy.deaths.to_numpy()[..., None], expected)

    def loglik(sd):
        return np.log(integrate.trapezoid(given * stats.norm.pdf(errors, 0, sd), errors)).sum()

    sd = np.sqrt(fit.error_law.cov)
    assert fit.loglik == pytest.approx(loglik(sd), abs=0.01)
    assert max(loglik(0.98 * sd), loglik(1.02 * sd)) < fit.loglik


def test_plain_poisson_deaths_leave_no_error_and_the_fit_says_so(surface):
    data = surface().counts(2e4)
    fit = replace(POISSON, cox="nig").fit(data)
    assert fit.loglik == pytest.approx(POISSON.fit(data).loglik, abs=0.1)
    assert "variance is zero" in fit.message


@pytest.mark.parametrize("law", COX_LAWS)
def test_the_slides_iteration_ends_at_a_fixed_point_of_their_theorem(stormy, law):
    fit = replace(POISSON, cox=law, cox_method="bound").fit(stormy)
    mgf, _ = integrate.quad(lambda y: np.exp(y) * fit.error_law.pdf(y), -2, 2, points=[0])
    deaths, expected = stormy.deaths, fit.rates * stormy.exposures
    theorem = stats.poisson.logpmf(deaths, expected) - (mgf - 1) * expected.to_numpy()
    assert fit.sound and fit.loglik == pytest.approx(theorem.sum(), abs=0.5)
    # Neither their update of alpha nor a new fit of the law moves anything.
    np.testing.assert_allclose(mgf * expected.sum(axis=1), deaths.sum(axis=1), rtol=1e-6)
    errors = log_rate_errors(fit)
    assert (
        fit.error_law.logpdf(errors).sum() > ml.fit_law(errors, law, zero_mean=True).loglik - 0.01
    )
    assert fit.loglik < POISSON.fit(stormy).loglik


@pytest.mark.parametrize(
    "options",
    [
        {"cox": "t"},
        {"cox": "nig", "errors": "binomial"},
        {"cox_method": "slides"},
        {"cox_method": "bound"},
    ],
)
def test_impossible_cox_models_are_refused(options):
    with pytest.raises(ml.MortlibError, match=r"[Cc]ox"):
        ml.RenshawHaberman(**options)
