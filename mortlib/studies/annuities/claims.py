"""The headline claims of chapter 3 of Ahmadi (2013)."""

import numpy as np

from mortlib._core.types import FloatArray
from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures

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
        cases[country] = Case(gain > 0, f"{gain:z,.1f}; {gain - charge:z,.1f}")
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
    return case if largest < _RUNAWAY else Case(None, f"a projection runs away: {largest:.0%}")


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
        "The gamma model fits better than the plain GLM in Japan, the US and Denmark",
        "It gains in BIC. The second figure is the gain if a and λ are counted, as they are not "
        "in the thesis.",
        ("Table 3.3", "Table 3.5", "Table 3.6", "Table 3.7"),
        _fits_better,
    ),
    Claim(
        "The choice between the two moves the price of an annuity",
        f"At some age from 55 to 100 their prices differ by more than {_MATERIAL:.0%}.",
        ("Table 3.9",),
        _moves_prices,
    ),
    Claim(
        "The plain GLM charges more than the gamma model in Japan, and less in the US and Denmark",
        "The gamma model's price over the plain one's, less 1 and averaged over those ages, has "
        "that sign.",
        ("Table 3.9",),
        _directions,
    ),
)
