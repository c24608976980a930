"""The headline claims of chapter 5 of Ahmadi (2013)."""

import math
from functools import partial

from mortlib.page.wording import span
from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures
from mortlib.studies._replicating.law_claims import by_law, rejected, wins

OWN_TESTS = "Own tests"
#: The thesis does not state the degrees of freedom of its transform; these are the ends tried.
DEGREES = (3, 10)

_INDEX = "the five countries"
# The average price of catastrophe risk, which the thesis cites as its yardstick.
_MARKET_PRICE = 0.45


def _first(contest: str, named: str, figures: Figures) -> dict[str, Case]:
    return {_INDEX: wins(by_law(figures, OWN_TESTS, contest, "BIC"), named)}


def _fair(figures: Figures) -> dict[str, Case]:
    readings = {
        name: [figures[OWN_TESTS, name, f"{df}"] for df in DEGREES]
        for name in ("as described", "mended")
    }
    prices = [price for ends in readings.values() for price in ends]
    if any(map(math.isnan, prices)):
        return {_INDEX: Case(None, "no price of risk gives par")}
    fair = {price <= _MARKET_PRICE for price in prices}
    shown = "; ".join(f"{span(ends, 'z.2f')} {name}" for name, ends in readings.items())
    return {_INDEX: Case(fair.pop() if len(fair) == 1 else None, shown)}


CLAIMS = (
    Claim(
        "The errors around the index's trend follow an AR(1) process",
        "It has the lowest BIC of the 27 ARIMA processes, on the same observations.",
        ("Table 5.3",),
        partial(_first, "errors", "ARIMA(1,0,0)"),
    ),
    Claim(
        "A model of the index needs a term for pandemics",
        "The term for 1918 is significant at 5%.",
        ("Table 5.2", "Table 5.4", "Equation (5.16)"),
        lambda figures: {_INDEX: rejected(figures[OWN_TESTS, "pandemic", "p-value"])},
    ),
    Claim(
        "The regression fits better than one-year jumps or two regimes",
        "It has the lowest BIC on the same observations, told the date of 1918 and of no later "
        "pandemic.",
        ("Table 5.5",),
        partial(_first, "models", "regression"),
    ),
    Claim(
        "The bond's spread was fair, and held no high premium for risk",
        f"The price of risk at par is at most {_MARKET_PRICE}, the market's average. The text "
        f"leaves the steps open, so this must hold or fail alike with {DEGREES[0]} to {DEGREES[1]} "
        "degrees of freedom, and both as described and mended (death rates, the innovations' own "
        "deviation, a yearly chance of a pandemic). Today's bond is issued on the same terms.",
        ("Section 5.8.1",),
        _fair,
    ),
)
