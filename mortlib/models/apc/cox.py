r"""Deaths as a Cox process: Poisson given a rate that has its own random error in each cell.

.. math:: P(D = d) = \int \text{Poisson}(d;\, E e^{\eta + y})\, f(y)\, dy
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from mortlib._core.types import FloatArray
from mortlib.laws import GeneralizedHyperbolic, JumpDiffusion, Law, Normal, fit_law
from mortlib.models.apc.cells import PoissonCells, Slopes
from mortlib.models.apc.estimate import Estimate
from mortlib.models.apc.newton import maximize

#: The laws that have a moment generating function at 1, which the expected deaths need.
COX_LAWS = ("normal", "jd", "vg", "nig")

_MOST_ROUNDS = 25
_ROUND_TOLERANCE = 5e-3
_STEP = 0.6
_MOST_EVEN_NODES = 200
_LEAST_SD = 1e-4
_NO_EXCESS = "The deaths vary no more than Poisson counts do, so the errors' variance is zero."
# Start and bounds of the coordinates that follow the log standard deviation; see _law_at.
_SHAPES = {
    "normal": [],
    "jd": [(0.0, -0.95, 0.95), (-1.5, -7.0, 1.5), (0.6, 0.0, 0.99)],
    "vg": [(0.0, -0.95, 0.95), (-0.5, -5.0, 3.0)],
    "nig": [(0.0, -0.95, 0.95), (-0.5, -5.0, 5.0)],
}


class _Grid(NamedTuple):
    """Distances from a law's location, and the length of line that each stands for."""

    offsets: FloatArray
    lengths: FloatArray

    def log_weights(self, law: Law) -> FloatArray:
        """The law's mass at each node. A pole's mass is summed as a geometric series."""
        logs = law.logpdf(_location(law) + self.offsets) + np.log(self.lengths)
        inner = len(logs) // 2 + np.array([-1, 0])
        logs[inner] -= np.log1p(
            -np.exp(np.minimum(logs[inner] - logs[np.add(inner, [-1, 1])], -0.05))
        )
        return logs - np.logaddexp.reduce(logs)


def _grid(law: Law, deaths: FloatArray, expected: FloatArray) -> _Grid:
    """Nodes that serve every cell, so that the density is needed at a few hundred points only.

    They close in on the law's peak geometrically, are as dense as the narrowest Poisson factor is
    wide wherever a cell's deaths point to, and thin out beyond.
    """
    sd = math.sqrt(law.cov)
    beyond_noise = np.abs(np.log((deaths + 0.5) / (expected + 0.5))) - 2 / np.sqrt(deaths + 1)
    reach = max(beyond_noise.max(), 0) + abs(_location(law)) + 3 * sd
    spacing = max(1 / math.sqrt(deaths.max() + 2 / sd**2), reach / _MOST_EVEN_NODES)
    unit = spacing / _STEP
    end = reach / unit
    tail = sd * (6 + 10 * math.sqrt(law.excess_kurtosis))
    s = np.arange(-9, end + 2 * math.log(tail / unit + 3), _STEP)
    # Far from the peak the first term is linear in s, and the second takes over at its end.
    outer = np.exp((s - end) / 2) / (1 + np.exp(-s))
    offsets = unit * (np.logaddexp(0, s) + outer)
    lengths = spacing * (1 / (1 + np.exp(-s)) + outer * (0.5 + 1 / (1 + np.exp(s))))
    return _Grid(np.r_[-offsets[::-1], offsets], np.r_[lengths[::-1], lengths])


def _location(law: Law) -> float:
    return float(law.parameters["mu"])


@dataclass(frozen=True, eq=False)
class CoxCells:
    """The marginal likelihood, by quadrature; less the constant of ``counts``, as theirs is."""

    counts: PoissonCells
    law: Law

    def slopes(self, predictor: FloatArray) -> Slopes:
        return self.integrate(predictor)[0]

    def integrate(self, predictor: FloatArray) -> tuple[Slopes, _Grid, FloatArray]:
        """The slopes, the grid, and each node's posterior mass, summed over the cells."""
        used = self.counts.weights > 0
        weights, deaths = self.counts.weights[used], self.counts.deaths[used]
        eta = predictor[used].clip(-50, 50)
        expected = self.counts.exposures[used] * np.exp(eta)
        grid = _grid(self.law, deaths, expected)
        errors = np.minimum(_location(self.law) + grid.offsets, 50)
        factor = np.exp(errors)
        by_node = np.array([errors, factor, grid.log_weights(self.law)])
        terms = np.column_stack([deaths, -expected, np.ones(len(deaths))]) @ by_node
        peak = terms.max(axis=1)
        terms -= peak[:, np.newaxis]
        np.exp(terms.clip(-300, None, out=terms), out=terms)
        total, first, second = (terms @ np.vander(factor, 3, increasing=True)).T
        mean = expected * first / total
        score, curvature, information = np.zeros((3, *used.shape))
        score[used] = weights * (deaths - mean)
        curvature[used] = weights * (mean - expected**2 * second / total + mean**2)
        information[used] = weights * expected / (1 + expected * self.law.cov)
        loglik = float(weights @ (deaths * eta + peak + np.log(total)))
        return Slopes(loglik, score, curvature, information), grid, (weights / total) @ terms


