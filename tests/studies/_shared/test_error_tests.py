import numpy as np
import pytest
from scipy import stats

from mortlib.laws import Normal
from mortlib.studies._shared.error_tests import fit_tests, shape_of


def test_shapes_agree_with_scipy():
    sample = np.random.default_rng(1).gamma(3, size=200)
    expected = [200, stats.skew(sample), stats.kurtosis(sample), stats.jarque_bera(sample)[0]]
    np.testing.assert_allclose(shape_of({"gamma": sample}).iloc[0, :4], expected)


def test_critical_values_for_known_parameters_are_those_of_each_size():
    rng, normal = np.random.default_rng(1), Normal(0.0, 1.0)
    samples = {"a": rng.normal(size=30), "b": rng.normal(size=30), "c": rng.normal(size=120)}
    cases = {name: (sample, normal) for name, sample in samples.items()}
    tests = fit_tests(cases, refit=False, n_samples=9999, seed=1)["KS"]
    for name, sample in samples.items():
        assert tests["statistic"][name] == pytest.approx(stats.kstest(sample, "norm").statistic)
        exact = stats.kstwo.ppf(0.95, len(sample))
        assert tests["critical 5%"][name] == pytest.approx(exact, rel=0.02)
