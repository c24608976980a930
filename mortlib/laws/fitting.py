"""Fit laws to a sample by maximum likelihood."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real

from numpy.typing import ArrayLike

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib.laws.base import Law
from mortlib.laws.gh.fit import GHFitter
from mortlib.laws.jd.fit import JDFitter
from mortlib.laws.problem import Problem

# Each law's label, and how many parameters it has besides location, scale and skewness.
_FAMILIES = {
    "normal": ("normal", 0),
    "t": ("t", 1),
    "ghst": ("GH skew t", 1),
    "jd": ("jump diffusion", 2),
    "vg": ("variance gamma", 1),
    "nig": ("NIG", 1),
    "hyp": ("hyperbolic", 1),
    "gh": ("GH", 2),
}
_ALWAYS_SYMMETRIC = ("normal", "t")
_CAN_BE_FIXED = {"t": "nu", "ghst": "nu", "vg": "lam", "gh": "lam"}

#: The names that :func:`fit_law` knows.
LAW_NAMES = tuple(_FAMILIES)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LawFit(LikelihoodFit):
    """A fitted ``law``, with the ``name`` and the options that it was fitted under."""

    law: Law
    name: str
    symmetric: bool = False
    zero_mean: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)

    def refit(self, sample: ArrayLike) -> "LawFit":
        """Fit the same family to another sample, starting from this law."""
        return fit_law(
            sample,
            self.name,
            symmetric=self.symmetric,
            zero_mean=self.zero_mean,
            fixed=self.fixed,
            start=self.law,
        )


def fit_law(
    sample: ArrayLike,
    name: str,
    *,
    symmetric: bool = False,
    zero_mean: bool = False,
    fixed: Mapping[str, float] | None = None,
    start: Law | None = None,
) -> LawFit:
    r"""Maximize :math:`\sum_i \log f(x_i)` over a family of laws.

    The result is the best sound local maximum found, and never scores below a sound fit of a
    special case of the family. If every search runs into a spike of unbounded likelihood, the fit
    is marked ``degenerate``.

    :param sample: observations of shape (n,) or (n, d).
    :param name: ``normal``, ``t``, ``ghst`` (GH skew t), ``jd`` (jump diffusion, univariate),
        ``vg`` (variance gamma), ``nig``, ``hyp`` (hyperbolic) or ``gh``.
    :param symmetric: hold the skewness at zero.
    :param zero_mean: hold the mean at zero, or the centre of a t law that has no mean.
    :param fixed: hold ``nu`` of ``t`` or ``ghst``, or ``lam`` of ``vg`` or ``gh``: ``{"nu": 4}``.
    :param start: search only from this law, without fitting the special cases. Much faster.

    >>> import numpy as np
    >>> import mortlib as ml
    >>> steps = np.diff(np.log(ml.load("us-ssa", sex="male").q.loc[30]))
    >>> fit_law(steps, "normal")
    <normal: log-likelihood 62.29, 2 parameters, converged>
    >>> fit_law(steps, "nig")
    <NIG: log-likelihood 151.83, 4 parameters, converged>
    """
    fitter = GHFitter(Problem(sample, zero_mean))
    return _fit(fitter, name, symmetric, dict(fixed or {}), start)


def fit_laws(
    sample: ArrayLike,
    names: Iterable[str] | None = None,
    *,
    symmetric: bool | str = False,
    zero_mean: bool = False,
) -> dict[str, LawFit]:
    """Fit several laws to one sample, sharing the work; by default all that can serve.

    The result is keyed by name. With ``symmetric="both"``, each family that can be skewed comes
    twice, as in ``"nig"`` and ``"symmetric nig"``; the symmetric ``ghst`` is ``"t"``.
    """
    if isinstance(symmetric, str) and symmetric != "both":
        raise MortlibError(f"symmetric must be True, False or 'both', not {symmetric!r}.")
    fitter = GHFitter(Problem(sample, zero_mean))
    if names is None:
        names = [name for name in LAW_NAMES if name != "jd" or fitter.problem.dim == 1]
    fits = {}
    for name in [names] if isinstance(names, str) else names:
        if symmetric == "both" and name == "ghst":
            fits["t"] = _fit(fitter, "t", True, {}, None)
        elif symmetric == "both" and name not in _ALWAYS_SYMMETRIC:
            fits[f"symmetric {name}"] = _fit(fitter, name, True, {}, None)
        fits[name] = _fit(fitter, name, symmetric != "both" and bool(symmetric), {}, None)
    return fits


def _fit(
    fitter: GHFitter, name: str, symmetric: bool, fixed: dict[str, float], start: Law | None
) -> LawFit:
    problem, d = fitter.problem, fitter.problem.dim
    label, n_shape = _FAMILIES[check_choice("law", name, LAW_NAMES)]
    if symmetric and name not in _ALWAYS_SYMMETRIC:
        label = "t" if name == "ghst" else f"symmetric {label}"
    symmetric = symmetric or name in _ALWAYS_SYMMETRIC
    lam = _fixed_lam(name, fixed, needs_mean=problem.zero_mean and not symmetric)
    label += "".join(f" ({key} = {value:g})" for key, value in fixed.items())
    n_params = d * (d + 1) // 2 + d * (2 - problem.zero_mean - symmetric) + n_shape - len(fixed)

    if name == "jd" and d > 1:
        raise MortlibError(
            f"The jump diffusion is univariate, but the sample has {d} columns. Use another law, "
            "such as 'nig'."
        )
    if start is not None and (not isinstance(start, Law) or start.dim != d):
        raise MortlibError(f"start must be a law of dimension {d}, such as fit.law, not {start!r}.")
    needed = d + 1 if name == "normal" else max(n_params // d + 2, d + 3)
    if problem.n < needed:
        raise DataError(
            f"The {label} law in {d} dimension(s) needs at least {needed} observations, and the "
            f"sample has {problem.n}. Observations are rows."
        )

    if name == "normal":
        found = problem.normal
    elif name == "jd":
        jd = JDFitter(problem)
        found = jd.fit(symmetric) if start is None else jd.refine(symmetric, start)
    elif start is None:
        found = fitter.fit(name, symmetric, lam)
    else:
        found = fitter.refine(name, symmetric, lam, start)
    return LawFit(
        label=label,
        loglik=found.loglik,
        n_params=n_params,
        n_obs=problem.n,
        converged=found.converged,
        degenerate=found.degenerate,
        message=f"{found.message} {_missing_moments(found.law)}".strip(),
        law=found.law,
        name=name,
        symmetric=symmetric,
        zero_mean=problem.zero_mean,
        fixed=fixed,
    )


def _fixed_lam(name: str, fixed: dict[str, float], needs_mean: bool) -> float | None:
    """The lam that ``fixed`` asks for."""
    if not fixed:
        return None
    key = _CAN_BE_FIXED.get(name)
    if list(fixed) != [key]:
        raise MortlibError(
            f"Cannot fix {', '.join(map(str, fixed))} of {name!r}. Fix nu of 't' or 'ghst', or "
            "lam of 'vg' or 'gh'."
        )
    (value,) = fixed.values()
    least = -math.inf if name == "gh" else 2 if key == "nu" and needs_mean else 0
    if not isinstance(value, Real) or not least < value < math.inf:
        above = "" if name == "gh" else f" above {least}"
        raise MortlibError(f"{key} must be a finite number{above} for this fit, not {value!r}.")
    return -value / 2 if key == "nu" else float(value)


def _missing_moments(law: Law) -> str:
    if law.has_moment(2):
        return ""
    lacks = "variance" if law.has_moment(1) else "mean or variance"
    return f"With nu = {law.parameters['nu']:.3g} the fitted law has no finite {lacks}."
