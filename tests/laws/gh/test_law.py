import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from mortlib import MortlibError
from mortlib.laws import GeneralizedHyperbolic as GH

MU, GAMMA = np.array([0.1, -0.2]), np.array([0.4, -0.3])
DISPERSION = np.array([[1.0, -0.6], [-0.6, 0.8]])


def exact_logpdf(law, x):
    """Equation (8) of Ahmadi and Gaillardetz (2014), with its exponent mended."""
    with mpmath.workdps(150):
        lam, d = mpmath.mpf(law.lam), law.dim
        chi, psi = (mpmath.mpf(value or "1e-900") for value in (law.chi, law.psi))
        sigma = mpmath.matrix(np.atleast_2d(law.dispersion).tolist())
        point, mu, gamma = (mpmath.matrix(np.ravel(v).tolist()) for v in (x, law.mu, law.gamma))
        z = point - mu
        a, b = chi + (z.T * sigma**-1 * z)[0], psi + (gamma.T * sigma**-1 * gamma)[0]
        order = lam - d / 2
        ratio = mpmath.besselk(order, mpmath.sqrt(a * b)) / mpmath.besselk(
            lam, mpmath.sqrt(chi * psi)
        )
        constant = (psi / chi) ** (lam / 2) / mpmath.sqrt((2 * mpmath.pi) ** d * mpmath.det(sigma))
        return float(
            mpmath.log(constant * ratio * (a / b) ** (order / 2)) + (z.T * sigma**-1 * gamma)[0]
        )


SHAPES = [
    (-0.5, 1, 5),
    (1.3, 0.2, 2),
    (-1.2, 2.4, 0),
    (0.7, 0, 1.4),
    (-0.5, 1e9, 1e9),
    (200.2, 1e-3, 400),
]


@pytest.mark.parametrize(("lam", "chi", "psi"), SHAPES)
def test_log_density_matches_mpmath_into_the_far_tails(lam, chi, psi):
    for gamma in (0.0, 0.6):
        law = GH(lam=lam, chi=chi, psi=psi, mu=0.1, dispersion=1.7, gamma=gamma)
        x = [-1e60, -1e5, 0.100001, 2.0, 1e5, 1e30, 1e60]
        assert law.logpdf(x) == pytest.approx([exact_logpdf(law, v) for v in x], rel=1e-10)
    law = GH(lam=lam, chi=chi, psi=psi, mu=MU, dispersion=DISPERSION, gamma=GAMMA)
    x = [[0.0, 0.0], [3.0, -2.0], [-1e6, 4e5]]
    assert law.logpdf(x) == pytest.approx([exact_logpdf(law, v) for v in x], rel=1e-10)


@given(
    lam=st.floats(-4, 4),
    alpha=st.floats(0.5, 4),
    lean=st.floats(-0.9, 0.9),
    delta=st.floats(0.2, 3),
)
def test_alpha_beta_parameters_match_scipy_and_convert_back(lam, alpha, lean, delta):
    given = {"lam": round(lam, 3), "alpha": alpha, "beta": lean * alpha, "delta": delta, "mu": 0.5}
    law = GH.from_alpha_beta(**given)
    expected = stats.genhyperbolic(law.lam, alpha * delta, lean * alpha * delta, 0.5, delta)
    x = np.array([-3, 0.2, 4])
    assert law.logpdf(x) == pytest.approx(expected.logpdf(x), abs=1e-9)
    ours = [law.mean, law.cov, law.skewness, law.excess_kurtosis]
    assert ours == pytest.approx(expected.stats("mvsk"), rel=1e-6, abs=1e-9)
    assert law.to_alpha_beta() == pytest.approx(given | {"structure": 1})


def test_conversion_keeps_the_law_and_can_centre_it():
    law = GH(lam=0.3, chi=2, psi=0.5, mu=MU, dispersion=DISPERSION, gamma=GAMMA)
    converted = law.to_alpha_beta()
    assert np.linalg.det(converted["structure"]) == pytest.approx(1)
    assert GH.from_alpha_beta(**converted).logpdf([1, 2]) == pytest.approx(law.logpdf([1, 2]))
    assert GH.from_alpha_beta(lam=2, alpha=3, beta=1, delta=0).mean == pytest.approx(0)
    assert GH.from_alpha_beta(lam=-2, alpha=0.3, beta=-0.3, delta=1).parameters["nu"] == 4
    with pytest.raises(MortlibError, match="alpha must be"):
        GH.from_alpha_beta(lam=1, alpha=1, beta=2, delta=1)
    with pytest.raises(MortlibError, match="no mean"):
        GH.from_alpha_beta(lam=-0.5, alpha=1, beta=1, delta=1)


@pytest.mark.parametrize(
    ("lam", "chi", "psi"), [(-0.5, 1e14, 1e14), (-5e13, 1e14, 0), (5e13, 0, 1e14)]
)
def test_gaussian_limit(lam, chi, psi):
    law, x = GH(lam=lam, chi=chi, psi=psi), np.array([-8.0, 0, 1, 5])
    assert law.logpdf(x) == pytest.approx(stats.norm.logpdf(x), abs=1e-10)
    assert law.cdf(x) == pytest.approx(stats.norm.cdf(x), rel=1e-9, abs=0)
    assert law.char_fn(1.5) == pytest.approx(np.exp(-(1.5**2) / 2))
    assert [law.cov, law.excess_kurtosis] == pytest.approx([1, 0], abs=1e-10)
    assert law.precision_weights(x) == pytest.approx(1)


