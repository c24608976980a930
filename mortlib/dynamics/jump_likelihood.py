r"""The exact likelihood of a Gaussian random walk seen through transitory jumps.

A year without a jump shows the walk itself, so the steps before it are independent of those after
it. A history of jumps is therefore a chain of *pieces*, each running from one such year to the
next, and the sum over all histories is a sum over the routes through a small graph.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtrs

from mortlib._core.types import FloatArray

#: Histories with more jump years than this in a row are left out.
LONGEST_RUN = 10


class JumpParameters(NamedTuple):
    """Ordinary steps have precision ``whiten.T @ whiten``; jumps are ``spread`` times as wide."""

    drift: FloatArray
    whiten: FloatArray
    probability: float
    jump_mean: FloatArray
    spread: float


class JumpLikelihood:
    """For stretches of consecutive steps, each of shape (steps, indices) and near unit scale."""

    def __init__(self, stretches: Sequence[FloatArray]) -> None:
        rows, pieces, jump_years = [], [], []
        entry = n_pieces = n_years = 0
        for steps in stretches:
            for pattern, firsts, tails, heads in _pieces(len(steps)):
                rotation, constants = _rotation(pattern)
                length, count = len(pattern) - 1, len(firsts)
                numbers = n_pieces + np.arange(count)
                rotated = rotation @ steps[firsts[:, np.newaxis] + np.arange(length)]
                rows.append(
                    (
                        rotated.reshape(-1, steps.shape[1]),
                        np.tile(constants, (count, 1)),
                        numbers.repeat(length),
                    )
                )
                jumps = np.flatnonzero(pattern)
                calm_end = heads < len(steps) + 2
                pieces.append((entry + tails, entry + heads, np.full(count, len(jumps)), calm_end))
                years = n_years + firsts[:, np.newaxis] + jumps
                jump_years.append((years.ravel(), numbers.repeat(len(jumps))))
                n_pieces += count
            # A stretch of n steps has n + 1 years. Its exit is the next one's entry.
            entry += len(steps) + 2
            n_years += len(steps) + 1
        steps, constants, self._piece = map(np.concatenate, zip(*rows, strict=True))
        self._steps = np.ascontiguousarray(steps.T)
        self._loadings = np.ascontiguousarray(constants[:, :2].T)
        self._stretch = constants[:, 2].copy()
        self._tail, self._head, self._jumps, self._calm = map(
            np.concatenate, zip(*pieces, strict=True)
        )
        self._jump_year, self._jump_piece = map(np.concatenate, zip(*jump_years, strict=True))
        self._n_nodes, self._n_years = entry + 1, n_years
        self._n_steps = sum(map(len, stretches))

    def evaluate(self, at: JumpParameters) -> tuple[float, JumpParameters, FloatArray]:
        """The log-likelihood, its gradient, and the probability that each year held a jump."""
        dim = len(at.drift)
        errors = self._steps - np.column_stack([at.drift, at.jump_mean]) @ self._loadings
        white = at.whiten @ errors
        variance = 1 + at.spread**2 * self._stretch
        squares = np.square(white).sum(axis=0) / variance
        log_det = np.log(np.diag(at.whiten)).sum()
        # Measured from a standard normal's typical density, so that products stay in range.
        by_row = log_det - 0.5 * (squares - dim + dim * np.log(variance))
        by_piece = np.bincount(self._piece, by_row, len(self._tail))
        by_piece += self._jumps * np.log(at.probability) + self._calm * np.log1p(-at.probability)
        log_total, shares = self._sum_over_routes(np.exp(by_piece))

        # The gradient is the average over histories of each history's own gradient.
        row_shares = shares[self._piece]
        weighted = white * (row_shares / variance)
        by_mean = at.whiten.T @ weighted @ self._loadings.T
        by_variance = row_shares * (squares - dim) / variance
        gradient = JumpParameters(
            drift=by_mean[:, 0],
            whiten=np.diag(self._n_steps / np.diag(at.whiten)) - weighted @ errors.T,
            probability=float(
                shares @ self._jumps / at.probability - shares @ self._calm / (1 - at.probability)
            ),
            jump_mean=by_mean[:, 1],
            spread=float(at.spread * by_variance @ self._stretch),
        )
        loglik = log_total - 0.5 * self._n_steps * dim * (1 + np.log(2 * np.pi))
        by_year = np.bincount(self._jump_year, shares[self._jump_piece], self._n_years)
        return loglik, gradient, np.asarray(by_year, dtype=float)

    def _sum_over_routes(self, weights: FloatArray) -> tuple[float, FloatArray]:
        """The log of the sum over routes from first node to last, and each piece's share of it."""
        system = np.eye(self._n_nodes, order="F")
        first, last = system[0].copy(), system[-1].copy()
        system[self._tail, self._head] = -weights
        forward = dtrtrs(system, first, trans=1)[0]
        backward = dtrtrs(system, last)[0]
        total = forward[-1]
        if not 1e-300 < total < 1e300:
            return -np.inf, np.zeros_like(weights)
        return float(np.log(total)), forward[self._tail] * weights * backward[self._head] / total


def _pieces(n_steps: int) -> Iterator[tuple[tuple[int, ...], np.ndarray, np.ndarray, np.ndarray]]:
    """Each pattern of jump years, the years at which it can start, and the nodes that it joins.

    Node 0 is the entry, node t + 1 is year t without a jump, and the last node is the exit.
    """
    entry, leave = np.array([0]), np.array([n_steps + 2])
    for run in range(min(LONGEST_RUN, n_steps) + 1):
        jumps = (1,) * run
        yield (*jumps, 0), entry, entry, entry + run + 1
        yield (0, *jumps), entry + n_steps - run, leave - run - 1, leave
        firsts = np.arange(n_steps - run)
        yield (0, *jumps, 0), firsts, firsts + 1, firsts + run + 2
    if n_steps < LONGEST_RUN:
        yield (1,) * (n_steps + 1), entry, entry, leave


@cache
def _rotation(pattern: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
    """The rotation that makes a piece's steps independent.

    With it, each rotated step's loading on the drift, on the mean jump and on the jump's variance.
    """
    effect = np.diff(np.diag(pattern).astype(float), axis=0)
    stretch, vectors = np.linalg.eigh(effect @ effect.T)
    rotation = vectors.T
    return rotation, np.column_stack([rotation.sum(1), rotation @ effect.sum(1), stretch.clip(0)])
