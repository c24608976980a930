import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma

from mortlib.laws.tempered_stable import tempered_stable


@pytest.mark.parametrize("alpha", [0.02, 0.3, 0.7, 0.98])
@pytest.mark.parametrize("c", [0.01, 0.5, 3, 1000])
def test_draws_have_the_cumulant_function_of_equation_2_15(alpha, c):
    draws = tempered_stable(alpha, c, 2.0, (40_000,), np.random.default_rng(1))
    spread = np.sqrt(c * gamma(2 - alpha) * 2 ** (alpha - 2))
    for u in np.array([-1, -0.2, 0.2]) / max(spread, 0.5):
        ratios = np.exp(u * draws - c * gamma(-alpha) * ((2 - u) ** alpha - 2**alpha))
        assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


@pytest.mark.parametrize("c", [0.001, 0.2, 1, 300])
def test_at_one_half_it_is_scipys_inverse_gaussian(c):
    mean, shape = c * np.sqrt(np.pi / 3), 2 * np.pi * c**2
    draws = tempered_stable(0.5, c, 3.0, (200, 200), np.random.default_rng(1))
    law = stats.invgauss(mean / shape, scale=shape)
    assert stats.kstest(draws.ravel(), law.cdf).pvalue > 1e-3
