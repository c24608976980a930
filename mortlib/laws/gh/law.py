"""The generalized hyperbolic family."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mortlib._core.errors import MortlibError
from mortlib._core.types import BoolArray, FloatArray
from mortlib.laws.base import Law, cholesky_factor, freeze
from mortlib.laws.gh.gig import GeneralizedInverseGaussian
from mortlib.laws.gh.tail_table import TailTable
from mortlib.laws.normal import correlated_normals

# Smaller tail probabilities than this call for the larger of the two tables.
_NEAR_TAIL = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GeneralizedHyperbolic(Law):
    r"""The law of :math:`X = \mu + W\gamma + \sqrt{W} Z`, a normal mean-variance mixture.

    Here :math:`Z \sim N(0, \Sigma)`, with :math:`\Sigma` the ``dispersion``, and the ``mixing``
    variable is :math:`W \sim GIG(\lambda, \chi, \psi)`. Special cases are the normal inverse
    Gaussian (:math:`\lambda = -1/2`), the hyperbolic (:math:`\lambda = (d+1)/2`), the variance
    gamma (:math:`\chi = 0`) and the skew t (:math:`\psi = 0`, :math:`\nu = -2\lambda`).

    >>> nig = GeneralizedHyperbolic(lam=-0.5, chi=1, psi=1)
    >>> round(nig.cov, 9), round(nig.excess_kurtosis, 9)
    (1.0, 3.0)
    """

    lam: float
    chi: float
    psi: float
    mu: Any = 0.0
    dispersion: Any = 1.0
    gamma: Any = None
    mixing: GeneralizedInverseGaussian = field(init=False)
    _root: FloatArray = field(init=False)

    def __post_init__(self) -> None:
        shape = np.shape(self.mu)[:1]
        if self.gamma is None:
            object.__setattr__(self, "gamma", np.zeros(shape))
        for name in ("lam", "chi", "psi"):
            freeze(self, name, ())
        freeze(self, "mu", shape)
        freeze(self, "gamma", shape)
        freeze(self, "dispersion", shape * 2)
        object.__setattr__(self, "mixing", GeneralizedInverseGaussian(self.lam, self.chi, self.psi))
        object.__setattr__(self, "_root", cholesky_factor("dispersion", self.dispersion))

    @classmethod
    def student_t(
        cls, nu: float, *, mu: Any = 0.0, dispersion: Any = 1.0
    ) -> "GeneralizedHyperbolic":
        """Student's t with ``nu`` degrees of freedom; ``dispersion`` is the squared scale."""
        if not 0 < nu < math.inf:
            raise MortlibError(f"nu must be positive and finite, not {nu!r}.")
        return cls(lam=-nu / 2, chi=nu, psi=0, mu=mu, dispersion=dispersion)

    @classmethod
    def from_alpha_beta(
        cls,
        *,
        lam: float,
        alpha: float,
        beta: ArrayLike,
        delta: float,
        mu: ArrayLike | None = None,
        structure: ArrayLike | None = None,
    ) -> "GeneralizedHyperbolic":
        r"""The law in Barndorff-Nielsen's parameters, with ``structure`` :math:`\Delta = I`.

        :math:`\chi = \delta^2`, :math:`\psi = \alpha^2 - \beta'\Delta\beta`,
        :math:`\Sigma = \Delta` and :math:`\gamma = \Delta\beta`. So ``delta=0`` is the variance
        gamma and ``alpha=abs(beta)`` the skew t. Without ``mu`` the law has mean zero.
        """
        shape, skew = np.shape(beta), np.atleast_1d(np.asarray(beta, dtype=float))
        matrix = np.eye(skew.size) if structure is None else np.atleast_2d(structure)
        gamma = matrix @ skew
        psi = alpha**2 - skew @ gamma
        if abs(psi) <= 1e-15 * alpha**2:
            psi = 0.0
        if psi < 0 or alpha < 0 or delta < 0:
            raise MortlibError("alpha must be at least the length of beta, and delta at least 0.")
        law = cls(
            lam=lam, chi=delta**2, psi=psi, mu=np.zeros(shape), dispersion=matrix, gamma=gamma
        )
        if mu is None and not law.has_moment(1):
            raise MortlibError("This law has no mean to set to zero. Give mu.")
        return replace(law, mu=0 - law.mean if mu is None else mu)

    def to_alpha_beta(self) -> dict[str, Any]:
        r"""The arguments of :meth:`from_alpha_beta` for this law, with :math:`|\Delta| = 1`."""
        size = math.exp(2 * np.log(self._root.diagonal()).mean())
        return {
            "lam": self.lam,
            "alpha": math.sqrt((self.psi + self._skew @ self._skew) / size),
            "beta": self._natural(self._skew @ self._whiten),
            "delta": math.sqrt(self.chi * size),
            "mu": self.mu,
            "structure": self.dispersion / size,
        }

    @property
    def parameters(self) -> dict[str, Any]:
        """The constructor's arguments, after ``nu`` if this is a t law."""
        names = ("lam", "chi", "psi", "mu", "dispersion", "gamma")
        degrees = {"nu": -2 * self.lam} if self.psi == 0 else {}
        return degrees | {name: getattr(self, name) for name in names}

    @property
    def centre(self) -> Any:
        return self.mu + self.mixing.scale * self.gamma

    def marginal(self, i: int) -> "GeneralizedHyperbolic":
        """The law of coordinate ``i``."""
        mu, gamma = np.atleast_1d(self.mu, self.gamma)
        return replace(self, mu=mu[i], gamma=gamma[i], dispersion=self._root[i] @ self._root[i])

    def has_moment(self, order: float) -> bool:
        return self.psi > 0 or order < -self.lam * (1 if self._is_skewed else 2)

    @cached_property
    def _is_skewed(self) -> bool:
        return bool(np.any(self.gamma))

    @cached_property
    def _whiten(self) -> FloatArray:
        return np.linalg.inv(self._root).astype(float)

    @cached_property
    def _skew(self) -> FloatArray:
        return self._whiten @ np.atleast_1d(self.gamma)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z = (x - self.mu) @ self._whiten.T
        return self._log_mixture(z, -self.dim / 2) - np.log(self._root.diagonal()).sum()

    def _log_mixture(self, z: FloatArray, power: float) -> FloatArray:
        """log E[W^power exp(-|z - W skew|^2 / 2W)] / (2 pi)^(d/2), at whitened points z."""
        radius = abs(z[:, 0]) if self.dim == 1 else np.hypot.reduce(z, axis=1)
        tilt = math.hypot(*self._skew)
        log_w, factor = self.mixing.laplace_point(
            power, np.hypot(math.sqrt(self.chi), radius), math.hypot(math.sqrt(self.psi), tilt)
        )
        root_w = np.exp(log_w / 2)
        gap = radius / root_w - tilt * root_w
        if self._is_skewed:
            # Far out that difference is all rounding; the equation of the peak gives it exactly.
            far = radius * tilt > 1e8 * (1 + self.mixing.kappa)
            if far.any():
                r = root_w[far]
                balance = 2 * (self.lam + power) + self.chi / r / r - self.psi * r * r
                gap[far] = balance / (radius[far] / r + tilt * r)
            turn = z / np.where(radius > 0, radius, 1)[:, None] - self._skew / tilt
            factor = factor - radius * tilt * np.einsum("nd,nd->n", turn, turn) / 2
        result = factor + power * log_w - gap**2 / 2 - self.dim * math.log(2 * math.pi) / 2
        if self.chi == 0 and self.lam + power <= 0:
            result[radius == 0] = np.inf
        return result

    def _draw(self, n: int, rng: np.random.Generator) -> FloatArray:
        w = self.mixing.sample(n, rng)
        draws = correlated_normals(n, self._root, rng)
        root_w = np.sqrt(w)
        # Column by column, since NumPy broadcasts slowly over a short last axis.
        for column, mu, gamma in zip(draws.T, *np.atleast_1d(self.mu, self.gamma), strict=True):
            column *= root_w
            column += mu + gamma * w if gamma else mu
        return draws

    def _mean(self) -> FloatArray:
        mu, gamma = np.atleast_1d(self.mu, self.gamma)
        if self.psi == 0 and self.lam >= -0.5:
            mu = np.where(gamma == 0, np.nan, mu)
        return mu + _times(gamma, self.mixing.moment(1))

    def _cov(self) -> FloatArray:
        first, second = self.mixing.moment(1), self.mixing.moment(2)
        if math.isinf(first):
            return np.where(np.eye(self.dim), np.inf, np.nan)
        from_skew = _times(np.outer(self.gamma, self.gamma), second - first**2)
        return first * np.atleast_2d(self.dispersion) + from_skew

    def _skewness_and_kurtosis(self) -> tuple[float, float]:
        if not self.has_moment(3):
            return math.nan, math.inf if self.has_moment(2) else math.nan
        m1, m2 = self.mixing.moment(1), self.mixing.moment(2)
        k2 = m2 - m1**2
        if not self._is_skewed:
            return 0.0, 3 * k2 / m1**2
        g, m3, m4 = self._skew.item(), self.mixing.moment(3), self.mixing.moment(4)
        k3 = m3 - 3 * m2 * m1 + 2 * m1**3
        k4 = m4 - 4 * m3 * m1 - 3 * m2**2 + 12 * m2 * m1**2 - 6 * m1**4
        variance = m1 + g**2 * k2
        third, fourth = 3 * g * k2 + g**3 * k3, 3 * k2 + 6 * g**2 * k3 + g**4 * k4
        return third / variance**1.5, fourth / variance**2

    def _mixing_argument(self, u: NDArray[Any]) -> NDArray[Any]:
        return u @ np.atleast_1d(self.gamma) + ((u @ self._root) ** 2).sum(axis=1) / 2

    def _cumulant(self, u: NDArray[Any]) -> NDArray[Any]:
        return u @ np.atleast_1d(self.mu) + self.mixing.log_mgf(self._mixing_argument(u))

    def _mgf_exists(self, u: FloatArray) -> BoolArray:
        room = self.psi - 2 * self._mixing_argument(u)
        return room >= 0 if self.lam < 0 else room > 0

    def _spread(self) -> float:
        w = self.mixing.scale
        width = math.hypot(math.sqrt(w), w * self._skew.item() / math.sqrt(self.mixing.kappa))
        return self._root.item() * width

    def _tail(self, x: FloatArray, upper: bool) -> FloatArray:
        z = (x - self.mu) / self._root.item()
        if self.psi == 0 and not self._is_skewed:
            t = z / math.sqrt(self.mixing.scale)
            return special.stdtr(-2 * self.lam, -t if upper else t)
        y = np.arcsinh(z / self._core)
        tail = self._near_table.tail(y, upper)
        far = tail < _NEAR_TAIL
        if far.any():
            tail[far] = self._far_table.tail(y[far], upper)
        return tail

    @cached_property
    def _core(self) -> float:
        """The whitened distance from mu within which the density is smooth, or has no mass."""
        no_mass = 1e-16 ** (1 / np.clip(2 * self.lam, 0.16, 1)) * math.sqrt(self.mixing.scale)
        return min(max(math.sqrt(self.chi), no_mass), math.sqrt(self.mixing.scale))

    @cached_property
    def _near_table(self) -> TailTable:
        return self._tabulate(_NEAR_TAIL)

    @cached_property
    def _far_table(self) -> TailTable:
        return self._tabulate(1e-295)

    def _tabulate(self, floor: float) -> TailTable:
        """Integrate in y = arsinh(z / core), where cusps and power tails become exponentials."""

        def density(y: FloatArray) -> FloatArray:
            z = self._core * np.sinh(y)
            return np.exp(self._log_mixture(z[:, None], -0.5) + np.log(np.hypot(z, self._core)))

        steps = np.array([1, 2.5, 4, 6, 9, 15, 30, 100, 1e3, 1e5, 1e9, 1e16, 1e30, 1e60, 1e120])
        offsets = self._spread() / self._root.item() * np.concatenate([-steps, [0], steps])
        z = np.append(self.mixing.scale * self._skew.item() + offsets, 0)
        return TailTable(density, np.unique(np.arcsinh(z / self._core).round(10)), floor)

    def _precision_weights(self, x: FloatArray) -> FloatArray:
        # A point exactly on a cusp has infinite weight, which no least squares could use.
        z = np.maximum(abs(x - self.mu) / self._root.item(), 1e-8 * math.sqrt(self.mixing.scale))
        symmetric = self._tilted_to_symmetry
        ratio = symmetric._log_mixture(z[:, None], -1.5) - symmetric._log_mixture(z[:, None], -0.5)
        return np.exp(ratio) / self._root.item() ** 2

    @cached_property
    def _tilted_to_symmetry(self) -> "GeneralizedHyperbolic":
        """The symmetric law under which W given x is distributed as under this one."""
        return replace(self, psi=self.psi + self._skew.item() ** 2, gamma=None)

    def _score(self, x: FloatArray) -> FloatArray:
        return self._skew.item() / self._root.item() - (x - self.mu) * self._precision_weights(x)


def _times(array: FloatArray, factor: float) -> FloatArray:
    """A product in which zero times infinity is zero."""
    return array * np.where(array == 0, 0, factor)
