"""The record that every maximum likelihood fit keeps."""

import math
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LikelihoodFit:
    r"""A maximized log-likelihood :math:`\ell` of :math:`k` parameters and :math:`n` observations.

    A fit is *sound* if it converged and is not degenerate. Otherwise ``message`` says what went
    wrong and what to try, and no table of mortlib ranks it.
    """

    label: str
    loglik: float
    n_params: int
    n_obs: int
    converged: bool = True
    degenerate: bool = False
    message: str = ""

    @property
    def aic(self) -> float:
        r"""Akaike's criterion, :math:`2k - 2\ell`."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        r"""The Bayesian criterion, :math:`k \log n - 2\ell`."""
        return self.n_params * math.log(self.n_obs) - 2 * self.loglik

    @property
    def sound(self) -> bool:
        """Whether the fit may be compared with others."""
        return self.converged and not self.degenerate

    @property
    def status(self) -> str:
        """``"converged"``, ``"not converged"`` or ``"degenerate"``."""
        if self.degenerate:
            return "degenerate"
        return "converged" if self.converged else "not converged"

    @property
    def _why_not_converged(self) -> str:
        """A sentence on a likelihood without a sound maximum; empty if it has one."""
        if self.status == "converged":
            return ""
        return f"{self.label} is {self.status}. {self.message}"

    def summary(self) -> pd.Series:
        """The fit's main figures."""
        figures = {
            "log-likelihood": round(self.loglik, 2),
            "parameters": self.n_params,
            "observations": self.n_obs,
            "AIC": round(self.aic, 2),
            "BIC": round(self.bic, 2),
            "status": self.status,
        }
        if self.message:
            figures["note"] = self.message
        return pd.Series(figures, name=self.label, dtype=object)

    def __repr__(self) -> str:
        return (
            f"<{self.label}: log-likelihood {self.loglik:.2f}, "
            f"{self.n_params} parameters, {self.status}>"
        )
