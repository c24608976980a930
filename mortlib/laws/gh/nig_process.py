"""The normal inverse Gaussian Lévy process."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray, Seed
from mortlib.laws.gh.law import GeneralizedHyperbolic


def nig_process(
    law: GeneralizedHyperbolic, times: ArrayLike, n_paths: int = 10_000, seed: Seed = None
) -> FloatArray:
    r"""Draw :math:`X_t = \mu t + \gamma I_t + B_{I_t}`, whose step over a unit of time is ``law``.

    The Brownian motion :math:`B` runs on an inverse Gaussian clock :math:`I` (Ahmadi 2013, Theorem
    A.4). A step of any length :math:`t` is NIG again, with :math:`t\mu` and :math:`t\delta`, so the
    draws are exact however ``times`` are spaced. They have the shape (paths, times), with a third
    axis for a multivariate law.

    >>> yearly = GeneralizedHyperbolic(lam=-0.5, chi=1, psi=1)
    >>> nig_process(yearly, np.arange(1, 25) / 12, n_paths=5, seed=1).shape
    (5, 24)
    """
    if not isinstance(law, GeneralizedHyperbolic) or law.lam != -0.5:
        raise MortlibError(
            f"nig_process needs an NIG law, as from fit_law(x, 'nig').law, not {law!r}."
        )
    try:
        spans = np.diff(np.array(times, dtype=float, ndmin=1), prepend=0)
    except (TypeError, ValueError):
        spans = np.array([])
    if spans.ndim > 1 or not spans.size or not np.all(np.isfinite(spans) & (spans > 0)):
        raise MortlibError(f"times must rise from above 0, as [0.25, 0.5, 1] does, not {times!r}.")
    n_paths, rng = check_size("n_paths", n_paths), np.random.default_rng(seed)
    steps = [replace(law, chi=law.chi * t**2, mu=law.mu * t).sample(n_paths, rng) for t in spans]
    return np.stack(steps, axis=1).cumsum(axis=1)
