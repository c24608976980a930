"""Pictures of how several variables move together."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from mortlib._core.types import FloatArray
from mortlib.plots.style import (
    BLUE,
    DIVERGING,
    GREY,
    INK,
    SEQUENTIAL,
    HouseFigure,
    house_style,
    panels,
)

_YEARS_NAMED = 4


@house_style
def correlation_contours(matrices: Mapping[str, pd.DataFrame]) -> HouseFigure:
    """Filled contours of each correlation matrix, on one scale from -1 to 1.

    The diagonal takes its neighbours' values: its ones would paint over the cells beside it.
    """
    figure, axes = panels(len(matrices), height=3.6 if len(matrices) < 3 else 2.7)
    for panel, (title, matrix) in zip(axes, matrices.items(), strict=True):
        values = matrix.to_numpy(dtype=float, copy=True)
        beside = np.diag(values, 1)
        np.fill_diagonal(values, np.append(beside, beside[-1]))
        values = np.ma.masked_invalid(values).clip(-1, 1)
        levels = np.linspace(-1, 1, 21)
        filled = panel.contourf(matrix.columns, matrix.index, values, levels, cmap=DIVERGING)
        name = str(matrix.index.name).capitalize()
        panel.set(title=title, xlabel=name, ylabel=name, aspect="equal", facecolor="#BBBBBB")
        panel.grid(False)
        panel.locator_params(nbins=6, integer=True, steps=[1, 2, 5, 10])
    figure.colorbar(filled, ax=axes, label="Correlation", ticks=[-1, -0.5, 0, 0.5, 1], shrink=0.8)
    return figure


@house_style
def components(loadings: pd.DataFrame, scores: pd.DataFrame, *, count: int = 4) -> HouseFigure:
    """The first components' loadings, and a biplot of the first two."""
    figure, (left, right) = panels(2, height=3.8)
    for number in loadings.columns[:count]:
        first = number == loadings.columns[0]
        left.plot(loadings[number], label=str(number), lw=2.2 if first else 0.9, zorder=2 + first)
    variable = str(loadings.index.name).capitalize()
    left.set(title="Components", xlabel=variable, ylabel="Loading")
    left.margins(y=0.2)
    left.legend(ncols=count, loc="lower center", columnspacing=1, handlelength=1.2)

    arrows, points = loadings.to_numpy()[:, :2], scores.to_numpy()[:, :2]
    points = points * np.abs(arrows).max() / np.abs(points).max()
    origin = np.zeros(len(arrows))
    drawn = right.quiver(
        origin,
        origin,
        *arrows.T,
        loadings.index,
        cmap=SEQUENTIAL,
        norm=Normalize(),
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.005,
    )
    right.update_datalim(arrows)
    right.plot(*points.T, "o", color=INK, ms=2.5)
    for row in np.argsort(-np.hypot(*points.T))[:_YEARS_NAMED]:
        right.annotate(
            str(scores.index[row]), points[row], (3, 3), textcoords="offset points", fontsize=8
        )
    right.margins(0.12)
    right.set(title="Biplot", xlabel="Component 1", ylabel="Component 2")
    figure.colorbar(drawn, ax=right, label=variable)
    return figure


@house_style
def pair_plots(table: pd.DataFrame, pairs: Sequence[tuple[int, int]], *, label: str) -> HouseFigure:
    """A scatter plot for each pair of rows. ``label`` goes before a row's name on its axis."""
    figure, axes = panels(len(pairs))
    for panel, (first, second) in zip(axes, pairs, strict=True):
        x, y = table.loc[first], table.loc[second]
        panel.plot(x, y, "o", color=BLUE)
        panel.set(
            title=f"Correlation {x.corr(y):z.2f}",
            xlabel=f"{label} {first}",
            ylabel=f"{label} {second}",
        )
    return figure


@house_style
def spreads(samples: Mapping[str, FloatArray], *, xlabel: str) -> HouseFigure:
    """For each sample, its median and central 50%, 90% and 99% ranges."""
    figure, (panel,) = panels(height=0.9 + 0.42 * len(samples))
    rows = -np.arange(len(samples))
    for coverage, opacity in {0.99: 0.2, 0.9: 0.4, 0.5: 0.8}.items():
        levels = [(1 - coverage) / 2, (1 + coverage) / 2]
        low, high = np.transpose([np.quantile(sample, levels) for sample in samples.values()])
        panel.barh(rows, high - low, 0.55, low, color=GREY, alpha=opacity, label=f"{coverage:.0%}")
    panel.plot([np.median(sample) for sample in samples.values()], rows, "|", color=INK, ms=14)
    panel.use_sticky_edges = False
    panel.set_yticks(rows, list(samples))
    panel.set_xlabel(xlabel)
    panel.grid(False, axis="y")
    figure.legend(loc="outside right center")
    return figure
