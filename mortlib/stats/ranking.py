"""Compare likelihood fits of the same observations. An unsound fit takes no part."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib.stats.result import TestResult, chi_square

Fit = TypeVar("Fit", bound=LikelihoodFit)

# Each criterion's column, and the sign that makes smaller better.
_CRITERIA = {"loglik": ("log-likelihood", -1), "aic": ("AIC", 1), "bic": ("BIC", 1)}


def rank_fits(fits: Mapping[Any, Fit] | Iterable[Fit], *, by: str | None = None) -> pd.DataFrame:
    """Tabulate fits with their ranks by log-likelihood, AIC and BIC; 1 is the best.

    Rows carry a mapping's keys or the fits' labels, in the given order or sorted ``by``
    ``"loglik"``, ``"aic"`` or ``"bic"``. A fit that is degenerate or did not converge has no rank.
    """
    names, members = _named(fits)
    table = pd.DataFrame({"parameters": [fit.n_params for fit in members]}, index=names)
    for criterion, (column, _) in _CRITERIA.items():
        table[column] = [getattr(fit, criterion) for fit in members]
    for criterion, (column, _) in _CRITERIA.items():
        # Rounded, so that fits which end at the same limit share a rank on every machine.
        losses = pd.Series(_losses(members, criterion).round(4), index=names)
        table[f"{column} rank"] = losses.rank(method="min").astype("Int64").array
    table["status"] = [fit.status for fit in members]
    return table if by is None else table.iloc[np.argsort(_losses(members, by), kind="stable")]


def best_fit(fits: Mapping[Any, Fit] | Iterable[Fit], by: str = "aic") -> Fit:
    """The sound fit that is best by ``"aic"``, ``"bic"`` or ``"loglik"``."""
    _, members = _named(fits)
    return members[int(np.nanargmin(_losses_with_a_sound_fit(members, by).round(4)))]


def akaike_weights(fits: Mapping[Any, Fit] | Iterable[Fit], by: str = "aic") -> pd.Series:
    r"""Weights proportional to :math:`e^{-\text{AIC}/2}`, or BIC; an unsound fit gets zero."""
    names, members = _named(fits)
    losses = _losses_with_a_sound_fit(members, check_choice("criterion", by, ("aic", "bic")))
    weights = np.nan_to_num(np.exp((np.nanmin(losses) - losses) / 2))
    return pd.Series(weights / weights.sum(), index=names, name="weight")


def likelihood_ratio(null: LikelihoodFit, alternative: LikelihoodFit) -> TestResult:
    r"""Test a special case against its family with :math:`2(\ell_1 - \ell_0)`, as chi-square.

    Where the null lies on the family's edge, as the normal law does in the GH family, the
    chi-square p-value is only approximate.
    """
    for fit in _named([null, alternative])[1]:
        if fit.status != "converged":
            raise MortlibError(f"The {fit.label} fit is {fit.status}, so it cannot be tested.")
    df, gain = alternative.n_params - null.n_params, alternative.loglik - null.loglik
    if df < 1:
        raise MortlibError(
            f"The null ({null.label}) must have fewer parameters than the alternative "
            f"({alternative.label}). Compare fits that are not nested with rank_fits."
        )
    if gain < -1e-3:
        raise MortlibError(
            f"The alternative ({alternative.label}) scores below the null ({null.label}), so it "
            "does not contain it or has missed its maximum. Compare them with rank_fits."
        )
    return chi_square(2 * max(gain, 0), df)


def _named(fits: Mapping[Any, Fit] | Iterable[Fit]) -> tuple[pd.Index, list[Fit]]:
    members = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not members or not all(isinstance(fit, LikelihoodFit) for fit in members):
        raise MortlibError("Give a list or a dict of one or more fits, such as fit_laws returns.")
    sizes = sorted({fit.n_obs for fit in members})
    if len(sizes) > 1:
        raise MortlibError(
            f"Likelihoods of different data cannot be compared: these fits have {sizes} "
            "observations. Fit every model to the same observations."
        )
    names = list(fits) if isinstance(fits, Mapping) else [fit.label for fit in members]
    return pd.Index(names), members


def _losses(fits: list[Fit], by: str) -> np.ndarray:
    _, sign = _CRITERIA[check_choice("criterion", by, _CRITERIA)]
    # A model's `sound` also covers its dynamics, which are no part of this likelihood.
    losses = [sign * getattr(fit, by) if fit.status == "converged" else np.nan for fit in fits]
    return np.array(losses, dtype=float)


def _losses_with_a_sound_fit(fits: list[Fit], by: str) -> np.ndarray:
    losses = _losses(fits, by)
    if np.isnan(losses).all():
        states = "; ".join(f"{fit.label} is {fit.status}" for fit in fits)
        raise MortlibError(f"No fit is sound: {states}. Add a simpler model.")
    return losses
