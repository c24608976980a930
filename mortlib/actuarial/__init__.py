"""Life tables, yield curves and present values, for observed data and for any forecast."""

from mortlib.actuarial.life_tables import life_expectancy, life_table
from mortlib.actuarial.present_values import Shock, annuity_due, annuity_immediate, term_insurance
from mortlib.actuarial.yields import YieldCurve
from mortlib.forecast.closing import kannisto
from mortlib.forecast.flags import projection_flags

__all__ = [
    "Shock",
    "YieldCurve",
    "annuity_due",
    "annuity_immediate",
    "kannisto",
    "life_expectancy",
    "life_table",
    "projection_flags",
    "term_insurance",
]
