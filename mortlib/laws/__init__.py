"""Probability laws and their maximum likelihood fits. Nothing here knows about mortality."""

from mortlib.laws.base import Law
from mortlib.laws.fitting import LAW_NAMES, LawFit, fit_law, fit_laws
from mortlib.laws.gh.gig import GeneralizedInverseGaussian
from mortlib.laws.gh.law import GeneralizedHyperbolic
from mortlib.laws.gh.nig_process import nig_process
from mortlib.laws.gh.spike import spike_path
from mortlib.laws.jd.law import JumpDiffusion
from mortlib.laws.normal import Normal

__all__ = [
    "LAW_NAMES",
    "GeneralizedHyperbolic",
    "GeneralizedInverseGaussian",
    "JumpDiffusion",
    "Law",
    "LawFit",
    "Normal",
    "fit_law",
    "fit_laws",
    "nig_process",
    "spike_path",
]
