"""A random walk with transitory jumps, after Chen and Cox (2009)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit, logsumexp

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray
from mortlib.dynamics.base import Dynamics, DynamicsFit
from mortlib.dynamics.jump_likelihood import LONGEST_RUN, JumpLikelihood, JumpParameters
from mortlib.dynamics.random_walk import errors_of_mean_step, yearly_steps
from mortlib.laws import Normal

# Jumps are the exception, and no more uniform than ordinary steps: otherwise one shock in the data
# would fix the size of all later ones. The upper limit on spread keeps the likelihood bounded.
_PROBABILITY = (1e-6, 0.5)
_SPREAD = (1.0, 30.0)
# Ordinary steps this much smaller than all steps mean that the fit has collapsed onto a few years.
_MOST_LOG_PRECISION = np.log(50)


@dataclass(frozen=True, kw_only=True)
class TransitoryJumps(Dynamics):
    r""":math:`k_t = z_t + N_t Y_t`: a Gaussian random walk :math:`z_t`, and jumps that last a year.

    Each year has a jump with probability :math:`p \le 1/2`, after Chen and Cox (2009). Its
    size :math:`Y_t` is normal, with its own mean and with :math:`\tau^2 \ge 1` times the
    covariance of a step. The likelihood is that of the same steps as a plain random walk's, so
    AIC and BIC compare the two. Paths start from the distribution of :math:`z_t` given the data:
    a shock in the last years fades as far as the data show it to be a jump.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("us-hmd", sex="male", ages=(60, 90), years=(1960, 2022))
        >>> bool(ml.CBD(dynamics=TransitoryJumps()).fit(data).walk.jump_years[2020] > 0.99)
        True
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.innovations != "normal":
            raise MortlibError(
                'Transitory jumps are added to innovations="normal". For jumps that last, give a '
                'random walk innovations="jd" instead.'
            )

    def _fit(self, index: pd.DataFrame) -> "JumpWalkFit":
        return JumpWalkFit(label="transitory jumps", dynamics=self, **_estimate(index, None))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JumpWalkFit(DynamicsFit):
    """A walk whose steps follow ``law``, seen through jumps."""

    parameters: JumpParameters
    #: The probability that each year held a jump, given all the data.
    jump_years: pd.Series

    def summary(self) -> pd.Series:
        """The fit's main figures."""
        figures = super().summary()
        figures["chance of a jump"] = round(self.parameters.probability, 3)
        return figures

    def paths(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        weights, means, variances = self._last_level
        case = rng.choice(len(weights), n_paths, p=weights)
        start = means[case] + np.sqrt(variances[case, np.newaxis]) * self._noise((n_paths,), rng)
        return self._continued(start, self.years_stale + horizon, rng)[-horizon:].transpose(1, 0, 2)

    def central(self, horizon: int) -> FloatArray:
        at, (weights, means, _) = self.parameters, self._last_level
        years = self.years_stale + 1 + np.arange(horizon)
        return weights @ means + np.outer(years, at.drift) + at.probability * at.jump_mean

    def drift_errors(self, horizon: int, n_paths: int, rng: np.random.Generator) -> FloatArray:
        return errors_of_mean_step(self, self.law.cov, horizon, n_paths, rng)

    def refit(self, index: pd.DataFrame) -> Self:
        return replace(self, **_estimate(index, self.parameters))

    def resampled(self, rng: np.random.Generator) -> Self:
        history = self._continued(self.start[np.newaxis], len(self.index), rng)[:, 0]
        other = self.refit(self.index * 0 + history)
        return replace(other, index=self.index, jump_years=self.jump_years)

    def _noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        root = np.linalg.inv(self.parameters.whiten)
        return rng.standard_normal((*shape, len(root))) @ root.T

    def _continued(self, start: FloatArray, n_years: int, rng: np.random.Generator) -> FloatArray:
        at, shape = self.parameters, (n_years, len(start))
        index = start + (at.drift + self._noise(shape, rng)).cumsum(axis=0)
        jumps = rng.random((*shape, 1)) < at.probability
        # A size for every year, so that a rounding error in the probability moves no other path.
        return index + jumps * (at.jump_mean + at.spread * self._noise(shape, rng))

    @cached_property
    def _last_level(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The walk in the last known year: a normal for each number of latest years that jumped.

        A Kalman filter gives their weights, means, and variances in units of a step's.
        """
        at, values = self.parameters, self.index.to_numpy()
        known = np.flatnonzero(~np.isnan(values).any(axis=1))[-3 * LONGEST_RUN :]
        calm, jump = np.log1p(-at.probability), np.log(at.probability)

        def log_density(errors: FloatArray, variances: FloatArray) -> FloatArray:
            squares = np.square(errors @ at.whiten.T).sum(axis=1)
            return -0.5 * (squares / variances + errors.shape[1] * np.log(variances))

        logs, variances = np.array([calm, jump]), np.array([0, at.spread**2])
        means = np.array([values[known[0]], values[known[0]] - at.jump_mean])
        for value, years in zip(values[known[1:]], np.diff(known), strict=True):
            errors, variances = value - means - years * at.drift, variances + years
            with_jump = variances + at.spread**2
            logs = np.append(
                calm + np.logaddexp.reduce(logs + log_density(errors, variances)),
                jump + logs + log_density(errors - at.jump_mean, with_jump),
            )
            unexplained = (at.spread**2 / with_jump)[:, np.newaxis] * (errors - at.jump_mean)
            means = np.vstack([value, value - at.jump_mean - unexplained])
            variances = np.append(0, variances * at.spread**2 / with_jump)
        return np.exp(logs - logsumexp(logs)), means, variances


def _estimate(index: pd.DataFrame, start: JumpParameters | None) -> dict:
    from scipy.optimize import minimize

    steps = yearly_steps(index)
    centre, dim = steps.mean(axis=0), steps.shape[1]
    try:
        root = np.linalg.cholesky(np.atleast_2d(np.cov(steps, rowvar=False, bias=True)))
    except np.linalg.LinAlgError:
        raise DataError(
            "The period index changes by the same amount each year: it has no jumps."
        ) from None
    scale = np.linalg.inv(root)
    changes = (np.diff(index.to_numpy(dtype=float), axis=0) - centre) @ scale.T
    present = np.flatnonzero(~np.isnan(changes).any(axis=1))
    runs = np.split(present, np.flatnonzero(np.diff(present) > 1) + 1)
    likelihood = JumpLikelihood([changes[run] for run in runs])
    coding = _Coding(dim)

    def loss(free: FloatArray) -> tuple[float, FloatArray]:
        at = coding.decode(free)
        loglik, gradient, _ = likelihood.evaluate(at)
        return min(-loglik, 1e6) / len(steps), -coding.chain(at, gradient) / len(steps)

    if start is None:
        starts = _starts(changes)
    else:
        drift, jump_mean = scale @ (start.drift - centre), scale @ start.jump_mean
        starts = [start._replace(drift=drift, whiten=start.whiten @ root, jump_mean=jump_mean)]
    searches = [
        minimize(loss, coding.encode(at), jac=True, bounds=coding.bounds, tol=1e-10)
        for at in starts
    ]
    best = min(searches, key=lambda search: search.fun)
    at = coding.decode(best.x)
    loglik, _, by_year = likelihood.evaluate(at)
    slope = np.clip(best.x - best.jac, *coding.bounds.T) - best.x
    converged = bool(np.isfinite(loglik) and np.abs(slope).max() < 1e-3)
    degenerate = bool(np.log(np.diag(at.whiten)).max() > _MOST_LOG_PRECISION - 1e-6)
    at = at._replace(
        drift=centre + root @ at.drift, whiten=at.whiten @ scale, jump_mean=root @ at.jump_mean
    )
    spread = np.linalg.inv(at.whiten)
    years = index.index[np.concatenate([np.append(run, run[-1] + 1) for run in runs])]
    return {
        "loglik": loglik - len(steps) * np.log(np.diag(root)).sum(),
        "n_params": len(best.x),
        "n_obs": len(steps),
        "converged": converged,
        "degenerate": degenerate,
        "message": ""
        if converged and not degenerate
        else "These years cannot tell jumps from ordinary yearly changes. Fit more years, or "
        "leave out the years of known shocks with skip_years.",
        "law": _normal(at.drift, spread @ spread.T),
        "index": index,
        "parameters": at,
        "jump_years": pd.Series(by_year, index=years, name="jump").reindex(index.index),
    }


def _normal(mean: FloatArray, cov: FloatArray) -> Normal:
    return Normal(mean[0], cov[0, 0]) if len(mean) == 1 else Normal(mean, cov)


def _starts(changes: FloatArray) -> list[JumpParameters]:
    """Rare jumps like the largest step, and frequent small ones in either direction."""
    sizes = np.nan_to_num(np.linalg.norm(changes, axis=1))
    largest = changes[sizes.argmax()]
    # The largest step leaves a jump, and does not enter one, if the step before it is the larger.
    before, after = np.pad(np.nan_to_num(changes) @ largest, 1)[sizes.argmax() + np.array([0, 2])]
    shock = -largest if before < after and sizes.argmax() < len(sizes) - 1 else largest
    still, unit = np.zeros_like(shock), np.eye(len(shock))
    small = shock / np.linalg.norm(shock)
    return [
        JumpParameters(still, 1.4 * unit, 0.04, shock, 1.5),
        JumpParameters(still, 1.6 * unit, 0.3, small, 1.2),
        JumpParameters(still, 1.6 * unit, 0.3, -small, 1.2),
    ]


class _Coding:
    """The parameters as a vector that an optimizer can search within a box."""

    def __init__(self, dim: int) -> None:
        self._dim, self._below = dim, np.tril_indices(dim, -1)
        self.bounds = np.array(
            [logit(_PROBABILITY), np.log(_SPREAD)]
            + [(-2, _MOST_LOG_PRECISION)] * dim
            + [(-100, 100)] * (2 * dim + len(self._below[0]))
        )

    def encode(self, at: JumpParameters) -> FloatArray:
        logs = [logit(at.probability), np.log(at.spread), *np.log(np.diag(at.whiten))]
        return self._joined(logs, at).clip(*self.bounds.T)

    def decode(self, free: FloatArray) -> JumpParameters:
        logs, drift, jump_mean = free[2 : 2 + 3 * self._dim].reshape(3, -1)
        whiten = np.diag(np.exp(logs))
        whiten[self._below] = free[2 + 3 * self._dim :]
        return JumpParameters(drift, whiten, expit(free[0]), jump_mean, np.exp(free[1]))

    def chain(self, at: JumpParameters, gradient: JumpParameters) -> FloatArray:
        by_logs = [
            gradient.probability * at.probability * (1 - at.probability),
            gradient.spread * at.spread,
            *np.diag(gradient.whiten * at.whiten),
        ]
        return self._joined(by_logs, gradient)

    def _joined(self, logs: list[float], rest: JumpParameters) -> FloatArray:
        return np.concatenate([logs, rest.drift, rest.jump_mean, rest.whiten[self._below]])