@pytest.mark.parametrize("nu", [0.3, 1, 4.5])
def test_t_limit(nu):
    x = np.array([-1e4, -2, 0, 7])
    for law in (GH.student_t(nu), GH(lam=-nu / 2, chi=nu, psi=1e-120, gamma=1e-120)):
        assert law.logpdf(x) == pytest.approx(stats.t.logpdf(x, nu))
        assert law.cdf(x) == pytest.approx(stats.t.cdf(x, nu), rel=1e-9, abs=0)
        assert law.precision_weights(x) == pytest.approx((nu + 1) / (nu + x**2))
    law = GH.student_t(nu, mu=MU, dispersion=DISPERSION)
    assert law.logpdf([1, 2]) == pytest.approx(
        stats.multivariate_t(MU, DISPERSION, nu).logpdf([1, 2])
    )


def test_laplace_and_gamma_limits():
    x = np.array([-600.0, -1, 0, 3])
    for chi in (0, 1e-40):
        law = GH(lam=1, chi=chi, psi=1)
        assert law.logpdf(x) == pytest.approx(stats.laplace.logpdf(x))
        assert law.cdf(x) == pytest.approx(stats.laplace.cdf(x), rel=1e-9, abs=0)
    one_sided, x = GH(lam=3, chi=0, psi=2, gamma=1, dispersion=1e-14), [0.1, 2, 30]
    assert one_sided.logpdf(x) == pytest.approx(stats.gamma.logpdf(x, 3))
    assert one_sided.sf(x) == pytest.approx(stats.gamma.sf(x, 3), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "law",
    [
        GH(lam=0.2, chi=0, psi=0.4, gamma=0.3),
        GH(lam=0.6, chi=0, psi=1.2, gamma=-0.3),
        GH(lam=-0.4, chi=0.8, psi=0, gamma=0.5),
        GH(lam=-0.5, chi=1e4, psi=1e4, mu=-100, gamma=100, dispersion=1e-2),
    ],
    ids=["pole", "cusp", "no mean", "nearly one-sided"],
)
def test_cdf_of_awkward_laws_matches_the_mixture_integral(law):
    def mixture(x):
        def integrand(s):
            w = np.exp(s)
            given = stats.norm.cdf((x - law.mu - law.gamma * w) / np.sqrt(w * law.dispersion))
            return given * np.exp(law.mixing.logpdf(w) + s)

        s = np.linspace(-1, 1, 20_001) * min(
            150, 40 / law.mixing.kappa**0.5 + 300 / law.mixing.kappa
        )
        return integrate.trapezoid(integrand(s), s)

    x = [-2.0, 0.0, 1e-6, 1.5]
    assert law.cdf(x) == pytest.approx([mixture(v) for v in x], abs=1e-10)


def test_a_pole_has_infinite_density_and_finite_weight():
    law = GH(lam=0.4, chi=0, psi=1)
    assert law.logpdf(0) == np.inf
    assert np.isfinite(law.precision_weights(0))


def test_moments_that_do_not_exist():
    assert np.isnan(GH.student_t(1).mean)
    assert (GH.student_t(1.5).mean, GH.student_t(1.5).cov) == (0, np.inf)
    assert (GH.student_t(3.5).skewness, GH.student_t(3.5).excess_kurtosis) == (0, np.inf)
    skew_t = GH(lam=-1.5, chi=3, psi=0, gamma=-1)
    assert (skew_t.mean, skew_t.cov) == (pytest.approx(-3), np.inf)
    assert (skew_t.has_moment(1), skew_t.has_moment(2)) == (True, False)
    assert GH(lam=-3.5, chi=7, psi=0, gamma=-1).excess_kurtosis == np.inf
    assert (skew_t.has_mgf(1), skew_t.has_mgf(-0.01), skew_t.has_mgf(2.1)) == (True, False, False)


def test_bivariate_draws_have_the_stated_moments_and_marginals():
    law = GH(lam=1.5, chi=0.5, psi=3, mu=MU, dispersion=DISPERSION, gamma=GAMMA)
    draws = law.sample(200_000, seed=1)
    assert draws.mean(axis=0) == pytest.approx(law.mean, abs=0.01)
    assert np.cov(draws.T) == pytest.approx(law.cov, rel=0.02)
    assert stats.kstest(draws[:, 1], law.marginal(1).cdf).pvalue > 0.001


def test_nig_process_is_brownian_motion_on_an_inverse_gaussian_clock():
    """Theorem A.4 of Ahmadi (2013), simulated without the library."""
    alpha, beta, delta, t, n = 2.0, np.array([0.7, -0.4]), 0.8, 2.5, 200_000
    structure = DISPERSION / np.sqrt(np.linalg.det(DISPERSION))
    rng = np.random.default_rng(1)
    b = delta * np.sqrt(alpha**2 - beta @ structure @ beta)
    clock = rng.wald(t / b, t**2, (n, 1))
    motion = np.sqrt(clock) * rng.multivariate_normal([0, 0], structure, n)
    x = delta**2 * structure @ beta * clock + delta * motion + t * MU

    def nig(time):
        return GH.from_alpha_beta(
            lam=-0.5, alpha=alpha, beta=beta, delta=time * delta, mu=time * MU, structure=structure
        )

    u = np.array([[0.3, 0.1], [-0.5, 0.4], [0.2, -0.7]])
    assert np.exp(1j * x @ u.T).mean(axis=0) == pytest.approx(nig(t).char_fn(u), abs=4 / n**0.5)
    assert nig(t).char_fn(u) == pytest.approx(nig(1).char_fn(u) ** t)
    v = u[0] + beta
    assert nig(t).log_mgf(u[0]) == pytest.approx(
        t * (u[0] @ MU + b - delta * np.sqrt(alpha**2 - v @ structure @ v))
    )
