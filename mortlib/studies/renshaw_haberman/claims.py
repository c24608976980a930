"""The headline claims of Huang, Wang and Liu (2011)."""

from functools import partial

from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures
from mortlib.studies._replicating.law_claims import (
    beats_the_normal,
    by_law,
    forecasts_better,
    wins,
)

#: The deaths' marginal likelihood. The slides' objective rewards a small variance, not a good fit.
TRUE_LIKELIHOOD = "Deaths, marginal"

_COUNTRIES = ("Finland", "France", "Italy", "Netherlands")


def _heavy_tailed(table: str, figures: Figures) -> dict[str, Case]:
    return {name: beats_the_normal(by_law(figures, table, name, "BIC")) for name in _COUNTRIES}


def _variance_gamma_first(figures: Figures) -> dict[str, Case]:
    return {name: wins(by_law(figures, TRUE_LIKELIHOOD, name, "BIC"), "VG") for name in _COUNTRIES}


def _better_forecasts(figures: Figures) -> dict[str, Case]:
    cases = {}
    for country in _COUNTRIES:
        errors = by_law(figures, "Backtest", country, "mean")
        heavy = [law for law in ("JD", "VG", "NIG") if law in errors]
        best = min(heavy, key=errors.__getitem__, default="heavy-tailed model")
        cases[country] = forecasts_better(errors, best)
    return cases


CLAIMS = (
    Claim(
        "The random errors in the death rates are not Gaussian",
        "By the exact likelihood of the deaths, the best heavy-tailed distribution has a lower BIC "
        "than the normal.",
        ("Normality", "Deaths", "Residual tests"),
        partial(_heavy_tailed, TRUE_LIKELIHOOD),
    ),
    Claim(
        "The variance gamma is the best distribution for those errors in all four countries",
        "It has the lowest BIC by the exact likelihood. The slides maximize only a lower bound.",
        ("Deaths",),
        _variance_gamma_first,
    ),
    Claim(
        "The yearly changes of the period index are not Gaussian",
        "The best heavy-tailed distribution has a lower BIC than the normal.",
        ("Normality", "Period steps", "Period step tests"),
        partial(_heavy_tailed, "Period steps"),
    ),
    Claim(
        "The innovations of the cohort effect are not Gaussian",
        "The best heavy-tailed distribution has a lower BIC than the normal.",
        ("Normality", "Cohort shocks", "Cohort shock tests"),
        partial(_heavy_tailed, "Cohort shocks"),
    ),
    Claim(
        "Heavy tails improve the forecasts",
        "Over eight years, the best heavy-tailed distribution's mean error divided by the normal's "
        "is below 0.99.",
        ("Backtest",),
        _better_forecasts,
    ),
)
