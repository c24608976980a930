"""Tables of a catastrophe bond's risk, with the sentences that say what is missing or rough."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mortlib.actuarial.contracts.catastrophe_bond import BondRisk
from mortlib.models.index.fits import IndexFit
from mortlib.page import say, table
from mortlib.page.wording import listed
from mortlib.studies.swiss_re_bond.pricing import risk_table

_FEW_LOSSES = 100


def show_risks(
    risks: Mapping[str, BondRisk],
    name: str,
    caption: str,
    *,
    rate: float,
    df: float | None,
    unsound: Mapping[str, IndexFit] | None = None,
) -> pd.DataFrame:
    """Show a ``risk_table``, say why any figure is missing or rough, and return the estimates."""
    figures = risk_table(risks, rate=rate, df=df)
    digits: dict[Any, Any] = dict.fromkeys(figures, _share)
    digits |= {("λ", "estimate"): 2, ("λ", "±"): lambda e: "< 0.01" if e < 0.005 else f"{e:.2f}"}
    table(figures, name, f"{caption}, with Monte Carlo standard errors", digits)
    unpriced = figures["λ", "estimate"].isna()
    reasons: dict[str, list[str]] = {}
    for row, risk in risks.items():
        if not risk.n_losses:
            reason = f"none of the {len(risk.losses):,} paths has a loss, so there is no number"
        elif unpriced[row]:
            reason = "no price of risk makes the spread fair for the simulated losses"
        elif risk.n_losses < _FEW_LOSSES:
            reason = f"fewer than {_FEW_LOSSES} paths have a loss, so the figures are rough"
        else:
            continue
        reasons.setdefault(reason, []).append(f"“{row}”")
    notes = [f"For {listed(rows)}, {reason}." for reason, rows in reasons.items()]
    notes += [
        f"“{row}” is left out: its fit is {fit.status}." for row, fit in (unsound or {}).items()
    ]
    say(f"*{' '.join(notes)}*" if notes else "")
    return pd.DataFrame(figures.xs("estimate", axis=1, level=1))


def _share(value: float) -> str:
    return "< 0.001%" if value < 5e-6 else f"{value:.3%}"