def _law_at(name: str, x: FloatArray) -> Law:
    """The zero-mean law with log standard deviation ``x[0]``, of which ``x[1]`` is due to skew."""
    sd = math.exp(x[0])
    if name == "normal":
        return Normal(0.0, sd**2)
    lean, shape = x[1], math.exp(x[2])
    if name == "jd":
        # x[2] is the log intensity, and x[3] the jumps' share of the variance.
        jump = sd * math.sqrt(x[3] / shape)
        return JumpDiffusion(
            sigma=sd * math.sqrt(1 - x[3]),
            intensity=shape,
            jump_mean=jump * lean,
            jump_sd=jump * math.sqrt(1 - lean**2),
        )
    # x[2] is the log variance of the mixing variable, whose mean is 1.
    lam, chi, psi = (1 / shape, 0, 2 / shape) if name == "vg" else (-0.5, 1 / shape, 1 / shape)
    gamma = sd * lean / math.sqrt(shape)
    return GeneralizedHyperbolic(
        lam=lam, chi=chi, psi=psi, mu=-gamma, dispersion=sd**2 * (1 - lean**2), gamma=gamma
    )


def _best_law(
    name: str, start: FloatArray, counts: PoissonCells, predictor: FloatArray
) -> tuple[FloatArray, float, float]:
    """The law's coordinates, a common shift of the predictor, and the log-likelihood there."""
    n_cells = np.count_nonzero(counts.weights)
    # The level is searched too, since a skewed law with zero mean pulls it along.
    unit = 1 / math.sqrt(CoxCells(counts, _law_at(name, start)).slopes(predictor)[3].mean())

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        x, law = point[:-1], _law_at(name, point[:-1])
        slopes, grid, mass = CoxCells(counts, law).integrate(predictor + unit * point[-1])
        pull, logs = slopes.score.sum(), grid.log_weights(law)
        nudged = [_law_at(name, x + 1e-6 * axis) for axis in np.eye(len(x))]
        gradient = [
            (mass @ (grid.log_weights(other) - logs) + pull * (_location(other) - _location(law)))
            / 1e-6
            for other in nudged
        ]
        return (level - slopes.loglik) / n_cells, -np.array([*gradient, pull * unit]) / n_cells

    level = counts.slopes(predictor).loglik
    bounds = [(math.log(_LEAST_SD), 0.5), *(shape[1:] for shape in _SHAPES[name]), (-3, 3)]
    found = minimize(
        loss,
        np.r_[start, 0],
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"ftol": 2e-4 / n_cells, "gtol": 1e-6, "maxfun": 80},
    )
    return found.x[:-1], unit * found.x[-1], level - found.fun * n_cells


def estimate_cox(poisson: Estimate, counts: PoissonCells, name: str) -> Estimate:
    """Maximize the marginal likelihood over the law and the predictor, in turn."""
    structure, at, n_steps = poisson.structure, poisson.parameters, poisson.n_steps
    used = structure.used
    expected = counts.expected(poisson.predictor)[used]
    excess = np.mean(((counts.deaths[used] - expected) ** 2 / expected) - 1) / expected.mean()
    sd = math.sqrt(max(excess, 0.2 / expected.mean()))
    x = np.array([min(math.log(sd), 0), *(shape[0] for shape in _SHAPES[name])])
    loglik, converged = -math.inf, False
    for _ in range(_MOST_ROUNDS):
        x, shift, _ = _best_law(name, x, counts, structure.predictor(at))
        at = structure.shifted(at, shift)
        best = maximize(structure, CoxCells(counts, _law_at(name, x)), at, tolerance=1e-3)
        at, n_steps, gain, loglik = best[0], n_steps + best[3], best.loglik - loglik, best.loglik
        converged = best.converged and gain < _ROUND_TOLERANCE
        if converged or not best.converged:
            break
    return replace(
        poisson,
        parameters=at,
        loglik=loglik + counts.constant,
        converged=converged,
        n_steps=n_steps,
        message=_NO_EXCESS if converged and loglik + counts.constant < poisson.loglik + 0.1 else "",
        law=_law_at(name, x),
        n_law_params=len(x),
    )


def estimate_cox_bound(poisson: Estimate, counts: PoissonCells, name: str) -> Estimate:
    r"""The iteration of Huang, Wang and Liu (2011), run to its fixed point.

    It fits the law to the residuals of the log rates, and the predictor to the expected Poisson
    log-likelihood. There :math:`M(1) = E e^\varepsilon` multiplies every rate, so each pass only
    lowers the Poisson :math:`\alpha` by :math:`\log M(1)`.
    """
    used = poisson.structure.used
    residuals = log_residuals(counts, poisson.predictor)[used]
    fit, log_mgf = fit_law(residuals, name, zero_mean=True), 0.0
    settled = False
    for _ in range(_MOST_ROUNDS):
        if settled or not fit.law.has_mgf(1.0):
            break
        log_mgf, before = float(fit.law.log_mgf(1.0)), log_mgf
        settled = abs(log_mgf - before) * counts.deaths.sum() < _ROUND_TOLERANCE
        fit = fit if settled else fit.refit(residuals + log_mgf)
    return replace(
        poisson,
        parameters=poisson.structure.shifted(poisson.parameters, -log_mgf),
        loglik=poisson.loglik - log_mgf * float(np.vdot(counts.weights, counts.deaths)),
        converged=poisson.converged and fit.converged and (settled or fit.degenerate),
        degenerate=fit.degenerate,
        message=fit.message,
        law=fit.law,
        n_law_params=fit.n_params,
    )


def log_residuals(counts: PoissonCells, predictor: FloatArray) -> FloatArray:
    """Observed less fitted log rates. A cell without deaths is given half a death."""
    return np.log(np.where(counts.deaths > 0, counts.deaths, 0.5) / counts.exposures) - predictor
