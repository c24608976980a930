"""Gaussian and t copulas, and patterns for their correlations."""

from mortlib.laws.copulas.law import FAMILIES, METHODS, Copula, CopulaFit, fit_copula

__all__ = ["FAMILIES", "METHODS", "Copula", "CopulaFit", "fit_copula"]
