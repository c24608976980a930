"""Pictures of a backtest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mortlib.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PURPLE,
    VERMILION,
    HouseFigure,
    house_style,
    panels,
    whole_ticks,
)

_LOOKS = {"Gaussian": (BLUE, "o"), "heavy tails": (VERMILION, "s"), "jumps": (GREEN, "D")}
_POOLED = {"pooled": (PURPLE, "^")}


@house_style
def forecast_errors(cases: pd.DataFrame, models: list[str]) -> HouseFigure:
    """Each year's outcome as a share above the median forecast, within each model's limits."""
    figure, axes = panels(len(models), sharey=True, height=3.2)
    for panel, name in zip(axes, models, strict=True):
        rows = cases[cases.model == name].set_index("year")
        rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
        drawn = rows.filter(regex=r"^(observed|quantile \d)")
        above = np.expm1(drawn.sub(rows["median"], axis=0))
        for low, high, band, opacity in (("0.5%", "99.5%", "99%", 0.2), ("5%", "95%", "90%", 0.35)):
            limits = above[f"quantile {low}"], above[f"quantile {high}"]
            style = {"color": _look(name)[0], "alpha": opacity, "lw": 0, "label": band}
            panel.fill_between(rows.index, *limits, step="mid", **style)  # type: ignore[arg-type]
        panel.plot(rows.index, above.observed, "o", color=INK, ms=3, label="outcome")
        panel.set(title=name, xlabel="Year")
        whole_ticks(panel)
    axes[0].set_ylabel("Above the median forecast")
    axes[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes[0].legend(loc="upper left")
    return figure


@house_style
def pit_histograms(shares: pd.DataFrame) -> HouseFigure:
    """A panel for each row of ``Backtest.pit_histogram``, with the level of a calibrated model."""
    figure, axes = panels(len(shares), columns=min(len(shares), 3), height=2.1, sharey=True)
    width = 1 / shares.shape[1]
    for panel, (name, row) in zip(axes, shares.iterrows(), strict=True):
        middles = (np.arange(len(row)) + 0.5) * width
        panel.bar(middles, row, 0.9 * width, color=_look(str(name))[0])
        panel.axhline(width, color=INK, lw=1, ls="--")
        panel.set(title=str(name), xticks=[0, 0.5, 1])
    axes[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.supxlabel("PIT: the share of paths below the outcome", fontsize=10)
    figure.supylabel("Share of outcomes", fontsize=10)
    return figure


@house_style
def score_changes(changes: Mapping[str, pd.DataFrame]) -> HouseFigure:
    """A titled panel for each table of relative ``difference``, ``lower`` and ``upper``."""
    figure, axes = panels(len(changes), sharey=True, height=2.9)
    for panel, (title, table) in zip(axes, changes.items(), strict=True):
        _draw_changes(panel, table)
        panel.set_title(title)
    return figure


@house_style
def answer(changes: pd.DataFrame, surprise: pd.DataFrame) -> HouseFigure:
    """Do heavy tails pay? The gain in ordinary years, beside each population's 2020.

    ``changes`` is as in :func:`score_changes`. ``surprise`` has ``outcome`` and ``limit`` by
    population and model, of which the Lee-Carter ones are drawn.
    """
    changes = changes[changes.index.str.endswith(tuple(_LOOKS))]
    figure, (left, right) = panels(2, height=4.3, width_ratios=[1, 1.25])
    _draw_changes(left, changes.rename(index=lambda name: name.replace(", ", ",\n")))
    left.set_title("Before 2020: one year ahead")
    outcomes = surprise.outcome.xs("Lee-Carter, Gaussian", level="model").sort_values()
    rows = np.arange(len(outcomes))
    right.barh(rows, outcomes, 0.7, color=GREY, alpha=0.45, label="what happened")
    for offset, (name, (colour, marker)) in zip((0.2, 0, -0.2), _LOOKS.items(), strict=True):
        limits = surprise.limit.xs(f"Lee-Carter, {name}", level="model")[outcomes.index]
        right.plot(limits, rows + offset, marker, color=colour, label=f"1 in 200, {name}")
    right.set_yticks(rows, outcomes.index)
    right.set(title="2020, forecast by Lee-Carter", xlabel="Death rate above the forecast")
    right.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    right.grid(False, axis="y")
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _draw_changes(panel: Axes, table: pd.DataFrame) -> None:
    for row, (name, change) in enumerate(table.iterrows()):
        colour, marker = _look(str(name))
        panel.plot([change.lower, change.upper], [-row, -row], color=colour)
        panel.plot(change.difference, -row, marker, color=colour, ms=5)
    panel.axvline(0, color=BLUE, lw=1)
    panel.set_yticks(-np.arange(len(table)), table.index)
    panel.set(
        xlabel="Score against the Gaussian model\n(left is better)", ylim=(0.5 - len(table), 0.5)
    )
    panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panel.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    panel.grid(False, axis="y")


def _look(model: str) -> tuple[str, str]:
    return next((look for name, look in (_LOOKS | _POOLED).items() if name in model), (GREY, "o"))
