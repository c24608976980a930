r"""The GH log-likelihood of a whitened sample, with its analytic scores.

The search coordinates are the centre :math:`\mu + \gamma`, the Cholesky factor of :math:`\Sigma`,
the lean :math:`\gamma / \sqrt{1 + \kappa}` and those of a :class:`Shape`. They stay finite and
nearly uncorrelated at every limit of the family. By Fisher's identity each score is linear in
:math:`E[1/W \mid x]`, :math:`E[W \mid x]` and :math:`E[\log W \mid x]`.
"""

import math
from typing import NamedTuple

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.laws.ascent import Evaluation, ascend
from mortlib.laws.gh.gig import GeneralizedInverseGaussian
from mortlib.laws.gh.law import GeneralizedHyperbolic
from mortlib.laws.gh.posterior import mixing_moments
from mortlib.laws.gh.shapes import Shape
from mortlib.laws.problem import Problem

#: The least diagonal of the Cholesky factor, in robust standard deviations.
LEAST_SCALE = 0.01
_TINY = 1e-100
_ANYWHERE = (-np.inf, np.inf, 2.0)


class Parameters(NamedTuple):
    """A GH law of the whitened sample."""

    mixing: tuple[float, float, float]
    mu: FloatArray
    root: FloatArray
    gamma: FloatArray


