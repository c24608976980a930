"""What every fit offers, and the adapter that makes a user's own model offer it too."""

from mortlib.forecast.contract.adapter import Model, as_fit, as_model, sound_fit
from mortlib.forecast.contract.fit import Fit, Revise
from mortlib.forecast.contract.options import Options

__all__ = ["Fit", "Model", "Options", "Revise", "as_fit", "as_model", "sound_fit"]
