"""The headline claims of chapter 3 of Ahmadi (2013)."""

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures
from mortlib.studies._replicating.law_claims import gained

#: Criteria and prices at our own best a and λ.
SEARCHED = "Searched"

#: Whether the thesis finds the gamma model's prices above the plain model's, or below.
_DIRECTIONS = {"Japan": -1, "US": 1, "Denmark": 1}
_SEARCHED_PARAMETERS = 2
_MATERIAL = 0.02
# No two usable projections give prices further apart.
_RUNAWAY = 0.5


def _fits_better(figures: Figures) -> dict[str, Case]:
    cases = {}
    for country in _DIRECTIONS:
        plain, gamma = (figures[SEARCHED, f"{country}, {name}", "BIC"] for name in ("RHH", "gamma"))
        charge = _SEARCHED_PARAMETERS * np.log(figures[SEARCHED, country, "cells"])
        gain = plain - gamma
        cases[country] = Case(gain > 0, f"{gained(gain)}, or {gained(gain - charge)}")
    return cases


def _gaps(figures: Figures, country: str) -> FloatArray:
    """The gamma model's price over the plain model's, less 1, at each age."""
    rows = [row for table, row, name in figures if (table, name) == (SEARCHED, "gamma")]
    plain, gamma = (
        np.array([figures[SEARCHED, row, name] for row in rows if row.startswith(country)])
        for name in ("RHH", "gamma")
    )
    return gamma / plain - 1


def _unless_runaway(gaps: FloatArray, case: Case) -> Case:
    largest = np.abs(gaps).max()
    return (
        case if largest < _RUNAWAY else Case(None, f"prices differ by an implausible {largest:.0%}")
    )


def _moves_prices(figures: Figures) -> dict[str, Case]:
    cases = {}
    for country in _DIRECTIONS:
        gaps = np.abs(_gaps(figures, country))
        cases[country] = _unless_runaway(gaps, Case(gaps.max() > _MATERIAL, f"{gaps.max():.1%}"))
    return cases


def _directions(figures: Figures) -> dict[str, Case]:
    cases = {}
    for country, sign in _DIRECTIONS.items():
        gaps = _gaps(figures, country)
        cases[country] = _unless_runaway(gaps, Case(sign * gaps.mean() > 0, f"{gaps.mean():z.1%}"))
    return cases


CLAIMS = (
    Claim(
        "The gamma model fits better than the plain generalized linear model (GLM) in Japan, the "
        "US and Denmark",
        "It has a lower BIC. The first figure follows the thesis, which does not count a and λ "
        "as parameters. The second figure counts them.",
        ("Table 3.3", "Table 3.5", "Table 3.6", "Table 3.7"),
        _fits_better,
    ),
    Claim(
        "The choice between the gamma model and the plain GLM changes the price of an annuity",
        f"At some age from 55 to 100 their prices differ by more than {_MATERIAL:.0%}.",
        ("Table 3.9",),
        _moves_prices,
    ),
    Claim(
        "The plain GLM charges more than the gamma model in Japan, and less in the US and Denmark",
        "The gamma model's price differs from the plain GLM's in that direction, on average over "
        "ages 55 to 100. The figure is the difference as a share of the plain GLM's price.",
        ("Table 3.9",),
        _directions,
    ),
)
