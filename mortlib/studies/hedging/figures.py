"""The chapter's own figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from mortlib.data.mortality_data import SEX_IN_WORDS
from mortlib.data.populations import Populations
from mortlib.plots.exceedances import exceedances
from mortlib.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    HouseFigure,
    house_style,
    panels,
    whole_ticks,
)

_CAUSES = (GREEN, VERMILION, SKY, INK)
_MODELS = {"pooled": GREEN, "Li-Lee": PURPLE, "joint Lee-Carter": BLUE}


@house_style
def side_by_side(data: Populations) -> HouseFigure:
    """Each population's geometric mean of the death rates at 65 to 84, for each sex."""
    figure, axes = panels(len(data.sexes), height=2.9, sharey=True)
    for panel, sex in zip(axes, data.sexes, strict=True):
        for name, colour in zip(data.names, (INK, ORANGE), strict=False):
            rates = data[name, sex].rates.loc[65:84]
            level = 1000 * np.exp(np.log(rates.where(rates > 0)).mean())
            panel.plot(level, color=colour, label=data[name, sex].name)
        panel.set(title=SEX_IN_WORDS[sex].capitalize(), xlabel="Year")
        whole_ticks(panel)
    axes[0].set_ylabel("Deaths per 1,000 at 65 to 84")
    axes[0].legend()
    return figure


def before_and_after(losses: Mapping[str, Any]) -> HouseFigure:
    """How often a cost is exceeded without a hedge and with one, on a log scale."""
    return exceedances(
        losses, (GREY, GREEN), "Cost above that expected, as a share of the liability"
    )


@house_style
def by_size(shares: pd.DataFrame) -> HouseFigure:
    """The unhedged variance in its parts, for funds of each number of members."""
    figure, (panel,) = panels(height=3.2)
    panel.stackplot(shares.index, shares.clip(lower=0).T, labels=shares.columns, colors=_CAUSES)
    panel.set(xscale="log", xlim=shares.index[[0, -1]], ylim=(0, 1), xlabel="Members")
    panel.set_ylabel("Share of the unhedged variance")
    panel.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right center", reverse=True)
    return figure


@house_style
def promised_and_removed(pairs: pd.DataFrame) -> HouseFigure:
    """A dot for each pair of neighbours, in a panel for each model."""
    figure, axes = panels(len(_MODELS), height=3.1, sharex=True, sharey=True)
    for panel, (name, colour) in zip(axes, _MODELS.items(), strict=True):
        own = pairs.xs(name, level="model")
        panel.plot([0, 1], [0, 1], color=GREY, lw=0.8)
        panel.plot(own.promised, own.removed, "o", color=colour)
        panel.set(title=name, xlabel="Promised")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes[0].set_ylabel("Removed")
    return figure
