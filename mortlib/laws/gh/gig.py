"""The generalized inverse Gaussian law, which mixes normals into the GH family."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, Seed
from mortlib.laws.gh.bessel import curvature, log_scaled_k

# Stands in for a zero under a square root: small enough to give the limit, safe to square.
_TINY_ROOT = 1e-150


@dataclass(frozen=True)
class GeneralizedInverseGaussian:
    r"""The law with density proportional to :math:`w^{\lambda-1} e^{-(\chi/w + \psi w)/2}`.

    It is the gamma law if :math:`\chi = 0`, the inverse gamma if :math:`\psi = 0` and the inverse
    Gaussian if :math:`\lambda = -1/2`.

    >>> round(GeneralizedInverseGaussian(lam=3, chi=0, psi=2).moment(1), 12)
    3.0
    """

    lam: float
    chi: float
    psi: float

    def __post_init__(self) -> None:
        lam, chi, psi = self.lam, self.chi, self.psi
        signs_hold = (chi > 0 or (chi == 0 and lam > 0)) and (psi > 0 or (psi == 0 and lam < 0))
        if not (signs_hold and math.isfinite(lam + chi + psi)):
            raise MortlibError(
                "chi and psi must be positive and finite; chi may be 0 if lam > 0, and psi may be "
                f"0 if lam < 0. Got lam={lam}, chi={chi}, psi={psi}."
            )

    @cached_property
    def kappa(self) -> float:
        r"""The curvature of the log density of :math:`\log W` at its peak."""
        return math.hypot(self.lam, math.sqrt(self.chi) * math.sqrt(self.psi))

    @cached_property
    def scale(self) -> float:
        r"""The :math:`w` at which the density of :math:`\log W` peaks."""
        if self.lam > 0:
            return (self.kappa + self.lam) / self.psi
        return self.chi / (self.kappa - self.lam)

    @cached_property
    def _log_area(self) -> float:
        omega = math.sqrt(self.chi) * math.sqrt(self.psi)
        return float(log_scaled_k(self.lam, max(omega, _TINY_ROOT**2)))

    def _log_kernel(self, s: Any) -> Any:
        """The log density of s = log(W / scale), less its value at the peak s = 0."""
        left = self.chi / self.scale * (np.expm1(-s) + s) if self.chi else 0
        right = self.psi * self.scale * (np.expm1(s) - s) if self.psi else 0
        return -(left + right) / 2

    def laplace_point(
        self, power: float, root_chi: ArrayLike, root_psi: ArrayLike
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        r"""A point :math:`w` and a number :math:`c` with :math:`E[h(W)] = h(w) e^c`.

        Here :math:`h(w) = w^{\text{power}} e^{-(a/w + bw)/2}`, and the roots are those of
        :math:`\chi + a` and :math:`\psi + b`. As :math:`w` is the peak of the integrand, no large
        terms cancel. Returns :math:`\log w` and :math:`c`.
        """
        order = self.lam + power
        root_chi, root_psi = (np.asarray(root) + _TINY_ROOT for root in (root_chi, root_psi))
        omega = root_chi * root_psi
        root_peak = np.sqrt(curvature(order, omega) + abs(order))
        root_w = root_peak / root_psi if order > 0 else root_chi / root_peak
        s = 2 * np.log(root_w / math.sqrt(self.scale))
        factor = self._log_kernel(s) + log_scaled_k(order, omega) - self._log_area
        return s + math.log(self.scale), factor

    def logpdf(self, w: ArrayLike) -> FloatArray:
        """The log density."""
        w = np.asarray(w, dtype=float)
        outside = (w <= 0) | np.isinf(w)
        log_w = np.log(np.where(outside, 1.0, w))
        with np.errstate(over="ignore"):
            inside = self._log_kernel(log_w - math.log(self.scale)) - self._log_area - log_w
        return np.where(outside, -np.inf, inside)[()]

    def moment(self, power: float) -> float:
        r""":math:`E[W^{\text{power}}]`, which may be infinite."""
        order = self.lam + power
        if (self.psi == 0 and order >= 0) or (self.chi == 0 and order <= 0):
            return math.inf
        log_w, factor = self.laplace_point(power, math.sqrt(self.chi), math.sqrt(self.psi))
        return float(np.exp(power * log_w + factor))

    def log_mgf(self, t: ArrayLike) -> NDArray[Any]:
        r""":math:`\log E[e^{tW}]`, for a real or complex :math:`t` with real part to psi/2."""
        t = np.asarray(t)
        log_w, factor = self.laplace_point(0, math.sqrt(self.chi), np.sqrt(self.psi - 2 * t))
        return t * np.exp(log_w) + factor

    def sample(self, size: int | tuple[int, ...], seed: Seed = None) -> FloatArray:
        """Independent draws."""
        rng = np.random.default_rng(seed)
        if self.chi == 0:
            return rng.gamma(self.lam, 2 / self.psi, size)
        if self.psi == 0:
            return self.chi / 2 / np.maximum(rng.standard_gamma(-self.lam, size), _TINY_ROOT)
        # NumPy's inverse Gaussian sampler loses digits near the Cauchy limit.
        if self.lam == -0.5 and self.chi * self.psi > 1e-6:
            return rng.wald(math.sqrt(self.chi / self.psi), self.chi, size)
        draws = np.empty(size)
        self._fill_by_rejection(draws.reshape(-1), rng)
        return draws

    @cached_property
    def _envelope(self) -> FloatArray:
        """Left and right: where a tangent to the log kernel reaches height 0, and 1 / its slope."""
        # Tangents at the points where the kernel has fallen by one give the tightest envelope.
        reach = np.geomspace(0.1 / math.sqrt(1 + self.kappa), 700, 600) * [[-1], [1]]
        with np.errstate(over="ignore"):
            s = reach[[0, 1], np.argmin(abs(self._log_kernel(reach) + 1), axis=1)]
        slope = (self.chi / self.scale * np.expm1(-s) - self.psi * self.scale * np.expm1(s)) / 2
        return np.array([s - self._log_kernel(s) / slope, 1 / abs(slope)])

    def _fill_by_rejection(self, out: FloatArray, rng: np.random.Generator) -> None:
        """The log of W is log-concave: bound it by a flat top with exponential tails."""
        (left, right), (left_tail, right_tail) = self._envelope
        filled = 0
        while filled < out.size:
            # Batches that fit in the processor's cache.
            batch = min(16_384, 16 + int(1.3 * (out.size - filled)))
            u = rng.uniform(left - left_tail, right + right_tail, batch)
            left_drop = np.log(np.clip((u - left) / left_tail + 1, 1e-300, 1))
            right_drop = np.log(np.clip((right - u) / right_tail + 1, 1e-300, 1))
            s = np.clip(u, left, right) + left_tail * left_drop - right_tail * right_drop
            with np.errstate(over="ignore"):
                gap = left_drop + right_drop - self._log_kernel(s)
            kept = s[rng.standard_exponential(batch) >= gap][: out.size - filled]
            out[filled : filled + kept.size] = self.scale * np.exp(kept)
            filled += kept.size
