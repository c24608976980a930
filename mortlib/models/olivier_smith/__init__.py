"""Olivier and Smith's model of forward mortality, with Tweedie shocks and copulas."""

from mortlib.models.olivier_smith.assessment import copula_aics, gamma_fits
from mortlib.models.olivier_smith.fit import OlivierSmithFit
from mortlib.models.olivier_smith.model import OlivierSmith
from mortlib.models.olivier_smith.observed import ObservedShocks, observed_shocks

__all__ = [
    "ObservedShocks",
    "OlivierSmith",
    "OlivierSmithFit",
    "copula_aics",
    "gamma_fits",
    "observed_shocks",
]
