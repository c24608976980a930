"""Tables of a catastrophe bond's risk, with the sentences that say what is missing or rough."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from mortlib.actuarial.contracts.catastrophe_bond import BondRisk
from mortlib.models.index.fits import IndexFit
from mortlib.page import say, table
from mortlib.page.wording import listed
from mortlib.studies.swiss_re_bond.pricing import risk_table

_FEW_LOSSES = 100
_HEADINGS = {
    ("expected loss", "estimate"): "expected loss",
    ("chance of a loss", "estimate"): "chance of any loss",
    ("λ", "estimate"): "price of risk λ",
    ("expected loss", "±"): "error of the expected loss",
    ("λ", "±"): "error of λ",
}
_FAULTS = {
    "It keeps a shock": "the paths keep the shock of the last years fitted, so the expected loss "
    "is too high unless that shock lasts.",
    "It departs from its history": "the median path rises more than the index has in recent "
    "decades, so the expected loss is too high.",
    "It departs from its history, too low": "the median path falls more than the index has in "
    "recent decades, so the expected loss is too low.",
    "Its band is too wide": "the paths spread over three times as widely as the index has in "
    "recent decades, so the expected loss is too high unless earlier upheavals return.",
}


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
    shown = figures[list(_HEADINGS)].set_axis(list(_HEADINGS.values()), axis=1)
    digits: dict[Any, Any] = {
        heading: 2 if figure == "λ" else _share for (figure, _), heading in _HEADINGS.items()
    }
    caption += ". Losses are shares of the principal, and errors are Monte Carlo standard errors"
    table(shown, name, caption, digits)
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


def say_implausible(flags: Mapping[str, Sequence[str]]) -> None:
    """One caution for all the models whose paths are implausible, with each fault once."""
    models: dict[str, list[str]] = {}
    for name, own in flags.items():
        for flag in own:
            kind = flag.partition(".")[0] + ", too low" * ("too low" in flag)
            models.setdefault(_FAULTS[kind], []).append(f"“{name}”")
    sentences = [f"Under {listed(names)}, {fault}" for fault, names in models.items()]
    later = any("keep" not in fault for fault in models)
    remedy = " A later `first_year` leaves the older history out." * later
    say(sentences and f"**Caution.** {' '.join(sentences)}{remedy}")


def _share(value: float) -> str:
    return f"{value:.3%}"
