import numpy as np
import pytest
from scipy import stats

from mortlib import MortlibError
from mortlib.laws import GeneralizedHyperbolic, nig_process

ALPHA, DELTA, BETA, MU = 4.0, 0.7, np.array([0.8, -0.5]), np.array([0.1, -0.2])
STRUCTURE = np.array([[2.0, 1.0], [1.0, 1.0]])
LAW = GeneralizedHyperbolic.from_alpha_beta(
    lam=-0.5, alpha=ALPHA, beta=BETA, delta=DELTA, mu=MU, structure=STRUCTURE
)


def log_mgf(u, t):
    """Equation (A.11) of Ahmadi (2013), with the location added."""
    tilted, plain = (np.sqrt(ALPHA**2 - b @ STRUCTURE @ b) for b in (BETA + u, BETA))
    return t * (u @ MU - DELTA * (tilted - plain))


@pytest.mark.parametrize("u", [[0.5, 0], [0, -0.9], [-0.8, 0.6]])
def test_the_process_and_its_steps_have_the_moments_of_equation_a_11(u):
    times, u = [1 / 52, 0.5, 1, 3.7], np.array(u)
    paths = nig_process(LAW, times, 50_000, seed=1) @ u
    for values, t in [*zip(paths.T, times, strict=True), (paths[:, 3] - paths[:, 1], 3.2)]:
        ratios = np.exp(values - log_mgf(u, t))
        assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


def test_another_law_or_falling_times_are_refused():
    with pytest.raises(MortlibError, match="needs an NIG law"):
        nig_process(GeneralizedHyperbolic.student_t(4), [1])
    with pytest.raises(MortlibError, match="times must rise"):
        nig_process(LAW, [1, 0.5])
