"""The headline claims of Alai, Ignatieva and Sherris (2019)."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from mortlib.page.wording import p_equals
from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures
from mortlib.studies._replicating.law_claims import gained, rejected

OWN_TESTS = "Own tests"
#: The bands of the paper's Table 4, and the ages of its Table 3.
BANDS = [(low, low + 10) for low in range(49, 90, 10)]
FIXED_AGES = (105, 85, 65, 45)

_ROWS = [f"ages {low}–{high}" for low, high in BANDS]
_USUAL = "Gaussian copula, gamma marginals"


def _rises(figures: Figures) -> dict[str, Case]:
    correlations = {row: figures[OWN_TESTS, row, "correlation"] for row in _ROWS}
    return {
        row: Case(value > before, f"{value:z.2f} against {before:z.2f}")
        for (_, before), (row, value) in pairwise(correlations.items())
    }


def _gamma_fits(figures: Figures) -> dict[str, Case]:
    p_values = {f"age {age}": figures[OWN_TESTS, f"age {age}", "p-value"] for age in FIXED_AGES}
    return {age: Case(p >= 0.05, p_equals(p)) for age, p in p_values.items()}


def _gains(model: str, rival: str, rows: Sequence[str], figures: Figures) -> dict[str, Case]:
    gains = {row: figures[OWN_TESTS, row, rival] - figures[OWN_TESTS, row, model] for row in rows}
    return {
        row: Case(None, "no sound fit") if math.isnan(gain) else Case(gain > 0, gained(gain))
        for row, gain in gains.items()
    }


CLAIMS = (
    Claim(
        "Shocks at different ages move together, the more so the older the ages",
        "Their mean correlation within a band of ages is above that of the next younger band.",
        ("Table 1",),
        _rises,
    ),
    Claim(
        "The distribution of the shocks differs by age",
        "The Fligner-Killeen test rejects equal spreads at 5%.",
        ("Table 3",),
        lambda figures: {"ages 49–99": rejected(figures[OWN_TESTS, "all ages", "p-value"])},
    ),
    Claim(
        "At a single age, the gamma distribution fits the shocks reasonably well",
        "The Anderson-Darling test, allowing for the fitted parameters, does not reject it at 5%.",
        ("Table 3",),
        _gamma_fits,
    ),
    Claim(
        "Gamma distributions at each age fit better than normal ones",
        "Under the Gaussian copula, they give the whole model a lower AIC.",
        ("Table 4",),
        partial(_gains, _USUAL, "Gaussian copula, normal marginals", _ROWS),
    ),
    Claim(
        "Above age 79, extreme shocks tend to occur together (tail dependence)",
        "With gamma distributions at each age, the t copula has a lower AIC than the Gaussian.",
        ("Table 4",),
        partial(_gains, "t copula, gamma marginals", _USUAL, _ROWS[-2:]),
    ),
    Claim(
        "The correlation of two ages depends only on the younger age",
        "That pattern has a lower AIC than a free correlation for each pair of ages.",
        (),
        partial(_gains, "minimum pattern", _USUAL, _ROWS),
    ),
)
