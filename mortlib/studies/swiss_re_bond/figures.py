"""Figures for a mortality index, a context tree and a catastrophe bond."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from mortlib.actuarial.contracts.catastrophe_bond import CatastropheBond
from mortlib.actuarial.contracts.wang import wang_transform
from mortlib.plots.style import (
    COLOURS,
    GREY,
    INK,
    VERMILION,
    HouseFigure,
    house_style,
    panels,
    whole_ticks,
)
from mortlib.stats.vlmc import ContextTree

_PER = 100_000
_INDEX_LABEL = "Index, deaths per 100,000"
_MOST_NODES_TO_LABEL = 25


@house_style
def index_history(rates: pd.Series, bond: CatastropheBond) -> HouseFigure:
    """The index; and its ratio to two years before, against the layer in which ``bond`` loses."""
    figure, (level, ratio) = panels(2)
    level.plot(_PER * rates, color=INK)
    level.set(title="The index", ylabel=_INDEX_LABEL)
    level.set_ylim(bottom=0)
    ratio.plot(rates / rates.shift(2), color=INK, lw=1.2)
    ratio.set(title="Its rise over two years", ylabel="Ratio to two years before")
    _layer(ratio, bond)
    _years_across(level, ratio)
    return figure


@house_style
def trends(rates: pd.Series, curves: Mapping[str, pd.Series], last_year: int) -> HouseFigure:
    """Trends fitted up to ``last_year`` against the index, whole and around that year."""
    figure, axes = panels(2)
    end = max(curve.index[-1] for curve in curves.values())
    views = {"All years": rates.index[0], "Past the fitted years": last_year - 12}
    for panel, (title, start) in zip(axes, views.items(), strict=True):
        panel.plot(_PER * rates.loc[start:end], "o", color=INK, ms=2.2, label="observed")
        for name, curve in curves.items():
            panel.plot(_PER * curve.loc[start:], label=name, lw=1.3)
        panel.axvline(last_year + 0.5, color=GREY, lw=0.8, ls="--")
        panel.set(title=title, ylabel=_INDEX_LABEL)
    _years_across(*axes)
    axes[0].legend()
    return figure


@house_style
def context_trees(
    trees: Mapping[str, ContextTree], *, unit: str = "Steps", names: Mapping[Any, str] | None = None
) -> HouseFigure:
    """Each tree with its root at the left, so that going right is looking further back.

    A dot shows the symbol at that lag. In a large tree the commonest symbol gets no dot. ``names``
    gives symbols words for the legend.
    """
    figure, axes = panels(len(trees), height=3.6)
    for panel, (title, tree) in zip(axes, trees.items(), strict=True):
        nodes = list(tree.root.walk())
        # A node is level with its first child, and each leaf has a row of its own.
        rows = np.cumsum([0] + [not node.children for node in nodes[:-1]])
        place = {node: (len(node.past), row) for node, row in zip(nodes, rows, strict=True)}
        edges = [
            (place[node], (place[node][0], place[child][1]), place[child])
            for node in nodes
            for child in node.children.values()
        ]
        panel.add_collection(LineCollection(edges, colors=GREY, linewidths=0.9))
        panel.plot(0, 0, "s", color=INK)
        for (code, symbol), colour in zip(enumerate(tree.alphabet), cycle(COLOURS)):
            spots = [place[node] for node in nodes[1:] if node.past[-1] == code]
            if spots and (len(nodes) <= _MOST_NODES_TO_LABEL or code != tree.root.counts.argmax()):
                label = (names or {}).get(symbol, str(symbol))
                panel.plot(*np.transpose(spots), "o", color=colour, ms=3.5, label=label)
        panel.set(title=title, xlabel=f"{unit} back", yticks=[], ylim=(rows[-1] + 1, -1))
        panel.spines["left"].set_visible(False)
        whole_ticks(panel)
    dots = {str(line.get_label()): line for panel in axes for line in panel.lines[1:]}
    if dots:
        figure.legend(dots.values(), dots, loc="outside lower center", ncols=min(len(dots), 8))
    return figure


@house_style
def wang_curves(price_of_risk: float, df: float) -> HouseFigure:
    """What the one-factor and two-factor transforms make of a small probability."""
    figure, (panel,) = panels(height=3.2)
    chances = np.geomspace(1e-4, 0.2, 100)
    panel.plot(chances, chances, color=GREY, lw=1, label="no loading")
    for name, price, freedom in (
        (f"one factor, λ = {price_of_risk:g}", price_of_risk, None),
        (f"two factors, λ = {price_of_risk:g}", price_of_risk, df),
        ("two factors, λ = 0", 0, df),
    ):
        panel.plot(chances, wang_transform(chances, price, df=freedom), label=name)
    panel.set(xscale="log", yscale="log", xlabel="Probability", ylabel="Loaded probability")
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(FuncFormatter(_percent))
    figure.legend(loc="outside right center")
    return figure


@house_style
def outcome_against_models(
    rates: pd.Series, bond: CatastropheBond, peaks: Mapping[str, pd.Series]
) -> HouseFigure:
    """What the index did, and each model's chances for its highest ratio to the reference level."""
    figure, (history, chances) = panels(2, height=3.8)
    ratios = rates.loc[bond.reference_year - 12 : bond.years[-1]] / rates[bond.reference_year]
    history.plot(ratios, "o-", color=INK, ms=3)
    history.set(title="What happened", ylabel=f"Index over its level in {bond.reference_year}")
    _layer(history, bond)
    _years_across(history)
    observed = bond.outcome(rates).ratio.max()
    grid = np.linspace(min(0.95, observed - 0.03), max(bond.exhaustion, observed) + 0.05, 200)
    for name, peak in peaks.items():
        above = 1 - np.searchsorted(np.sort(peak), grid) / len(peak)
        chances.plot(grid, np.where(above > 0, above, np.nan), label=name)
    chances.axvspan(bond.attachment, bond.exhaustion, color=VERMILION, alpha=0.12, lw=0)
    chances.axvline(observed, color=INK, lw=1, ls="--", label="observed")
    chances.set(title="What the models expected", yscale="log", ylim=(1e-4, 1.2))
    chances.set(xlabel="Highest level reached", ylabel="Chance of that or more")
    chances.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    history.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    chances.yaxis.set_major_formatter(FuncFormatter(_percent))
    figure.legend(*chances.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


@house_style
def new_issue(
    rates: pd.Series, bond: CatastropheBond, bands: Mapping[str, pd.DataFrame]
) -> HouseFigure:
    """Each model's ``bands`` for the index (low, median and high by years), against the layer."""
    figure, axes = panels(len(bands), height=2.7, sharey=True, sharex=True)
    reference = rates[bond.reference_year]
    for panel, (name, band), colour in zip(axes, bands.items(), cycle(COLOURS)):
        low, median, high = (band / reference).to_numpy()
        panel.plot(rates.loc[bond.reference_year - 10 :] / reference, "o-", color=INK, ms=2, lw=1)
        panel.fill_between(band.columns, low, high, color=colour, alpha=0.25, lw=0)
        panel.plot(band.columns, median, color=colour)
        ends = [bond.years[0] - 0.5, bond.years[-1] + 0.5]
        panel.fill_between(ends, bond.attachment, bond.exhaustion, fc="none", ec=INK, hatch="///")
        panel.set(title=name)
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.tick_params(labelbottom=True)
    figure.supxlabel("Year", fontsize=10)
    figure.supylabel(f"Index over its level in {bond.reference_year}", fontsize=10)
    return figure


def _layer(panel: Axes, bond: CatastropheBond) -> None:
    panel.axhspan(bond.attachment, bond.exhaustion, color=VERMILION, alpha=0.12, lw=0)


def _years_across(*axes: Axes) -> None:
    for panel in axes:
        panel.set_xlabel("Year")
        whole_ticks(panel)


def _percent(value: float, _: object) -> str:
    return f"{100 * value:g}%"
