"""Solvency II's standard formula, for the risks that rest on mortality."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.benefits import Placed
from mortlib.actuarial.engine.schedules import Discount
from mortlib.actuarial.engine.shocks import Shock

#: Articles 138, 137 and 143 of Delegated Regulation (EU) 2015/35, and the correlations of its 136.
STANDARD_SHOCKS = {
    "longevity": Shock(factor=0.8),
    "mortality": Shock(factor=1.15),
    "catastrophe": Shock(first_year=0.0015),
}
_CORRELATIONS = np.array([[1, -0.25, 0], [-0.25, 1, 0.25], [0, 0.25, 1]])


def standard_formula(placed: Placed, discount: Discount) -> pd.Series:
    """The loss under each shock, on the members whose liability increases, and the ``total``."""

    def by_member(shock: Shock | None) -> FloatArray:
        curves = replace(placed.cohorts, shock=shock).curves()
        return placed.by_member(placed.both_alive(curves), discount)

    best = by_member(None)
    losses = pd.Series(
        {name: (by_member(shock) - best).clip(0).sum() for name, shock in STANDARD_SHOCKS.items()}
    )
    losses["total"] = np.sqrt(losses @ _CORRELATIONS @ losses)
    return losses
