r"""The modified Bessel function :math:`K_p` in log space, for any order and argument.

Everything rests on the scaled function

.. math:: C_p(\omega) = 2 K_p(\omega) \exp\{\kappa - p \operatorname{arsinh}(p / \omega)\},
          \qquad \kappa = \sqrt{p^2 + \omega^2},

the area under a generalized inverse Gaussian kernel in :math:`\log w` whose peak has height one.
It stays near :math:`\sqrt{2\pi / \kappa}` where :math:`K_p` itself overflows or vanishes, so
densities built on it lose no digits in the tails or in the limits of the family.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mortlib._core.types import FloatArray

# From this kappa on, Debye's series with so many terms is exact to rounding.
_DEBYE_FROM = 25.0
_DEBYE_TERMS = 14


def log_bessel_k(order: ArrayLike, x: ArrayLike) -> FloatArray:
    r""":math:`\log K_p(x)` for :math:`x > 0`."""
    order, x = np.abs(np.asarray(order, dtype=float)), np.asarray(x, dtype=float)
    kappa = np.hypot(order, x)
    return log_scaled_k(order, x) - np.log(2) - kappa + order * (np.log(order + kappa) - np.log(x))


def curvature(order: ArrayLike, omega: NDArray[Any]) -> NDArray[Any]:
    r""":math:`\kappa`, for a real or complex :math:`\omega`."""
    if np.iscomplexobj(omega):
        return np.sqrt(np.square(order) + omega**2)
    return np.hypot(order, omega)


def log_scaled_k(order: ArrayLike, omega: ArrayLike) -> NDArray[Any]:
    r""":math:`\log C_p(\omega)`, for :math:`\omega \ne 0` with :math:`|\arg \omega| \le \pi/4`."""
    order, omega = np.abs(order), np.asarray(omega)
    kappa = curvature(order, omega)
    large = abs(kappa) >= _DEBYE_FROM
    # Here the terms in omega^2 and omega^(2p) are lost in rounding, and K may overflow.
    small = np.minimum(order, 1) * np.log(abs(omega)) < -20
    if not (large | small).any():
        return _from_scipy(order, omega, kappa)
    if large.all():
        return _debye(order, kappa)
    if order.ndim == 0 and small.all():
        return np.full_like(kappa, _gamma_limit(order))

    order, omega = np.broadcast_arrays(order, omega)
    result = np.empty_like(kappa)
    if large.any():
        result[large] = _debye(order[large], kappa[large])
    small = small & ~large
    if small.any():
        result[small] = _gamma_limit(order[small])
    rest = ~(large | small)
    if rest.any():
        result[rest] = _from_scipy(order[rest], omega[rest], kappa[rest])
    return result


def _gamma_limit(order: FloatArray) -> FloatArray:
    return special.gammaln(order) + order * (1 - np.log(order))


def _from_scipy(order: FloatArray, omega: NDArray[Any], kappa: NDArray[Any]) -> NDArray[Any]:
    exponent = order * (order / (kappa + omega) - np.log((order + kappa) / omega))
    return np.log(2 * _kve(order, omega)) + exponent


def _kve(order: FloatArray, x: NDArray[Any]) -> NDArray[Any]:
    """SciPy's ``kve``, by cheaper routes at the orders of the NIG and hyperbolic laws."""
    if x.size > 100 and not np.iscomplexobj(x) and order.min() == order.max():
        match order.flat[0]:
            case 0.0:
                return special.k0e(x)
            case 0.5:
                return np.sqrt(np.pi / (2 * x))
            case 1.0:
                return special.k1e(x)
            case 1.5:
                return np.sqrt(np.pi / (2 * x)) * (1 + 1 / x)
    return special.kve(order, x)


def _debye(order: FloatArray, kappa: NDArray[Any]) -> NDArray[Any]:
    """The uniform asymptotic series, written in 1/kappa so that it holds at order zero too."""
    terms = min(_DEBYE_TERMS, 2 + int(40 / np.log(abs(kappa).min(initial=1e300))))
    inverse = 1 / np.asarray(kappa)
    powers_of_inverse = np.vander(inverse.ravel(), terms, increasing=True)
    powers_of_ratio = np.vander(np.ravel((order * inverse) ** 2), terms, increasing=True)
    series = np.einsum(
        "nk,nk->n", powers_of_inverse @ _debye_coefficients()[:terms, :terms], powers_of_ratio
    )
    return np.log(2 * np.pi * inverse) / 2 + np.log(series).reshape(inverse.shape)


@cache
def _debye_coefficients() -> FloatArray:
    """Row k holds (-1)^k u_k(t) / t^k in powers of t^2, for Debye's polynomials u_k."""
    t, u = Polynomial([0, 1]), Polynomial([1])
    table = np.zeros((_DEBYE_TERMS, _DEBYE_TERMS))
    for k in range(_DEBYE_TERMS):
        table[k, : k + 1] = (-1) ** k * u.coef[k::2]
        u = t**2 * (1 - t**2) * u.deriv() / 2 + ((1 - 5 * t**2) * u).integ() / 8
    return table
