"""The terms of a GLM, evaluated at any ages and years."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import eval_legendre

from mortlib._core.types import FloatArray
from mortlib.models.glm.processes import covariate


@dataclass(frozen=True, kw_only=True)
class Design:
    """Terms ``(i, j)``, each scaled time to the power i times the j-th Legendre polynomial."""

    terms: tuple[tuple[int, int], ...]
    #: The ages and the years that are mapped to -1 and 1.
    age_ends: tuple[float, float]
    year_ends: tuple[int, int]
    driver: str | float | None
    level: bool
    #: Whether the process runs on scaled time, rather than in years from the first.
    scaled_clock: bool

    @property
    def names(self) -> list[str]:
        """The coefficients' names: ``1``, ``L2``, ``t``, ``L1 t^2``, ..., ``b`` and ``c``."""
        polynomials = [
            " ".join([f"L{j}"] * (j > 0) + ["t"] * (i == 1) + [f"t^{i}"] * (i > 1)) or "1"
            for i, j in self.terms
        ]
        return polynomials + (["b"] * self.level + ["c"] if self.driver is not None else [])

    def clock(self, years: ArrayLike) -> FloatArray:
        """The process's time in each year."""
        if self.scaled_clock:
            return _scaled(years, self.year_ends)
        return np.asarray(years, dtype=float) - self.year_ends[0]

    def polynomials(self, ages: ArrayLike, years: ArrayLike) -> FloatArray:
        """Years by ages by terms."""
        powers, orders = np.array(self.terms).T
        in_time = _scaled(years, self.year_ends)[:, np.newaxis] ** powers
        return in_time[:, np.newaxis] * eval_legendre(orders, _scaled(ages, self.age_ends)[:, None])

    def curves(self, years: ArrayLike, a: FloatArray, lam: FloatArray) -> FloatArray:
        """The perturbation's covariates: pairs of ``a`` and ``lam`` by years by covariates."""
        t, a = self.clock(years), a[:, np.newaxis]
        if self.driver is None:
            return np.zeros((len(a), len(t), 0))
        noise = covariate(self.driver, t, a, lam[:, np.newaxis])
        return np.stack([-np.expm1(-a * t), noise] if self.level else [noise], axis=-1)

    def matrix(self, ages: ArrayLike, years: ArrayLike, a: float, lam: float) -> FloatArray:
        """Years by ages by coefficients."""
        polynomials = self.polynomials(ages, years)
        curves = self.curves(years, np.array([a]), np.array([lam]))[0][:, np.newaxis]
        return np.concatenate([polynomials, curves.repeat(polynomials.shape[1], axis=1)], axis=2)


def _scaled(values: ArrayLike, ends: tuple[float, float]) -> FloatArray:
    return (2 * np.asarray(values, dtype=float) - sum(ends)) / max(ends[1] - ends[0], 1)
