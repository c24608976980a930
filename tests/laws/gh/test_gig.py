import numpy as np
import pytest
from scipy import stats

from mortlib import MortlibError
from mortlib.laws import GeneralizedInverseGaussian

CASES = [(1.5, 0.7, 2.0), (-0.5, 2.0, 0.3), (0.0, 0.01, 0.02), (-3.0, 5.0, 0.1), (40.0, 30.0, 90.0)]


def oracle(lam, chi, psi):
    if chi == 0:
        return stats.gamma(lam, scale=2 / psi)
    if psi == 0:
        return stats.invgamma(-lam, scale=chi / 2)
    return stats.geninvgauss(lam, np.sqrt(chi * psi), scale=np.sqrt(chi / psi))


@pytest.mark.parametrize("parameters", [*CASES, (2.5, 0, 3.0), (-3.5, 4.0, 0)])
def test_density_moments_and_draws_match_scipy(parameters):
    law, expected = GeneralizedInverseGaussian(*parameters), oracle(*parameters)
    w = np.array([0.05, 0.6, 1.0, 7.0])
    assert law.logpdf(w) == pytest.approx(expected.logpdf(w), rel=1e-11)
    assert [law.moment(1), law.moment(2)] == pytest.approx([expected.moment(k) for k in (1, 2)])
    levels = np.array([0.002, 0.1, 0.5, 0.9, 0.998])
    reached = expected.cdf(np.quantile(law.sample(200_000, seed=1), levels))
    assert (abs(reached - levels) < 4 * np.sqrt(levels * (1 - levels) / 200_000)).all()


def test_density_is_right_where_scipy_fails():
    near_gamma = GeneralizedInverseGaussian(200, 1e-12, 400)
    assert near_gamma.logpdf(1.0) == pytest.approx(stats.gamma(200, scale=1 / 200).logpdf(1.0))
    assert near_gamma.logpdf([-1, 0, np.inf]).tolist() == [-np.inf] * 3


def test_draws_near_the_gaussian_limit_have_the_right_spread():
    draws = GeneralizedInverseGaussian(1.5, 1e12, 1e12 + 3).sample((200, 100), seed=1)
    assert draws.shape == (200, 100)
    assert draws.std() == pytest.approx(1e-6, rel=0.02)


def test_moments_that_diverge_are_infinite():
    assert GeneralizedInverseGaussian(-1, 2, 0).moment(1) == np.inf
    assert GeneralizedInverseGaussian(1, 0, 2).moment(-1) == np.inf


@pytest.mark.parametrize(
    "parameters", [(-1, 0, 1), (1, 1, 0), (0, 0, 1), (1, -1, 1), (np.nan, 1, 1)]
)
def test_impossible_parameters_are_refused(parameters):
    with pytest.raises(MortlibError, match="chi and psi"):
        GeneralizedInverseGaussian(*parameters)
