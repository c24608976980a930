"""The path along which the GH likelihood grows without bound."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib.laws.gh.likelihood import GHLikelihood, Parameters
from mortlib.laws.gh.shapes import FixedMixing
from mortlib.laws.problem import Problem


def spike_path(
    sample: ArrayLike, *, lam: float | None = None, chi: ArrayLike | None = None
) -> pd.DataFrame:
    r"""The symmetric GH log-likelihood as :math:`\chi \to 0` with :math:`\mu` on an observation.

    For :math:`0 < \lambda < d/2` that observation's log density grows like
    :math:`(\lambda - d/2) \log \chi`, while the others' tend to those of a variance gamma law.
    The most central observation is used, and the dispersion that suits the others in that limit.

    :param lam: by default :math:`d/4`.
    :param chi: by default from 1 down to :math:`10^{-30}`.
    :returns: by ``chi``, the ``loglik``, its parts from the ``pinned`` observation and from the
        ``others``, and the ``law``.
    """
    problem = Problem(sample, zero_mean=False)
    d = problem.dim
    lam = d / 4 if lam is None else lam
    if not 0 < lam <= d / 2:
        raise MortlibError(f"The spike needs 0 < lam <= d/2 = {d / 2:g}, not lam = {lam!r}.")
    values = np.logspace(0, -30, 61) if chi is None else np.ravel(np.asarray(chi, dtype=float))

    anchor = int((problem.image**2).sum(axis=0).argmin())
    likelihood = GHLikelihood(problem, FixedMixing(lam), symmetric=True, anchor=anchor)
    start = Parameters((lam, 0.0, 2 * lam), np.zeros(d), 1.5 * np.eye(d), np.zeros(d))
    end, _ = likelihood.climb(start)
    limit = likelihood.law(likelihood.parameters(end.x))

    laws = [replace(limit, chi=value) for value in values]
    terms = np.array([law.logpdf(problem.points).ravel() for law in laws])
    total, pinned = terms.sum(axis=1), terms[:, anchor]
    columns = {"loglik": total, "pinned": pinned, "others": total - pinned, "law": laws}
    return pd.DataFrame(columns, index=pd.Index(values, name="chi"))
