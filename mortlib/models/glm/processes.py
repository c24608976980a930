r"""Ornstein-Uhlenbeck processes, :math:`dY = a(b - Y)\,dt + dZ` with :math:`Y_0 = 0`.

For each driver :math:`Z`, :math:`\log E\,e^{Y_t} = b\,(1 - e^{-at}) + c\,g(t)`. The intensity
:math:`c` is the variance per unit of time of a Brownian driver, or the constant in the Lévy
measure :math:`c\,e^{-\lambda z} z^{-1-\alpha}` of a tempered stable one. That driver is given by
its :math:`\alpha`, or by name if it is gamma (:math:`\alpha = 0`) or inverse Gaussian (1/2).
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, gamma, spence

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.laws.tempered_stable import tempered_stable

DRIVERS = {"brownian": "Brownian", "gamma": "gamma", "inverse-gaussian": "inverse Gaussian"}
_ALPHAS = {"gamma": 0.0, "inverse-gaussian": 0.5}

# Below this value of a * t the closed forms lose digits, and a fixed quadrature rule is exact.
_SMALL_DECAY = 1e-3
# Within a step this short, treating the decay as even changes the variance by 0.02%.
_DECAY_PER_STEP = 0.05
_DECAY_THAT_FORGETS = 25
_GAUSS_LEGENDRE = np.polynomial.legendre.leggauss(48)


def driver_label(driver: str | float) -> str:
    """What to call a driver, which is a name or the alpha of a tempered stable subordinator."""
    if isinstance(driver, bool) or not isinstance(driver, Real):
        return DRIVERS[check_choice("perturbation", driver, DRIVERS)]
    if not 0 <= float(driver) < 1:
        raise MortlibError(
            f"A tempered stable perturbation needs an alpha from 0 to below 1, not {driver}: "
            "from 1 on, its small jumps have no finite sum."
        )
    return f"tempered stable ({driver:g})"


def _alpha(driver: str | float) -> float:
    return _ALPHAS[driver] if isinstance(driver, str) else driver


def covariate(
    driver: str | float, t: ArrayLike, a: ArrayLike, lam: ArrayLike = np.inf
) -> FloatArray:
    r"""The curve :math:`g(t) = \int_0^t \kappa(e^{-as})\,ds` that a perturbation adds to the GLM.

    Here :math:`\kappa` is the driver's cumulant function at unit intensity: :math:`u^2/2` for
    ``"brownian"``, :math:`-\log(1 - u/\lambda)` for ``"gamma"``, and
    :math:`2\sqrt\pi\,(\sqrt\lambda - \sqrt{\lambda - u})` for ``"inverse-gaussian"``. A number
    :math:`\alpha` gives :math:`\Gamma(-\alpha)\,((\lambda - u)^\alpha - \lambda^\alpha)`, of which
    those two are cases. The other arguments broadcast. Where no process exists (:math:`t < 0` or
    :math:`\lambda < 1`), a named driver gives the real part of its closed form, as in Ahmadi
    (2013).

    >>> covariate("gamma", t=[0, 1, 10], a=0.5, lam=2).round(4).tolist()
    [0.0, 0.5044, 1.1577]
    """
    label = driver_label(driver)
    t, a, lam = np.broadcast_arrays(*(np.array(v, dtype=float, ndmin=1) for v in (t, a, lam)))
    if driver == "brownian":
        return t / 2 * exprel(-2 * a * t)
    if not np.all(np.isfinite(lam) & (lam != 0)):
        raise MortlibError(f"The {label} covariate needs lam: a number, such as lam=2.")
    if not isinstance(driver, str):
        if np.any((a * t < 0) | (lam < 1)):
            raise MortlibError(
                f"The {label} process needs a > 0, lam >= 1 and time from 0. The thesis's scaled "
                'time serves only "gamma" and "inverse-gaussian".'
            )
        return t * _mean_cumulant(driver, np.where(t == 0, 1, a * t), lam)
    curve = np.zeros(t.shape)
    short = (a * t >= 0) & (a * t < _SMALL_DECAY) & ((lam >= 1) | (lam < 0)) & (t != 0)
    if driver == "inverse-gaussian":
        short &= lam >= 1
    long = ~short & (t != 0)
    closed_form = _gamma_integral if driver == "gamma" else _inverse_gaussian_integral
    curve[long] = closed_form(a[long] * t[long], lam[long]) / a[long]
    curve[short] = t[short] * _mean_cumulant(_alpha(driver), a[short] * t[short], lam[short])
    return curve


def _gamma_integral(decay: FloatArray, lam: FloatArray) -> FloatArray:
    return _dilog((lam - 1) / lam) - _dilog((lam - 1 - np.expm1(-decay)) / lam)


def _dilog(x: FloatArray) -> FloatArray:
    values = spence(x)
    values[x < 0] = spence(x[x < 0] + 0j).real
    return values


def _inverse_gaussian_integral(decay: FloatArray, lam: FloatArray) -> FloatArray:
    # With w = sqrt(lam - u) the integrand is 2w / (sqrt(lam) + w).
    root, start, spent = np.sqrt(lam + 0j), np.sqrt(lam - 1 + 0j), -np.expm1(-decay)
    rise = spent / (start + np.sqrt(lam - 1 + spent + 0j))
    share = rise / (root + start)
    # NumPy's complex log1p is no more accurate than log.
    real = (share.imag == 0) & (share.real > -1)
    log = np.where(real, np.log1p(share.real * real), np.log(1 + share))
    return 4 * np.sqrt(np.pi) * (rise - root * log).real


def _mean_cumulant(alpha: float, decay: FloatArray, lam: FloatArray) -> FloatArray:
    """The mean of the cumulant function at exp(-s), for s from 0 to ``decay``."""
    nodes, weights = _GAUSS_LEGENDRE
    # In u = exp(-s) it is smooth, but for a singularity at u = lam = 1, which the power flattens.
    v, lam = (nodes + 1) / 2, lam[..., np.newaxis]
    spent = -np.expm1(-decay[..., np.newaxis]) * v**6
    with np.errstate(divide="ignore"):  # a = 0 with lam = 1 has no finite moment
        cumulant = np.log1p((1 - spent) / (lam - 1 + spent))
    if alpha:
        cumulant = gamma(-alpha) * lam**alpha * np.expm1(-alpha * cumulant)
    return exprel(-decay) * (cumulant / (1 - spent) @ (3 * v**5 * weights))


@dataclass(frozen=True, kw_only=True)
class Process:
    """One such process, with time in years."""

    driver: str | float
    a: float
    b: float
    c: float
    lam: float

    def standard_deviation(self, t: float) -> float:
        """That of :math:`Y_t`, and so of the log rates ``t`` years after the first."""
        per_year = self.c
        if self.driver != "brownian":
            per_year *= gamma(2 - _alpha(self.driver)) * self.lam ** (_alpha(self.driver) - 2)
        return float(np.sqrt(per_year * t * exprel(-2 * self.a * t)))

    def paths(self, start: float, years: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """Draw :math:`Y` at the times ``start + 1``, ..., ``start + years``: paths by years."""
        noise = np.empty((n_paths, years))
        state = self._shocks(start, n_paths, rng)
        for year in range(years):
            noise[:, year] = state = np.exp(-self.a) * state + self._shocks(1, n_paths, rng)
        return noise - self.b * np.expm1(-self.a * (start + 1 + np.arange(years)))

    def _shocks(self, span: float, n_paths: int, rng: np.random.Generator) -> FloatArray:
        """The driver's moves over ``span``, each decayed until its end."""
        if self.driver == "brownian":
            return rng.normal(0, np.sqrt(self.c * span * exprel(-2 * self.a * span)), n_paths)
        span = min(span, _DECAY_THAT_FORGETS / self.a)
        steps = int(np.ceil(self.a * span / _DECAY_PER_STEP))
        step, size = span / steps, (n_paths, steps)
        if self.driver == "gamma":
            moves = rng.gamma(self.c * step, 1 / self.lam, size)
        elif self.driver == "inverse-gaussian":
            mean = self.c * step * np.sqrt(np.pi / self.lam)
            moves = rng.wald(mean, 2 * self.lam * mean**2, size)
        else:
            moves = tempered_stable(_alpha(self.driver), self.c * step, self.lam, size, rng)
        return moves @ (np.exp(-self.a * step * np.arange(steps)) * exprel(-self.a * step))
