import numpy as np
import pytest
from scipy import special, stats

from mortlib.laws import JumpDiffusion


@pytest.mark.parametrize(
    ("intensity", "jump_mean", "jump_sd"), [(0.05, 1.0, 2.0), (3.0, -0.5, 0.0), (60.0, 0.1, 0.3)]
)
def test_density_matches_a_very_long_sum_in_the_far_tails(intensity, jump_mean, jump_sd):
    law = JumpDiffusion(
        mu=0.2, sigma=0.7, intensity=intensity, jump_mean=jump_mean, jump_sd=jump_sd
    )
    x, k = np.array([-2e4, -300, -1, 0, 40, 2e4]), np.arange(100_000)[:, None]
    variance = 0.49 + k * jump_sd**2
    terms = stats.poisson.logpmf(k, intensity) + stats.norm.logpdf(
        x, 0.2 + k * jump_mean, variance**0.5
    )
    assert law.logpdf(x) == pytest.approx(special.logsumexp(terms, axis=0), rel=1e-11)
    weights = (special.softmax(terms, axis=0) / variance).sum(axis=0)
    assert law.precision_weights(x) == pytest.approx(weights)


def test_without_jumps_it_is_normal():
    law, x = JumpDiffusion(sigma=2, intensity=0, jump_sd=0), np.linspace(-70, 70, 30_001)
    np.testing.assert_allclose(law.logpdf(x), stats.norm.logpdf(x, scale=2))
    np.testing.assert_allclose(law.cdf(x), stats.norm.cdf(x, scale=2))


def test_without_mu_the_mean_is_zero():
    assert JumpDiffusion(sigma=1, intensity=0.3, jump_mean=2, jump_sd=1).mean == 0