class GHLikelihood:
    """The objective of one subfamily. With an ``anchor``, mu is pinned on that observation."""

    def __init__(
        self, problem: Problem, shape: Shape, symmetric: bool, anchor: int | None = None
    ) -> None:
        self.problem, self.shape, self.symmetric, self.anchor = problem, shape, symmetric, anchor
        d, pinned = problem.dim, anchor is not None
        self.location_moves = not (pinned or (symmetric and problem.zero_mean))
        self._rows, self._columns = np.nonzero(np.tri(d))
        blocks = [
            [] if pinned or problem.zero_mean else [_ANYWHERE] * d,
            [
                (LEAST_SCALE, np.inf, 0.5) if row == column else _ANYWHERE
                for row, column in zip(self._rows, self._columns, strict=True)
            ],
            [] if symmetric or (pinned and problem.zero_mean) else [(-np.inf, np.inf, 0.5)] * d,
            shape.limits,
        ]
        ends = np.cumsum([len(block) for block in blocks]).tolist()
        slices = map(slice, [0, *ends], ends)
        self._centre, self.root_block, self.lean_block, self.shape_block = slices
        self.limits = np.array([limit for block in blocks for limit in block]).T

    def climb(self, start: Parameters) -> tuple[Evaluation, bool]:
        """Where a search from a law ends, and whether that is a maximum."""
        return ascend(self, self.coordinates(start), self.limits)

    def coordinates(self, at: Parameters) -> FloatArray:
        """The search coordinates nearest to a law."""
        mixing = GeneralizedInverseGaussian(*at.mixing)
        x = np.zeros(self.limits.shape[1])
        if self._centre.stop:
            x[self._centre] = at.mu + mixing.scale * at.gamma
        x[self.root_block] = at.root[self._rows, self._columns] * math.sqrt(mixing.scale)
        if x[self.lean_block].size:
            x[self.lean_block] = at.gamma * mixing.scale / math.sqrt(1 + mixing.kappa)
        x[self.shape_block] = self.shape.locate(mixing)
        return np.clip(x, *self.limits[:2])

    def parameters(self, x: FloatArray) -> Parameters:
        """The law at a point of the search."""
        return self._unpack(x)[0]

    def _unpack(self, x: FloatArray) -> tuple[Parameters, FloatArray, float]:
        """Also the derivatives of (lam, chi, psi), and E[W] if the mean is held at zero."""
        d = self.problem.dim
        mixing, derivatives = self.shape.mixing(x[self.shape_block])
        root = np.zeros((d, d))
        root[self._rows, self._columns] = x[self.root_block]
        mean_w = _mean_of(mixing) if self.problem.zero_mean and not self.symmetric else 1.0
        gamma = np.zeros(d)
        if self.lean_block.stop > self.lean_block.start:
            gamma = x[self.lean_block] * math.sqrt(1 + (mixing[1] + mixing[2]) / 2)
        if self.anchor is None:
            mu = -mean_w * gamma if self.problem.zero_mean else x[self._centre] - gamma
        else:
            mu = self.problem.image[:, self.anchor]
            gamma = -mu / mean_w if self.problem.zero_mean else gamma
        return Parameters(mixing, mu, root, gamma), derivatives, mean_w

    def __call__(self, x: FloatArray) -> Evaluation:
        d, n = self.problem.dim, self.problem.n
        (mixing, mu, root, gamma), derivatives, mean_w = self._unpack(x)
        lam, chi, psi = mixing
        whiten = 1 / root if d == 1 else np.linalg.inv(root)
        z, g = whiten @ (self.problem.image - mu[:, None]), (whiten @ gamma)[:, None]
        a = (z * z).sum(axis=0) + (chi + _TINY)
        b = float((g * g).sum()) + psi + _TINY
        prior, given = mixing_moments(
            (lam, chi + _TINY, psi + _TINY), (lam - d / 2, a, b), self.shape.frees_lam
        )

        w, s = given.peak, given.log_peak
        gap = z - g * w
        exponent = (gap * gap).sum(axis=0) / w + chi * (1 / w + s - 1) + psi * (w - s - 1) + d * s
        constant = prior.log_area + d * math.log(2 * math.pi) / 2 + np.log(root.diagonal()).sum()
        loglik = float(given.log_area.sum() - exponent.sum() / 2 - n * constant)

        scores = np.empty((len(x), n))
        by_mu = whiten.T @ (given.inverse * z - g)
        by_root = by_mu[self._rows] * z[self._columns]
        by_root -= whiten[self._columns, self._rows][:, None]
        scores[self.shape_block] = (
            derivatives[:, :1] * (given.log - prior.log)
            - derivatives[:, 1:2] / 2 * (given.inverse - prior.inverse)
            - derivatives[:, 2:] / 2 * (given.mean - prior.mean)
        )
        if self._centre.stop:
            scores[self._centre] = by_mu
        if not self.symmetric:
            by_gamma = whiten.T @ (z - given.mean * g)
            by_root -= by_gamma[self._rows] * g[self._columns]
            if self.anchor is None:
                by_gamma -= mean_w * by_mu
            if self.lean_block.stop > self.lean_block.start:
                stretch = 1 + (chi + psi) / 2
                scores[self.lean_block] = by_gamma * math.sqrt(stretch)
                growth = (derivatives[:, 1:2] + derivatives[:, 2:]) / (4 * stretch)
                scores[self.shape_block] += growth * (gamma @ by_gamma)
            if self.problem.zero_mean:
                by_mean_w = -gamma @ (by_mu if self.anchor is None else by_gamma / mean_w)
                scores[self.shape_block] += self._mean_slopes(x, mean_w)[:, None] * by_mean_w
        scores[self.root_block] = by_root

        trapped = self.location_moves and lam < (d + 1) / 2 and _one_point_dominates(given.inverse)
        return Evaluation(x, loglik, scores, trapped)

    def _mean_slopes(self, x: FloatArray, mean_w: float) -> FloatArray:
        shape = x[self.shape_block]
        moved = shape - 1e-8 * np.eye(len(shape))
        return np.array([mean_w - _mean_of(self.shape.mixing(m)[0]) for m in moved]) / 1e-8

    def distances(self, at: Parameters) -> FloatArray:
        """The squared Mahalanobis distances of the observations from mu."""
        return ((np.linalg.inv(at.root) @ (self.problem.image - at.mu[:, None])) ** 2).sum(axis=0)

    def least_scale_reached(self, x: FloatArray) -> bool:
        return bool((x[self.root_block] <= self.limits[0, self.root_block]).any())

    def law(self, at: Parameters) -> GeneralizedHyperbolic:
        """The law in the units of the sample."""
        (origin, scale), natural = self.problem.frame, self.problem.natural
        # A cusp is so sharp that rounding would move the location off its observation.
        mu = origin + scale @ at.mu if self.anchor is None else self.problem.points[self.anchor]
        root = scale @ at.root
        lam, chi, psi = at.mixing
        return GeneralizedHyperbolic(
            lam=lam,
            chi=chi,
            psi=psi,
            mu=natural(mu),
            dispersion=natural(root @ root.T),
            gamma=natural(scale @ at.gamma),
        )


def whitened(law: GeneralizedHyperbolic, problem: Problem) -> Parameters:
    """A law in the units of the whitened sample."""
    origin, scale = problem.frame
    whiten = np.linalg.inv(scale)
    return Parameters(
        (law.lam, law.chi, law.psi),
        whiten @ (law.mu - origin),
        np.linalg.cholesky(whiten @ np.atleast_2d(law.dispersion) @ whiten.T),
        whiten @ np.atleast_1d(law.gamma),
    )


def _mean_of(mixing: tuple[float, float, float]) -> float:
    lam, chi, psi = mixing
    if chi == 0:
        return 2 * lam / psi
    if psi == 0:
        return chi / (-2 * lam - 2)
    if lam == -0.5:
        return math.sqrt(chi / psi)
    return GeneralizedInverseGaussian(lam, chi, psi).moment(1)


def _one_point_dominates(weights: FloatArray) -> bool:
    """Whether one observation, with its ties, outweighs all the others twenty times over."""
    heaviest = weights.max()
    return bool(heaviest > 20 * weights[weights < heaviest].sum())
