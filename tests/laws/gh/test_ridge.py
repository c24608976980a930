"""Fits to nearly Gaussian samples end at one maximum, whatever the rounding."""

import numpy as np
import pytest
from scipy import optimize, stats

import mortlib as ml
from mortlib.laws import fit_law
from mortlib.studies._shared.error_tests import ABRIDGED_AGES


def nearly_gaussian(seed, n, d):
    sample = np.random.default_rng(seed).standard_normal((n, d))
    return sample[:, 0] if d == 1 else sample


@pytest.mark.parametrize(
    ("name", "seed", "n", "d"),
    [
        ("nig", 26, 60, 1),
        ("nig", 43, 100, 1),
        ("nig", 11, 100, 2),
        ("nig", 53, 40, 2),
        ("vg", 7, 100, 1),
        ("vg", 122, 300, 3),
        ("hyp", 43, 100, 1),
        ("ghst", 11, 100, 2),
        ("gh", 2, 60, 1),
    ],
)
def test_noise_of_the_size_of_rounding_does_not_move_the_law(name, seed, n, d):
    sample, rng = nearly_gaussian(seed, n, d), np.random.default_rng(0)
    first, *others = (
        fit_law(sample * (1 + 1e-14 * rng.standard_normal(sample.shape)), name) for _ in range(3)
    )
    assert first.sound
    for other in others:
        assert (other.status, other.message) == (first.status, first.message)
        # The same seed gives the same paths only if the parameters agree, and not just the density.
        np.testing.assert_allclose(
            other.law.sample(100, seed=1), first.law.sample(100, seed=1), atol=1e-4
        )


def test_a_search_from_anywhere_on_the_ridge_ends_at_its_top():
    sample = nearly_gaussian(43, 100, 1)
    cold = fit_law(sample, "nig")
    for seed in range(3):
        warm = fit_law(nearly_gaussian(seed, 100, 1) - sample**2 / 9, "nig").refit(sample)
        assert warm.law.gamma == pytest.approx(cold.law.gamma, rel=1e-5)


def test_the_top_of_the_ridge_is_the_shifted_inverse_gaussian_law():
    sample = -nearly_gaussian(43, 100, 1)

    def loss(point):
        mean, sd, skewness = point
        shape = (skewness / 3) ** 2
        scale = sd / shape**1.5
        return -stats.invgauss.logpdf(sample, shape, mean - shape * scale, scale).sum()

    best = optimize.minimize(loss, [0, 1, 0.2], method="Nelder-Mead", options={"fatol": 1e-8})
    fit = fit_law(sample, "nig")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-3)
    assert fit.law.skewness == pytest.approx(best.x[2], abs=1e-3)


@pytest.mark.hmd
def test_rounding_does_not_decide_between_a_cusp_and_a_spike():
    france = ml.load("FRATNP", "total", years=(1900, 1999)).group_ages(ABRIDGED_AGES)
    steps = ml.LeeCarter(errors="normal", quick=True, match_deaths=True).fit(france).walk.steps.k
    noise = 1e-14 * np.random.default_rng(0).standard_normal((12, len(steps)))
    assert {fit_law(steps * (1 + each), "vg").status for each in noise} == {"degenerate"}
