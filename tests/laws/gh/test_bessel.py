import mpmath
import numpy as np
import pytest
from scipy import special

from mortlib.laws.gh.bessel import log_bessel_k, log_scaled_k

ORDERS = [0, 1e-9, 0.03, 0.5, 1, -1.5, 2.7, 24.5, 25.5, 200.3]
ARGUMENTS = [1e-300, 1e-30, 1e-9, 1e-3, 0.7, 8, 24.9, 25.1, 900, 1e12]


@pytest.mark.parametrize("order", ORDERS)
def test_log_bessel_k_matches_mpmath(order):
    with mpmath.workdps(30):
        expected = [float(mpmath.log(mpmath.besselk(order, x))) for x in ARGUMENTS]
    assert log_bessel_k(order, ARGUMENTS) == pytest.approx(expected, rel=1e-13, abs=1e-13)
    one_by_one = [log_bessel_k(order, x) for x in ARGUMENTS]
    assert one_by_one == pytest.approx(expected, rel=1e-13, abs=1e-13)


@pytest.mark.parametrize("order", [0, 0.5, 1, 1.5])
def test_shortcuts_for_long_arrays_match_the_general_function(order):
    x = np.geomspace(1e-6, 20, 200)
    assert log_bessel_k(order, x) == pytest.approx(np.log(special.kv(order, x)), abs=1e-12)


@pytest.mark.parametrize(("order", "omega"), [(1e15, 1.0), (0.0, 1e15), (6e14, 8e14)])
def test_scaled_function_tends_to_the_gaussian_area(order, omega):
    assert log_scaled_k(order, omega) == pytest.approx(np.log(2 * np.pi / 1e15) / 2, abs=1e-13)
