import numpy as np
import pytest
from scipy.optimize import approx_fprime

from mortlib.laws.gh.likelihood import GHLikelihood
from mortlib.laws.gh.shapes import FixedLambda, FixedMixing, FreeShape, GammaEdge
from mortlib.laws.jd.fit import jd_likelihood
from mortlib.laws.problem import Problem

SHAPES = [FixedLambda(-0.5), FixedLambda(1.5), GammaEdge(-1, 1), GammaEdge(1, 1), FixedMixing(-2.0)]


@pytest.mark.parametrize("shape", [*SHAPES, FreeShape()], ids=repr)
@pytest.mark.parametrize(("n", "d"), [(30, 1), (30, 3), (400, 2)])
@pytest.mark.parametrize("xi", [0.05, 0.5])
def test_objective_and_scores_match_the_law_and_finite_differences(shape, n, d, xi):
    rng = np.random.default_rng(1)
    sample = rng.standard_t(5, (n, d))
    options = [(False, True, None), (False, False, None), (True, False, None), (True, False, 3)]
    for zero_mean, symmetric, anchor in [*options, (False, False, 3)]:
        problem = Problem(sample, zero_mean)
        likelihood = GHLikelihood(problem, shape, symmetric, anchor)
        x = rng.uniform(0.6, 0.9, likelihood.limits.shape[1])
        if shape.limits:
            x[-len(shape.limits)] = xi
        found = likelihood(x)
        jacobian = n * np.linalg.slogdet(problem.frame[1])[1]
        exact = problem.loglik(likelihood.law(likelihood.parameters(x)))
        assert found.loglik - jacobian == pytest.approx(exact, abs=1e-5)
        steps = 1e-6 * np.eye(len(x))
        slopes = [(likelihood(x + h).loglik - likelihood(x - h).loglik) / 2e-6 for h in steps]
        assert found.scores.sum(axis=1) == pytest.approx(slopes, rel=1e-3, abs=2e-3)


def test_jump_diffusion_scores_match_finite_differences():
    y, x = np.random.default_rng(1).standard_t(3, 50), np.array([0.1, 0.8, -0.7, 0.9, 0.4])
    slopes = approx_fprime(x, lambda x: jd_likelihood(x, y)[0], 1e-7)
    assert jd_likelihood(x, y)[1].sum(axis=1) == pytest.approx(slopes, abs=1e-4)
