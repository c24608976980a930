"""One step of Merton's jump diffusion."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.laws.base import Law, freeze

# Points are taken in blocks, because each needs one term for every plausible number of jumps.
_BLOCK = 20_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JumpDiffusion(Law):
    r"""The law of :math:`X = \mu + \sigma Z + Y_1 + \dots + Y_N`, on the line.

    :math:`Z` is standard normal, :math:`N` is Poisson with mean ``intensity``, and the jumps are
    normal with mean ``jump_mean`` and standard deviation ``jump_sd``. Without ``mu`` the law has
    mean zero.

    >>> JumpDiffusion(sigma=1, intensity=0.25, jump_mean=2, jump_sd=2).cov
    3.0
    """

    mu: Any = None
    sigma: float
    intensity: float
    jump_mean: float = 0.0
    jump_sd: float

    def __post_init__(self) -> None:
        for name in ("sigma", "intensity", "jump_mean", "jump_sd"):
            freeze(self, name, ())
        if self.mu is None:
            object.__setattr__(self, "mu", 0 - self.intensity * self.jump_mean)
        freeze(self, "mu", (1,) if np.ndim(self.mu) else ())
        if self.sigma <= 0 or self.intensity < 0 or self.jump_sd < 0:
            raise MortlibError(
                f"sigma must be positive, and intensity and jump_sd at least 0; got {self!r}."
            )

    @property
    def parameters(self) -> dict[str, Any]:
        names = ("mu", "sigma", "intensity", "jump_mean", "jump_sd")
        return {name: getattr(self, name) for name in names}

    @property
    def centre(self) -> Any:
        return self.mu + self.intensity * self.jump_mean

    def _given(self, jumps: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The log probability of so many jumps, and the mean and variance of X given them."""
        log_p = special.xlogy(jumps, self.intensity) - self.intensity - special.gammaln(jumps + 1)
        return log_p, self.mu + jumps * self.jump_mean, self.sigma**2 + jumps * self.jump_sd**2

    def _log_terms(self, x: FloatArray, jumps: FloatArray) -> FloatArray:
        log_p, mean, variance = self._given(jumps)
        return log_p - np.log(2 * np.pi * variance) / 2 - (x - mean) ** 2 / (2 * variance)

    def _mixture(self, x: FloatArray) -> FloatArray:
        """Three rows: the log density, the score and the precision weight at each point."""
        if len(x) > _BLOCK:
            return np.hstack([self._mixture(x[i : i + _BLOCK]) for i in range(0, len(x), _BLOCK)])
        x = np.clip(x, -1e100, 1e100)
        result, complete = self._sum_over(x, jump_counts(self.intensity, 1e-24)[:, None])
        if not complete.all():
            far = x[~complete]
            jumps, stride = self._window_of_jumps(far)
            result[:, ~complete] = self._sum_over(far, jumps)[0]
            result[0, ~complete] += np.log(stride)
        return result

    def _sum_over(self, x: FloatArray, jumps: FloatArray) -> tuple[FloatArray, NDArray[np.bool_]]:
        terms = self._log_terms(x, jumps)
        peak = terms.max(axis=0)
        shares = np.exp(terms - peak)
        total = shares.sum(axis=0)
        _, mean, variance = self._given(jumps)
        weights = shares / (total * variance)
        rows = [peak + np.log(total), (weights * (mean - x)).sum(axis=0), weights.sum(axis=0)]
        return np.array(rows), shares[-1] < 1e-15

    def _window_of_jumps(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Evenly spaced numbers of jumps around the likeliest, for points far in a tail."""
        low, high = (
            np.zeros_like(x),
            np.log(10 + 4 * self.intensity + abs(x - self.mu) / self._step),
        )
        for _ in range(60):
            middle = (low + high) / 2
            k = np.exp(middle)
            rising = self._log_terms(x, k * (1 + 1e-6)) > self._log_terms(x, k * (1 - 1e-6))
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        _, mean, variance = self._given(k)
        drift = self.jump_mean + (x - mean) * self.jump_sd**2 / variance
        stride = np.maximum(1, np.floor(0.5 / np.sqrt(1 / k + drift**2 / variance)))
        first = np.maximum(0, np.round(k) - 40 * stride)
        return first + stride * np.arange(81.0)[:, None], stride

    @property
    def _step(self) -> float:
        return math.hypot(self.jump_mean, self.jump_sd) or self.sigma

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._mixture(x[:, 0])[0]

    def _score(self, x: FloatArray) -> FloatArray:
        return self._mixture(x)[1]

    def _precision_weights(self, x: FloatArray) -> FloatArray:
        return self._mixture(x)[2]

    def _tail(self, x: FloatArray, upper: bool) -> FloatArray:
        def summed(x: FloatArray, neglected: float) -> FloatArray:
            total, sign = np.zeros_like(x), -1 if upper else 1
            components = self._given(jump_counts(self.intensity, neglected))
            for log_p, mean, variance in zip(*components, strict=True):
                total += math.exp(log_p) * special.ndtr((x - mean) * (sign / math.sqrt(variance)))
            return np.minimum(total, 1)

        tail = summed(x, 1e-18)
        far = tail < 1e-7
        if far.any():
            tail[far] = summed(x[far], 1e-300)
        return tail

    def _draw(self, n: int, rng: np.random.Generator) -> FloatArray:
        jumps = rng.poisson(self.intensity, n)
        draws = rng.standard_normal(n)
        draws *= np.sqrt(self.sigma**2 + jumps * self.jump_sd**2)
        draws += self.mu + jumps * self.jump_mean
        return draws

    def _mean(self) -> FloatArray:
        return np.atleast_1d(self.centre)

    def _cov(self) -> FloatArray:
        return np.array([[self.sigma**2 + self.intensity * (self.jump_mean**2 + self.jump_sd**2)]])

    def _skewness_and_kurtosis(self) -> tuple[float, float]:
        m, v, variance = self.jump_mean, self.jump_sd**2, self._cov().item()
        third, fourth = m**3 + 3 * m * v, m**4 + 6 * m**2 * v + 3 * v**2
        return self.intensity * third / variance**1.5, self.intensity * fourth / variance**2

    def _cumulant(self, u: NDArray[Any]) -> NDArray[Any]:
        u = u[:, 0]
        jump = np.expm1(u * self.jump_mean + (u * self.jump_sd) ** 2 / 2)
        return u * self.mu + (u * self.sigma) ** 2 / 2 + self.intensity * jump


def jump_counts(intensity: float, neglected: float) -> FloatArray:
    """0, 1, 2, ... to the first count past the mean whose Poisson probability is ``neglected``."""
    depth = -math.log(neglected)
    counts = np.arange(int(intensity + math.sqrt(2 * depth * intensity) + depth) + 2.0)
    log_p = special.xlogy(counts, intensity) - intensity - special.gammaln(counts + 1)
    return counts[: np.flatnonzero(log_p > -depth)[-1] + 2]
