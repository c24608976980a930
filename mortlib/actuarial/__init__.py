"""Life tables, yield curves and present values, for observed data and for any forecast."""

from mortlib.actuarial.capital.value_at_risk import one_year_var
from mortlib.actuarial.contracts.life_tables import life_expectancy, life_table
from mortlib.actuarial.contracts.present_values import (
    annuity_due,
    annuity_immediate,
    joint_life_annuity,
    reversionary_annuity,
    survival,
    term_insurance,
)
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.yields import YieldCurve
from mortlib.actuarial.funds.adjustment import Adjustment
from mortlib.actuarial.funds.experience import Experience
from mortlib.actuarial.funds.portfolio import Portfolio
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
