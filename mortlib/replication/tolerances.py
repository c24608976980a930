"""How near counts as a match: declared once for each kind of figure."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Tolerance:
    """The larger of ``absolute`` and ``relative`` times the figure, but at most ``cap``."""

    absolute: float
    relative: float
    reason: str
    cap: float = float("inf")


TOLERANCES = {
    "loglik": Tolerance(
        1, 0.001, "One unit is AIC's penalty for a parameter; revisions add up over many cells."
    ),
    "criterion": Tolerance(2, 0.001, "AIC and BIC contain twice the log-likelihood."),
    "deviance": Tolerance(0, 0.01, "A sum of squared residuals, which small revisions move."),
    "coefficient": Tolerance(0, 0.02, "An estimate that agrees to about two digits."),
    "statistic": Tolerance(
        0, 0.05, "Test statistics, standard errors and moments depend on a few extreme cells."
    ),
    "probability": Tolerance(
        0, 0.5, "P-values and weights are exponential in their statistic.", cap=0.05
    ),
    "simulated": Tolerance(0, 0.03, "Their figure and ours both have Monte Carlo error."),
    "price": Tolerance(0, 0.01, "An annuity value averages over many rates."),
    "count": Tolerance(0, 0, "Orders, sizes and degrees of freedom are exact."),
}


def tolerance_for(kind: str, printed: str) -> float:
    """The tolerance for a figure as printed: never less than its rounding."""
    rule = TOLERANCES[kind]
    rounding = 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
    declared = min(max(rule.absolute, rule.relative * abs(float(printed))), rule.cap)
    return declared if kind == "count" else max(declared, rounding)


#: In a backtest, a law's difference from the normal must agree as well as its level: within this
#: share of the difference, or within the Monte Carlo error, as a share of the normal's figure.
SHARE_OF_A_DIFFERENCE, MONTE_CARLO_ERROR = 0.25, 0.005


def difference_tolerance(difference: float, baseline: float) -> float:
    """The tolerance for the published ``difference`` between a law's figure and the normal's."""
    return max(SHARE_OF_A_DIFFERENCE * abs(difference), MONTE_CARLO_ERROR * abs(baseline))
