"""Gaussian and t copulas, and their estimation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.types import FloatArray, Seed
from mortlib.laws.copulas.correlations import (
    PATTERNS,
    Pattern,
    kendall_correlation,
    made_positive_definite,
    minimum_pattern,
    row_averages,
)

__all__ = ["Copula", "CopulaFit", "fit_copula"]

FAMILIES = ("gaussian", "t")
METHODS = ("likelihood", "kendall")

_FEWEST_ROWS = 8
_FEWEST_DF, _MOST_DF = 2.0, 1000.0
# A converged gradient, for each observation.
_FLAT = 1e-3
_MOST_STEPS = 600
# Below this eigenvalue some variable is all but a sum of the others, as smoothing makes it.
_COLLINEAR = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Copula:
    r"""The dependence of a normal vector, or of a t vector with ``df`` degrees of freedom.

    >>> copula = Copula([[1, 0.8], [0.8, 1]], df=4)
    >>> copula, copula.sample(1000, seed=1).shape
    (<t copula of 2 variables, 4.0 degrees of freedom>, (1000, 2))
    """

    correlation: FloatArray
    df: float = np.inf

    def __post_init__(self) -> None:
        matrix = np.array(self.correlation, dtype=float, ndmin=2)
        object.__setattr__(self, "correlation", matrix)
        if not (
            matrix.shape == (len(matrix),) * 2
            and np.allclose(matrix, matrix.T)
            and np.allclose(np.diag(matrix), 1)
            and _positive_definite(matrix)
        ):
            raise MortlibError(
                "A copula needs a symmetric, positive definite matrix with ones on its diagonal."
            )
        if not self.df > 0:
            raise MortlibError(f"The degrees of freedom must be positive, not {self.df}.")

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.correlation)

    def logpdf(self, u: ArrayLike) -> FloatArray:
        """The log density at each row of probabilities."""
        rows = np.atleast_2d(np.asarray(u, dtype=float))
        if rows.shape[1:] != (self.dim,) or not ((rows > 0) & (rows < 1)).all():
            raise MortlibError(f"Give rows of {self.dim} probabilities, strictly between 0 and 1.")
        latent = _latent(special.ndtri(rows), self.df)
        return _joint(latent, self._factor, self.df)[0] - _margins(latent, self.df)

    def sample(self, size: int, seed: Seed = None) -> FloatArray:
        """``size`` rows of dependent uniform variables."""
        check_count("size", size)
        return self.latent_cdf(self.sample_latent(size, np.random.default_rng(seed)).T)

    def sample_latent(self, size: int, rng: np.random.Generator) -> FloatArray:
        """The underlying normal or t vectors, one in each column."""
        latent = self._factor @ rng.standard_normal((self.dim, size))
        if np.isfinite(self.df):
            latent /= np.sqrt(rng.chisquare(self.df, size) / self.df)
        return latent

    def latent_nodes(self, size: int) -> FloatArray:
        """A fixed quasi-random sample of latent vectors, in opposite pairs, for integration."""
        from scipy.stats import qmc

        points = qmc.Sobol(self.dim + 1, rng=0).random(size // 2).T.clip(1e-12)
        normal = special.ndtri(points[1:])
        # Making the sample's covariance exact removes most of the error of integration.
        whitener = np.linalg.cholesky(normal @ normal.T / normal.shape[1])
        latent = self._factor @ linalg.solve_triangular(whitener, normal, lower=True)
        if np.isfinite(self.df):
            latent /= np.sqrt(special.chdtri(self.df, points[0]) / self.df)
        return np.hstack([latent, -latent])

    def latent_cdf(self, x: FloatArray) -> FloatArray:
        """The distribution function of each latent variable."""
        return special.ndtr(x) if np.isinf(self.df) else special.stdtr(self.df, x)

    def latent_at(self, scores: FloatArray) -> FloatArray:
        """The latent values that are as improbable as these normal scores."""
        return _latent(scores, self.df)

    @cached_property
    def _factor(self) -> FloatArray:
        return linalg.cholesky(self.correlation, lower=True)

    def __repr__(self) -> str:
        if np.isinf(self.df):
            return f"<Gaussian copula of {self.dim} variables>"
        return f"<t copula of {self.dim} variables, {self.df:.1f} degrees of freedom>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CopulaFit(LikelihoodFit):
    """A fitted ``copula``. The likelihood is the copula's alone, without the marginals'.

    ``estimate`` is the matrix before any repair; it may not be positive definite.
    """

    copula: Copula
    estimate: FloatArray


def fit_copula(
    scores: ArrayLike,
    family: str = "gaussian",
    *,
    pattern: str = "unstructured",
    method: str = "likelihood",
) -> CopulaFit:
    r"""Fit a ``"gaussian"`` or ``"t"`` copula to rows of normal scores :math:`\Phi^{-1}(F_j(x_j))`.

    ``pattern`` is ``"unstructured"`` or ``"minimum"``. ``method="likelihood"`` maximizes over
    positive definite matrices; the minimum pattern allows it with more variables than rows.
    ``"kendall"`` inverts Kendall's tau, and averages the rows for the minimum pattern. If that
    matrix is not positive definite it is repaired, and the fit is marked degenerate. The degrees
    of freedom maximize the likelihood, between 2 and 1,000.

    With few rows the minimum pattern's likelihood can grow without bound, as a partial correlation
    nears -1 and the other variables reproduce the last exactly. So with fewer than two rows for
    each variable none may be negative, and ``message`` says if that binds.

    >>> from scipy.special import ndtri
    >>> scores = ndtri(Copula([[1, 0.8], [0.8, 1]]).sample(2000, seed=1))
    >>> round(float(fit_copula(scores).copula.correlation[0, 1]), 1)
    0.8
    """
    check_choice("copula", family, FAMILIES)
    shape = PATTERNS[check_choice("pattern", pattern, PATTERNS)]
    by_likelihood = check_choice("method", method, METHODS) == "likelihood"
    x = _checked(scores, needs_full_rank=by_likelihood and pattern == "unstructured")
    n, dim = x.shape
    trouble: dict[str, Any] = {}
    if by_likelihood:
        sample = np.asarray(np.corrcoef(x.T))
        collinear = pattern == "unstructured" and np.linalg.eigvalsh(sample)[0] < _COLLINEAR
        floor = 0.0 if pattern == "minimum" and n < 2 * dim else -shape.bound
        search = _Search(shape, shape.start(sample), floor)
        df = np.inf if family == "gaussian" else _MOST_DF
        loglik = search.maximize(_latent(x, df), df, steps=1 if collinear else _MOST_STEPS)
        if family == "t" and search.converged:
            df = _best_df(family, lambda df: search.maximize(_latent(x, df), df))
            loglik = search.maximize(_latent(x, df), df)
        factor = shape.factor(search.free)
        estimate = matrix = factor @ factor.T
        if collinear or np.abs(search.free).max() >= shape.bound or not _positive_definite(matrix):
            matrix = made_positive_definite(matrix)
            trouble = {"degenerate": True, "message": "Some variables follow from the others."}
        elif not search.converged:
            trouble = {"converged": False, "message": 'No maximum found: try method="kendall".'}
        elif held := int(np.sum(search.free <= floor)):
            trouble = {
                "message": f"Partial correlations held at zero: {held} of {dim - 1}. There are too "
                "few observations to estimate negative ones."
            }
    else:
        estimate = kendall_correlation(x)
        estimate = matrix = (
            minimum_pattern(row_averages(estimate)) if pattern == "minimum" else estimate
        )
        if not _positive_definite(estimate):
            matrix = made_positive_definite(estimate)
            trouble = {
                "degenerate": True,
                "message": "The matrix from Kendall's tau is not positive definite and was "
                "repaired, so its likelihood is arbitrary. Try the minimum pattern by likelihood.",
            }
        factor = linalg.cholesky(matrix, lower=True)
        df = _best_df(family, lambda df: _loglik(_latent(x, df), factor, df))
        loglik = _loglik(_latent(x, df), factor, df)
    correlations = dim - 1 if pattern == "minimum" else dim * (dim - 1) // 2
    return CopulaFit(
        copula=Copula(matrix, df),
        estimate=estimate,
        label=f"{'t' if family == 't' else 'Gaussian'} copula",
        loglik=loglik,
        n_params=correlations + (family == "t"),
        n_obs=n,
        **trouble,
    )


@dataclass
class _Search:
    """The search for a matrix. Each value of the degrees of freedom starts where the last ended."""

    pattern: Pattern
    free: FloatArray
    floor: float
    converged: bool = False

    def maximize(self, latent: FloatArray, df: float, steps: int = _MOST_STEPS) -> float:
        n, dim = latent.shape

        def loss(free: FloatArray) -> tuple[float, FloatArray]:
            factor = self.pattern.factor(free)
            log_densities, white = _joint(latent, factor, df)
            weights = 1.0 if np.isinf(df) else (df + dim) / (df + np.square(white).sum(axis=0))
            scatter = (white * weights) @ white.T / n - np.eye(dim)
            by_factor = linalg.solve_triangular(factor, scatter, lower=True, trans="T")
            return -log_densities.mean(), -self.pattern.gradient(free, factor, np.tril(by_factor))

        bounds = optimize.Bounds(self.floor, self.pattern.bound)
        options = {"maxiter": steps, "ftol": 1e-13, "gtol": 1e-6}
        best = optimize.minimize(
            loss, self.free, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        slopes = np.where(best.x <= self.floor, best.jac.clip(max=0), best.jac)
        self.free, self.converged = best.x, bool(np.abs(slopes).max() < _FLAT)
        return float(-n * best.fun - _margins(latent, df).sum())


def _best_df(family: str, loglik: Callable[[float], float]) -> float:
    if family == "gaussian":
        return np.inf
    best = optimize.minimize_scalar(
        lambda inverse: -loglik(1 / inverse),
        bounds=(1 / _MOST_DF, 1 / _FEWEST_DF),
        method="bounded",
        options={"xatol": 2e-4},
    )
    return _MOST_DF if loglik(_MOST_DF) >= -best.fun else float(1 / best.x)


def _checked(scores: ArrayLike, needs_full_rank: bool) -> FloatArray:
    x = np.asarray(scores, dtype=float)
    if x.ndim != 2 or x.shape[1] < 2 or len(x) < _FEWEST_ROWS or not np.isfinite(x).all():
        raise MortlibError(
            f"A copula needs finite values in at least {_FEWEST_ROWS} rows and 2 columns."
        )
    if np.any(np.ptp(x, axis=0) == 0):
        raise MortlibError("A copula cannot be fitted to a constant column: leave it out.")
    if needs_full_rank and len(x) < x.shape[1] + 2:
        raise MortlibError(
            f"{len(x)} observations of {x.shape[1]} variables leave an unstructured matrix without "
            'a maximum likelihood. Use pattern="minimum", method="kendall" or fewer variables.'
        )
    return x


def _positive_definite(matrix: FloatArray) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] > 1e-10)


def _latent(scores: FloatArray, df: float) -> FloatArray:
    if np.isinf(df):
        return scores
    tail = special.ndtr(-np.abs(scores)).clip(1e-100)
    return -np.sign(scores) * special.stdtrit(df, tail)


def _log_radial(squares: FloatArray, dim: int, df: float) -> FloatArray:
    """The log density of a spherical normal or t vector with this sum of squares."""
    if np.isinf(df):
        return -0.5 * (dim * np.log(2 * np.pi) + squares)
    constant = special.gammaln((df + dim) / 2) - special.gammaln(df / 2)
    return constant - dim / 2 * np.log(df * np.pi) - (df + dim) / 2 * np.log1p(squares / df)


def _joint(latent: FloatArray, factor: FloatArray, df: float) -> tuple[FloatArray, FloatArray]:
    """Each row's joint log density, and the decorrelated rows as columns."""
    white = linalg.solve_triangular(factor, latent.T, lower=True)
    radial = _log_radial(np.square(white).sum(axis=0), len(factor), df)
    return radial - np.log(np.diag(factor)).sum(), white


def _margins(latent: FloatArray, df: float) -> FloatArray:
    return _log_radial(np.square(latent), 1, df).sum(axis=1)


def _loglik(latent: FloatArray, factor: FloatArray, df: float) -> float:
    return float(np.sum(_joint(latent, factor, df)[0] - _margins(latent, df)))
