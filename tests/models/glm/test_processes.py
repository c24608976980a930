import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib.models.glm import covariate
from mortlib.models.glm.processes import DRIVERS, Process

CUMULANTS = {
    "brownian": lambda u, lam: u**2 / 2,
    "gamma": lambda u, lam: -mp.log(1 - u / lam),
    "inverse-gaussian": lambda u, lam: mp.gamma(-0.5) * (mp.sqrt(lam - u) - mp.sqrt(lam)),
    0.01: lambda u, lam: mp.gamma(-0.01) * ((lam - u) ** 0.01 - lam**0.01),
    0.9: lambda u, lam: mp.gamma(-0.9) * ((lam - u) ** 0.9 - lam**0.9),
}


def by_quadrature(driver, t, a, lam):
    with mp.workdps(40):
        a, lam = mp.mpf(a), mp.mpf(lam)
        breaks = [1 / a, 10 / a, 100 / a] + ([-mp.log(lam) / a] if lam > 0 else [])
        inside = sorted((s for s in breaks if 0 < s / t < 1), key=abs)

        def integrand(s):
            value = CUMULANTS[driver](mp.exp(-a * s), lam)
            return mp.re(value) if mp.isfinite(value) else 0

        return float(mp.quad(integrand, [0, *inside, t]))


@pytest.mark.parametrize("driver", CUMULANTS)
@pytest.mark.parametrize("a", [1e-12, 9e-5, 1.1e-4, 0.3, 1e6])
@pytest.mark.parametrize("lam", [1, 1.001, 100])
def test_closed_forms_agree_with_quadrature_at_any_speed(driver, a, lam):
    expected = by_quadrature(driver, 10, a, lam)
    assert covariate(driver, 10, a, lam) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize(("t", "a", "lam"), [(-0.5, 10, 15), (0.4, -2, 1), (-1, 3, -5)])
def test_outside_its_range_the_covariate_is_the_real_part(driver, t, a, lam):
    assert covariate(driver, t, a, lam) == pytest.approx(by_quadrature(driver, t, a, lam), abs=1e-9)


@given(st.sampled_from(list(DRIVERS)), st.floats(1e-9, 1e3), st.floats(1, 1e3))
def test_a_covariate_rises_from_zero_and_levels_off(driver, a, lam):
    steps = np.diff(curve := covariate(driver, np.arange(30), a, lam))
    assert curve[0] == 0
    assert steps[0] > 0
    assert np.all(steps >= -1e-9 * steps[0])
    assert np.all(np.diff(steps) <= 1e-6 * steps[0])


@pytest.mark.parametrize(
    ("driver", "c"),
    [("brownian", 0.05), ("gamma", 1.5), ("inverse-gaussian", 0.3), (0.2, 1), (0.8, 0.1)],
)
@pytest.mark.parametrize("a", [0.02, 1.5])
def test_simulated_paths_have_the_closed_form_moments(driver, c, a):
    process, times = Process(driver=driver, a=a, b=-0.4, c=c, lam=6), np.arange(4, 7)
    paths = process.paths(3, 3, 20_000, np.random.default_rng(1))
    expected = np.exp(-0.4 * (1 - np.exp(-a * times)) + c * covariate(driver, times, a, 6))
    errors = np.exp(paths).std(axis=0) / np.sqrt(len(paths))
    assert np.all(np.abs(np.exp(paths).mean(axis=0) - expected) < 4 * errors)
    spread = [process.standard_deviation(t) for t in times]
    assert paths.std(axis=0) == pytest.approx(spread, rel=0.06)
    assert np.corrcoef(paths.T)[0, 1] == pytest.approx(np.exp(-a) * spread[0] / spread[1], abs=0.04)


@pytest.mark.parametrize(("alpha", "name"), [(0, "gamma"), (0.5, "inverse-gaussian")])
def test_gamma_and_inverse_gaussian_are_cases_of_the_tempered_stable_model(alpha, name):
    data = ml.load("denmark", sex="female", ages=(60, 89))
    general, named = (ml.RHH(perturbation=p, a=0.1, lam=2).fit(data) for p in (alpha, name))
    assert general.coefficients.to_numpy() == pytest.approx(named.coefficients.to_numpy(), rel=1e-5)


@pytest.mark.parametrize("alpha", [-0.1, 1, float("nan")])
def test_an_alpha_that_gives_no_subordinator_is_refused(alpha):
    with pytest.raises(ml.MortlibError, match="alpha from 0 to below 1"):
        ml.RHH(perturbation=alpha)
