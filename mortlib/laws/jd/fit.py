r"""Maximum likelihood for the jump diffusion.

The search coordinates are the mean, :math:`\sigma`, the log intensity, and the jumps' standard
deviation and mean, each times the root of the intensity so that the variance does not move with it.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mortlib._core.types import FloatArray
from mortlib.laws.ascent import Evaluation, ascend
from mortlib.laws.base import Law
from mortlib.laws.jd.law import JumpDiffusion, jump_counts
from mortlib.laws.problem import (
    GAUSSIAN_LIMIT,
    SMALL_SAMPLE,
    Candidate,
    Problem,
    choose,
    no_worse_than,
)

_SPIKE = (
    "The likelihood grows without bound as the density forms a spike on a few observations, and "
    "the search found no proper maximum. Use a distribution that cannot form a spike, such as "
    "the normal inverse Gaussian ('nig')."
)
_COMB = (
    "The density is a comb of narrow peaks, one on each chance cluster of the sample, and the "
    "search found no proper maximum. Try symmetric=True, or a smooth distribution such as the "
    "normal inverse Gaussian ('nig')."
)
_MANY_JUMPS = (
    "The intensity is at its limit of 10 jumps per observation. Jumps so frequent act like "
    "ordinary Gaussian noise."
)

_LEAST_SIGMA = 0.05
_LIMITS = np.array(
    [
        (-np.inf, np.inf, 1.0),
        (_LEAST_SIGMA, np.inf, 0.3),
        (math.log(1e-5), math.log(10), 0.5),
        (-np.inf, np.inf, 2.0),
        (-np.inf, np.inf, 2.0),
    ]
).T
_MEAN, _SIGMA, _LOG_INTENSITY, _JUMP_SD, _JUMP_MEAN = range(5)


class JDFitter:
    """Fits the jump diffusion to one sample."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def fit(self, symmetric: bool) -> Candidate:
        """The best sound maximum, from rare, occasional and frequent jumps."""
        starts = [self._plain_start(intensity, symmetric) for intensity in (0.04, 0.3, 1.5)]
        ends = [self._search(start, symmetric) for start in starts]
        special_case = self._gaussian()
        if not symmetric and (even := self.fit(True)).sound and even.message != GAUSSIAN_LIMIT:
            special_case = even
            ends.append(self._search(self._start_near(even.law, False), False))
        return choose([no_worse_than(end, special_case) for end in ends], special_case.loglik)

    def refine(self, symmetric: bool, start: Law) -> Candidate:
        """The maximum nearest to a given law."""
        found = self._search(self._start_near(start, symmetric), symmetric)
        return no_worse_than(found, self._gaussian())

    def _gaussian(self) -> Candidate:
        normal = self.problem.normal
        sigma = np.sqrt(normal.law.cov).item()
        law = JumpDiffusion(mu=normal.law.mean, sigma=sigma, intensity=0, jump_sd=0)
        return replace(normal, law=law, message=GAUSSIAN_LIMIT)

    def _plain_start(self, intensity: float, symmetric: bool) -> FloatArray:
        y = self.problem.image[0]
        mean = 0.0 if self.problem.zero_mean else y.mean()
        variance = np.mean((y - mean) ** 2)
        sigma = min(1.2, 0.9 * math.sqrt(variance)) / math.sqrt(1 + intensity)
        jumps = math.sqrt(variance - sigma**2)
        lean = 0.0 if symmetric else 0.6 * math.tanh(np.mean((y - mean) ** 3) / variance**1.5)
        share = math.sqrt(1 - lean**2)
        return np.array([mean, sigma, math.log(intensity), jumps * share, jumps * lean])

    def _start_near(self, law: Law, symmetric: bool) -> FloatArray:
        if not isinstance(law, JumpDiffusion) or law.intensity == 0:
            return self._plain_start(0.3, symmetric)
        origin, scale = (part.item() for part in self.problem.frame)
        size = math.sqrt(law.intensity) / scale
        # The likelihood is level where jumps do not vary, so a search must start off there.
        jump_sd = max(law.jump_sd, 0.05 * law.sigma)
        return np.array(
            [
                0.0 if self.problem.zero_mean else (np.ravel(law.mean)[0] - origin) / scale,
                law.sigma / scale,
                math.log(law.intensity),
                jump_sd * size,
                0.0 if symmetric else law.jump_mean * size,
            ]
        )

    def _search(self, start: FloatArray, symmetric: bool) -> Candidate:
        held = [_MEAN] * self.problem.zero_mean + [_JUMP_MEAN] * symmetric
        free = np.delete(np.arange(5), held)
        y, x = self.problem.image[0], start.copy()

        def evaluate(values: FloatArray) -> Evaluation:
            x[free] = values
            loglik, scores, _ = jd_likelihood(x, y)
            return Evaluation(values, loglik, scores[free])

        end, converged = ascend(evaluate, start[free], _LIMITS[:, free])
        x[free] = end.x
        law = self._law(x)
        loglik = self.problem.loglik(law)
        if _is_spike(x[_SIGMA], jumpless=jd_likelihood(x, y)[2]):
            return Candidate(law, loglik, degenerate=True, message=_SPIKE)
        if self.problem.n < SMALL_SAMPLE and _is_comb(law):
            return Candidate(law, loglik, degenerate=True, message=_COMB)
        if not converged:
            return Candidate.stalled(law, loglik)
        at_limit = x[_LOG_INTENSITY] >= _LIMITS[1, _LOG_INTENSITY]
        return Candidate(law, loglik, message=_MANY_JUMPS if at_limit else "")

    def _law(self, x: FloatArray) -> JumpDiffusion:
        origin, scale = self.problem.frame[0], self.problem.frame[1].item()
        intensity = math.exp(x[_LOG_INTENSITY])
        jump_sd, jump_mean = x[_JUMP_SD:] * scale / math.sqrt(intensity)
        return JumpDiffusion(
            mu=self.problem.natural(origin + scale * x[_MEAN] - intensity * jump_mean),
            sigma=scale * x[_SIGMA],
            intensity=intensity,
            jump_mean=jump_mean,
            jump_sd=abs(jump_sd),
        )


