"""One law for the innovations of many indices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.dynamics.joint.covariance import (
    complete_rows,
    first_component,
    is_supported,
    likeliest_covariance,
    shrunk_covariance,
)
from mortlib.laws import GeneralizedHyperbolic, Law, LawFit, Normal, fit_law


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JointLawFit(LawFit):
    """A law with a mean of zero. Its likelihood is that of the years which all indices share."""

    #: The Gaussian estimate, which exists even if ``law`` has no covariance.
    covariance: FloatArray
    #: How far correlations were shrunk, from 0 to 1; None if the years supported them.
    shrinkage: float | None


def fit_joint_law(
    errors: FloatArray,
    blocks: Sequence[slice],
    name: str,
    symmetric: bool,
    start: Law | None = None,
) -> JointLawFit:
    """Fit by maximum likelihood if the years support it, and else through one common factor.

    In that case the covariance is shrunk, and the tails are fitted to the first principal
    component alone. Every combination of the indices has the same mixing variable, so one
    combination is enough to estimate it.
    """
    if name == "jd":
        raise MortlibError('The jump diffusion is univariate. Use another law, such as "nig".')
    complete, dim = complete_rows(errors), errors.shape[1]
    options = {"symmetric": symmetric, "zero_mean": True}
    if is_supported(errors):
        covariance, shrinkage = likeliest_covariance(errors), None
        fit = fit_law(complete, name, start=start, **options)  # type: ignore[arg-type]
        law = Normal(np.zeros(dim), covariance) if name == "normal" else fit.law
    else:
        covariance, shrinkage = shrunk_covariance(errors, blocks)
        weights = first_component(covariance)
        weights /= np.sqrt(weights @ covariance @ weights)
        factor = complete @ weights
        fit = fit_law(factor / np.sqrt(np.mean(factor**2)), name, **options)  # type: ignore[arg-type]
        law = _around_factor(fit.law, covariance @ weights, covariance)
        skews = 0 if fit.symmetric else dim - 1
        fit = replace(fit, n_params=fit.n_params + dim * (dim + 1) // 2 - 1 + skews)
    fit = replace(fit, law=law, loglik=float(law.logpdf(complete).sum()))
    return JointLawFit(**vars(fit), covariance=covariance, shrinkage=shrinkage)


def marginal_law(law: Law, positions: IntArray) -> Law:
    """The law of some coordinates of a normal or generalized hyperbolic law."""
    parts = {
        name: value[np.ix_(positions, positions)] if name == "dispersion" else value[positions]
        for name, value in law.parameters.items()
        if np.ndim(value)
    }
    return replace(law, **parts)  # type: ignore[type-var]


def _around_factor(factor: Law, loadings: FloatArray, covariance: FloatArray) -> Law:
    """The law with this covariance in which a factor of variance 1 has the law ``factor``."""
    if not isinstance(factor, GeneralizedHyperbolic):
        return Normal(0 * loadings, covariance)
    common = np.outer(loadings, loadings)
    # A t law's mixing variable may have no mean; then the rest is scaled as the factor is.
    scale = 1 / factor.mixing.moment(1) if factor.psi > 0 else factor.dispersion
    return replace(
        factor,
        mu=factor.mu * loadings,
        gamma=factor.gamma * loadings,
        dispersion=factor.dispersion * common + scale * (covariance - common),
    )
