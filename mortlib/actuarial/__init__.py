"""Life tables, yield curves and present values, for observed data and for any forecast."""

from mortlib.actuarial.adjustment import Adjustment
from mortlib.actuarial.capital import one_year_var
from mortlib.actuarial.experience import Experience
from mortlib.actuarial.life_tables import life_expectancy, life_table
from mortlib.actuarial.portfolio import Portfolio
from mortlib.actuarial.present_values import (
    annuity_due,
    annuity_immediate,
    joint_life_annuity,
    reversionary_annuity,
    survival,
    term_insurance,
)
from mortlib.actuarial.shocks import Shock
from mortlib.actuarial.yields import YieldCurve
from mortlib.forecast.closing import kannisto
from mortlib.forecast.flags import projection_flags

__all__ = [
    "Adjustment",
    "Experience",
    "Portfolio",
    "Shock",
    "YieldCurve",
    "annuity_due",
    "annuity_immediate",
    "joint_life_annuity",
    "kannisto",
    "life_expectancy",
    "life_table",
    "one_year_var",
    "projection_flags",
    "reversionary_annuity",
    "survival",
    "term_insurance",
]