def _is_spike(sigma: float, jumpless: float) -> bool:
    """Whether a narrow diffusion sits on a few points. With none left to it, it is harmless."""
    return jumpless > 0.5 and (sigma <= _LEAST_SIGMA or (sigma < 0.25 and jumpless < 5))


def _is_comb(law: JumpDiffusion) -> bool:
    """Whether frequent jumps of nearly one size split the density into separate teeth."""
    return law.intensity > 0.5 and abs(law.jump_mean) > 2 * math.hypot(law.sigma, law.jump_sd)


def jd_likelihood(x: FloatArray, y: FloatArray) -> tuple[float, FloatArray, float]:
    """The log-likelihood, the scores, and the expected number of observations without a jump."""
    mean, sigma, log_intensity, spread, lean = x.tolist()
    intensity = math.exp(log_intensity)
    for neglected in (1e-13, 1e-40, 1e-300):
        k = jump_counts(intensity, neglected)
        centred = (k - intensity) / math.sqrt(intensity)
        variance = sigma**2 + k * spread**2 / intensity
        log_weight = k * log_intensity - special.gammaln(k + 1) - np.log(2 * np.pi * variance) / 2
        gap = y - (mean + lean * centred)[:, None]
        pull = gap * (1 / variance)[:, None]
        terms = log_weight[:, None] - 0.5 * gap * pull
        peak = terms.max(axis=0)
        shares = np.exp(np.maximum(terms - peak, -700))
        if shares[-1].max() < 1e-8:
            break
    total = shares.sum(axis=0)
    shares *= 1 / total

    # How each coordinate moves the log weight, the mean and the variance of each component.
    of_weight, of_mean, of_variance = np.zeros((3, 5, len(k)))
    of_weight[_LOG_INTENSITY] = k - intensity
    of_mean[_MEAN], of_mean[_JUMP_MEAN] = 1, centred
    of_mean[_LOG_INTENSITY] = -lean * (k + intensity) / (2 * math.sqrt(intensity))
    of_variance[_SIGMA], of_variance[_JUMP_SD] = 2 * sigma, 2 * spread * k / intensity
    of_variance[_LOG_INTENSITY] = sigma**2 - variance
    pulled = shares * pull
    scores = (of_weight - of_variance / (2 * variance)) @ shares
    scores += of_mean @ pulled + (of_variance / 2) @ (pulled * pull)
    return float((peak + np.log(total)).sum() - len(y) * intensity), scores, float(shares[0].sum())
