"""Gaussian and t copulas, and patterns for their correlations."""

from mortlib.laws.copulas.law import Copula, CopulaFit, fit_copula

__all__ = ["Copula", "CopulaFit", "fit_copula"]
