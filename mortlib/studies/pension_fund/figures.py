"""The chapter's own figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from mortlib.actuarial.capital.one_year import Capital
from mortlib.plots.exceedances import exceedances
from mortlib.plots.style import BLUE, GREEN, GREY, VERMILION, HouseFigure, house_style, panels

_COLOURS = {"Gaussian": BLUE, "heavy-tailed": VERMILION, "pooled": GREEN}


@house_style
def cash_flows(flows: pd.Series, unit: str) -> HouseFigure:
    """A bar for each year, until next to nothing is left to pay."""
    figure, (panel,) = panels(height=2.8)
    shown = flows[flows.cumsum().shift(fill_value=0) < 0.999 * flows.sum()]
    panel.bar(shown.index, shown, color=GREY)
    panel.set(xlabel="Year", ylabel=f"Expected payments, {unit}")
    panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    return figure


def tails(results: Mapping[str, Capital]) -> HouseFigure:
    """How often each model's loss in a year is exceeded, on a log scale."""
    losses = {name: one.values / one.values.mean() - 1 for name, one in results.items()}
    colours = (_COLOURS[name] for name in results)
    return exceedances(losses, colours, "Loss in one year, as a share of the liability")


@house_style
def parts(results: Mapping[str, Mapping[str, Capital]], funds: list[str]) -> HouseFigure:
    """A panel for each of ``funds``, with each risk's loss under each model."""
    figure, axes = panels(len(funds), columns=2, height=2.5, sharey=True)
    for panel, fund in zip(axes, funds, strict=True):
        width = 0.8 / len(results)
        for number, (name, own) in enumerate(results.items()):
            losses = own[fund].risks
            places = np.arange(len(losses)) + (number + 0.5) * width - 0.4
            panel.barh(places, losses, width, color=_COLOURS[name], label=name)
        panel.set_yticks(range(len(losses)), losses.index)
        panel.set(title=fund.capitalize(), xlabel="One-in-200 loss, share of liability")
        panel.locator_params(axis="x", nbins=4)
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
