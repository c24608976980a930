r"""Coordinates for the mixing law of each GH subfamily.

A fitted mixing law is scaled so that the density of :math:`\log W` peaks at zero, which means
:math:`\psi - \chi = 2\lambda`. The first coordinate is always :math:`\xi = (1 + c)^{-1/2}` for a
concentration :math:`c`. It puts the Gaussian limit at :math:`\xi = 0`, a few steps away, and not
at infinity.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.laws.gh.gig import GeneralizedInverseGaussian

#: A search that reaches this concentration has found the Gaussian limit.
MOST_CONCENTRATED = 1e4
#: The concentration that stands for the Gaussian limit in a fitted law.
GAUSSIAN_CONCENTRATION = 1e12
#: With lam free, a search that falls to this concentration is on its way to a spike.
LEAST_CONCENTRATED = 0.01
_EDGE = 1e-5


def xi_of(concentration: float) -> float:
    return (1 + concentration) ** -0.5


def _concentration(xi: float) -> tuple[float, float]:
    """The concentration, and its derivative."""
    return xi**-2 - 1, -2 * xi**-3


def _xi_limits(least: float) -> tuple[float, float, float]:
    return xi_of(MOST_CONCENTRATED), xi_of(least), 0.2


class Shape(ABC):
    """A map from a few bounded coordinates to (lam, chi, psi)."""

    frees_lam = True

    @property
    @abstractmethod
    def limits(self) -> list[tuple[float, float, float]]:
        """For each coordinate its bounds and its longest step."""

    @abstractmethod
    def mixing(self, x: FloatArray) -> tuple[tuple[float, float, float], FloatArray]:
        """(lam, chi, psi), and their derivatives with one row per coordinate."""

    @abstractmethod
    def locate(self, law: GeneralizedInverseGaussian) -> list[float]:
        """The coordinates of a mixing law, or of a similar one in this subfamily."""


@dataclass(frozen=True)
class FixedLambda(Shape):
    """The NIG and hyperbolic laws. The concentration is sqrt(chi psi)."""

    lam: float
    frees_lam = False

    @property
    def limits(self) -> list[tuple[float, float, float]]:
        return [_xi_limits(1e-4)]

    def mixing(self, x: FloatArray) -> tuple[tuple[float, float, float], FloatArray]:
        omega, slope = _concentration(float(x[0]))
        kappa = math.hypot(self.lam, omega)
        larger = kappa + abs(self.lam)
        chi, psi = (omega**2 / larger, larger)[:: 1 if self.lam > 0 else -1]
        slope *= omega / kappa
        return (self.lam, chi, psi), np.array([[0, slope, slope]])

    def locate(self, law: GeneralizedInverseGaussian) -> list[float]:
        return [xi_of(math.sqrt(law.chi * law.psi) if law.lam == self.lam else law.kappa)]


@dataclass(frozen=True)
class GammaEdge(Shape):
    """The variance gamma (sign 1) or the t (sign -1). The concentration is abs(lam)."""

    sign: int
    least: float

    @property
    def limits(self) -> list[tuple[float, float, float]]:
        return [_xi_limits(self.least)]

    def mixing(self, x: FloatArray) -> tuple[tuple[float, float, float], FloatArray]:
        size, slope = _concentration(float(x[0]))
        lam, chi, psi = self.sign, 1 - self.sign, 1 + self.sign
        return (lam * size, chi * size, psi * size), slope * np.array([[lam, chi, psi]])

    def locate(self, law: GeneralizedInverseGaussian) -> list[float]:
        return [xi_of(law.kappa)]


@dataclass(frozen=True)
class FixedMixing(Shape):
    """The variance gamma (lam > 0) or the t (lam < 0) with nothing left to choose."""

    lam: float
    frees_lam = False

    @property
    def limits(self) -> list[tuple[float, float, float]]:
        return []

    def mixing(self, x: FloatArray) -> tuple[tuple[float, float, float], FloatArray]:
        return (self.lam, abs(self.lam) - self.lam, abs(self.lam) + self.lam), np.empty((0, 3))

    def locate(self, law: GeneralizedInverseGaussian) -> list[float]:
        return []


@dataclass(frozen=True)
class FreeShape(Shape):
    """The whole family: the concentration is kappa, and an angle runs from the t to the VG."""

    @property
    def limits(self) -> list[tuple[float, float, float]]:
        return [_xi_limits(LEAST_CONCENTRATED), (_EDGE, math.pi / 2 - _EDGE, 0.3)]

    def mixing(self, x: FloatArray) -> tuple[tuple[float, float, float], FloatArray]:
        kappa, slope = _concentration(float(x[0]))
        chi, psi = 2 * math.cos(x[1]) ** 2, 2 * math.sin(x[1]) ** 2
        lam, turn = (psi - chi) / 2, 2 * kappa * math.sin(2 * x[1])
        derivatives = np.array([[slope * lam, slope * chi, slope * psi], [turn, -turn, turn]])
        return (kappa * lam, kappa * chi, kappa * psi), derivatives

    def locate(self, law: GeneralizedInverseGaussian) -> list[float]:
        angle = math.atan2(math.sqrt(law.psi) * law.scale, math.sqrt(law.chi))
        # The likelihood is level across either edge, so a search must start off it.
        on_edge = law.chi == 0 or law.psi == 0
        return [xi_of(law.kappa), min(max(angle, 0.1), math.pi / 2 - 0.1) if on_edge else angle]
