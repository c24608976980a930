"""The headline claims of Ahmadi and Gaillardetz (2014)."""

from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures
from mortlib.studies._replicating.law_claims import (
    beats_the_normal,
    by_law,
    forecasts_better,
    rejected,
    wins,
)

#: The row of the backtests for the sound heavy-tailed law with the lowest BIC.
BEST_LAW = "best law"

_NAMED = {
    "Italy": "symmetric GH",
    "Russia": "symmetric t",
    "Spain": "skewed GH",
    "US": "symmetric GH",
}
_FITS, _BACKTESTS = ("Table 5", "Table 10"), ("Table 7", "Table 13")
# The paper's own mark of a clear difference.
_CLEAR_BIC = 5


def _bics(figures: Figures, country: str) -> dict[str, float]:
    return by_law(figures, _FITS[country != "Italy"], country, "BIC")


def _errors(figures: Figures, country: str) -> dict[str, float]:
    return by_law(figures, _BACKTESTS[country != "Italy"], country, "mean")


def _not_normal(figures: Figures) -> dict[str, Case]:
    others = {name: rejected(figures["Table 9", name, "p-value"]) for name in ("Russia", "US")}
    return {"Italy": rejected(figures["Table 3", "Italy, both", "p-value"])} | others


CLAIMS = (
    Claim(
        "The yearly changes of the two period indices are not normal in Italy, Russia or the US",
        "Doornik and Hansen's test rejects normality at 5%.",
        ("Table 3", "Table 4", "Table 9"),
        _not_normal,
    ),
    Claim(
        "Heavy-tailed distributions fit better than the normal in all four countries",
        f"The best sound heavy-tailed fit has a BIC more than {_CLEAR_BIC} below the normal's, "
        "which is the paper's own threshold.",
        (*_FITS, "Table 6", "Table 11"),
        lambda figures: {c: beats_the_normal(_bics(figures, c), _CLEAR_BIC) for c in _NAMED},
    ),
    Claim(
        "The best distribution is the full generalized hyperbolic (GH) in Italy, Spain and the US, "
        "and the t in Russia",
        "That distribution has the lowest BIC among the sound fits of the nine.",
        _FITS,
        lambda figures: {c: wins(_bics(figures, c), law) for c, law in _NAMED.items()},
    ),
    Claim(
        "The distribution that the paper names for each country forecasts better than the normal",
        "For the paper's cohort, its mean error divided by the normal's is below 0.99.",
        _BACKTESTS,
        lambda figures: {c: forecasts_better(_errors(figures, c), n) for c, n in _NAMED.items()},
    ),
    Claim(
        "Heavy tails improve the forecasts",
        "For the sound heavy-tailed fit with the lowest BIC, the mean error divided by the "
        "normal's is below 0.99.",
        _BACKTESTS,
        lambda figures: {c: forecasts_better(_errors(figures, c), BEST_LAW) for c in _NAMED},
    ),
)
