"""Wang's transforms, which put a price on risk by weighting a law toward its bad outcomes."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray


def wang_transform(
    exceedance: ArrayLike, price_of_risk: float, *, df: float | None = None
) -> FloatArray:
    r"""Load the probabilities :math:`S` that a loss exceeds given amounts:

    .. math:: S^* = Q\big(\Phi^{-1}(S) + \lambda\big).

    In the one-factor transform :math:`Q` is the normal distribution function :math:`\Phi`. With
    ``df`` it is Student's t, which also loads both tails for uncertainty about the law. A positive
    market price of risk :math:`\lambda` makes losses likelier. Authors who add :math:`\lambda` to
    the transformed distribution function report it with the opposite sign.

    >>> import mortlib as ml
    >>> ml.wang_transform([0.01, 0.5], 0.45).round(4).tolist()
    [0.0303, 0.6736]
    """
    chances = np.asarray(exceedance, dtype=float)
    if not ((chances >= 0) & (chances <= 1)).all():
        raise MortlibError("The probabilities of exceedance must lie between 0 and 1.")
    if not (isinstance(price_of_risk, Real) and np.isfinite(price_of_risk)):
        raise MortlibError(f"price_of_risk must be a finite number, not {price_of_risk!r}.")
    if df is not None and not (isinstance(df, Real) and df > 0):
        raise MortlibError(f"df must be above 0, or None for one factor, not {df!r}.")
    shifted = ndtri(chances) + price_of_risk
    return ndtr(shifted) if df is None else stdtr(df, shifted)


def loaded_means(losses: FloatArray, price_of_risk: float, df: float | None = None) -> FloatArray:
    """The mean of each column of simulated ``losses`` under :func:`wang_transform`."""
    exceedance = wang_transform(np.linspace(1, 0, len(losses) + 1), price_of_risk, df=df)
    return -np.diff(exceedance) @ np.sort(losses, axis=0)
