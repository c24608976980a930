"""Ask whether loaded figures can be human mortality. Each check gives a sentence, or None.

The bounds leave room for every population of the Human Mortality Database, wars and epidemics
included, for insured lives, and for the United Nations' projections to 2100.
"""

from mortlib.data.doubts.counts import too_smooth
from mortlib.data.doubts.levels import SWAPPED, impossible_level, no_rise_with_age, sexes_swapped
from mortlib.data.doubts.outliers import stray_cell, stray_year
from mortlib.data.mortality_data import MortalityData

__all__ = ["SWAPPED", "doubt_about_rates", "misread", "sexes_swapped", "too_smooth"]


def misread(data: MortalityData) -> str | None:
    """Why the figures as a whole cannot be what they were read as."""
    return impossible_level(data) or no_rise_with_age(data)


def doubt_about_rates(data: MortalityData) -> str | None:
    """The gravest doubt. The lesser ones would mostly be its consequences."""
    return misread(data) or stray_year(data) or stray_cell(data)
