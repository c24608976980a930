"""Joint fits of the predictor and a law of errors end at one maximum, whatever the rounding."""

import numpy as np
import pytest
from scipy import optimize

import mortlib as ml
from mortlib.studies._shared.error_tests import ABRIDGED_AGES, log_rate_errors


def century(population):
    return ml.load(population, "total", years=(1900, 1999)).group_ages(ABRIDGED_AGES)


@pytest.mark.parametrize(
    ("population", "errors"),
    [
        ("us-ssa", "vg"),
        ("us-ssa", "hyp"),
        pytest.param("CHE", "vg", marks=pytest.mark.hmd),
        pytest.param("FIN", "hyp", marks=pytest.mark.hmd),
        pytest.param("CHE", "gh", marks=[pytest.mark.hmd, pytest.mark.slow]),
    ],
)
def test_noise_of_the_size_of_rounding_does_not_move_the_fit(population, errors):
    data, fits = century(population), []
    for seed in range(2):
        noise = 1e-14 * np.random.default_rng(seed).standard_normal(data.rates.shape)
        noisy = ml.MortalityData.from_rates(data.rates * (1 + noise), open_age=data.open_age)
        fits.append(ml.LeeCarter(errors=errors).fit(noisy))
    assert all(fit.sound for fit in fits)
    np.testing.assert_allclose(*map(log_rate_errors, fits), atol=2e-5)


@pytest.mark.parametrize("errors", ["vg", "hyp"])
def test_a_linear_programme_cannot_improve_the_laplace_fit(errors):
    fit = ml.LeeCarter(errors=errors).fit(century("us-ssa").select(years=(1900, 1939)))
    assert "Laplace" in fit.message
    law = fit.error_law
    gaps = log_rate_errors(fit) - law.mu
    above, below = law.logpdf(law.mu) - law.logpdf([law.mu + 1, law.mu - 1])
    beta, k = fit.beta.k.to_numpy(), fit.period.k.to_numpy()
    ages, years = np.eye(len(beta)), np.eye(len(k))
    slopes = np.hstack(
        [np.kron(ages, k[:, None] ** 0), np.kron(ages, k[:, None]), np.kron(beta[:, None], years)]
    )
    # By duality, the least loss of the quantile regression on the predictor's derivatives.
    dual = optimize.linprog(
        -gaps, A_eq=slopes.T, b_eq=np.zeros(slopes.shape[1]), bounds=(-below, above)
    )
    assert np.maximum(above * gaps, -below * gaps).sum() == pytest.approx(-dual.fun, abs=5e-3)
