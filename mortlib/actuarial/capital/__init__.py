"""One-year value-at-risk, the standard formula and the risk margin."""

from mortlib.actuarial.capital.one_year import Capital
from mortlib.actuarial.capital.value_at_risk import one_year_var

__all__ = ["Capital", "one_year_var"]
