"""The headline claims of Wang, Huang and Liu (2011)."""

from functools import partial

import pandas as pd

from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures
from mortlib.studies._replicating.law_claims import beats_the_normal, by_law, spelt_out, wins

#: The paper's skew t seems to have been kept to so many degrees of freedom.
LEAST_NU = 4
#: Table 6 under that bound.
BOUNDED = "Table 6, bounded"

#: The laws that the paper names for each country's errors, and for its steps.
_NAMED = {
    "Finland": ("NIG", "t"),
    "France": ("JD", "JD"),
    "Netherlands": ("NIG", "NIG"),
    "Sweden": ("VG", "t"),
    "Switzerland": ("NIG", "t"),
    "US": ("t", "t"),
}


def _heavy_tailed(table: str, figures: Figures) -> dict[str, Case]:
    return {name: beats_the_normal(by_law(figures, table, name, "BIC")) for name in _NAMED}


def _winners(table: str, part: int, figures: Figures) -> dict[str, Case]:
    cases = {c: wins(by_law(figures, table, c, "BIC"), laws[part]) for c, laws in _NAMED.items()}
    # A close contest on another source's rates says nothing about the paper's.
    return cases | {"US": Case(None, "we lack the paper's data")}


def _t_laws_first(table: str, figures: Figures) -> dict[str, Case]:
    cases = {}
    for country in _NAMED:
        errors = pd.DataFrame(
            {c: by_law(figures, table, country, c) for c in ("mean", "90%", "95%")}
        )
        first = errors.rank().mean(axis=1).idxmin()
        ratio = errors["mean"].get("GHST", float("nan")) / errors["mean"]["normal"]
        figure = f"{spelt_out(first)} first, error ratio {ratio:.3f}"
        cases[country] = Case(first in ("t", "GHST"), figure)
    return cases


CLAIMS = (
    Claim(
        "The model's errors are not Gaussian",
        "The best heavy-tailed distribution has a lower BIC than the normal.",
        ("Table 1", "Table 2", "Table 3"),
        partial(_heavy_tailed, "Table 2"),
    ),
    Claim(
        "The yearly changes of the period index are not Gaussian",
        "The best heavy-tailed distribution has a lower BIC than the normal.",
        ("Table 1", "Table 4", "Table 5"),
        partial(_heavy_tailed, "Table 4"),
    ),
    Claim(
        "The best distribution for the errors is the jump diffusion in France, the variance gamma "
        "in Sweden, the t in the US and the normal inverse Gaussian (NIG) elsewhere",
        "That distribution has the lowest BIC of the six, each at its maximum.",
        ("Table 2", "Table 3"),
        partial(_winners, "Table 2", 0),
    ),
    Claim(
        "The best distribution for the yearly changes is the jump diffusion in France, the NIG in "
        "the Netherlands and the t elsewhere",
        "That distribution has the lowest BIC of the six.",
        ("Table 4", "Table 5"),
        partial(_winners, "Table 4", 1),
    ),
    Claim(
        "The t and the skew t forecast best",
        "One of them is first by the paper's average rank of the errors over eight years. The "
        "error ratio is the skew t's mean error divided by the normal's.",
        ("Table 6",),
        partial(_t_laws_first, "Table 6"),
    ),
    Claim(
        f"The t and the skew t forecast best if they have at least {LEAST_NU} degrees of freedom, "
        "a limit that the paper seems to have imposed",
        "The test of claim 5, with that limit.",
        ("Table 6",),
        partial(_t_laws_first, BOUNDED),
    ),
)
