"""Fan charts."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from mortlib.plots.style import (
    COLOURS,
    INK,
    HouseFigure,
    house_style,
    log_scale,
    panels,
    whole_ticks,
)

_BANDS = {0.99: 0.15, 0.9: 0.3, 0.5: 0.5}


@house_style
def fan_charts(
    paths: Mapping[str, pd.DataFrame],
    *,
    ylabel: str,
    observed: pd.Series | None = None,
    log: bool = True,
    colours: Sequence[str] = COLOURS,
) -> HouseFigure:
    """Median and central 50%, 90% and 99% bands, a panel for each model, on one scale.

    Each table has a row for each path and a column for each year, as ``Forecast.at_age`` and
    ``Forecast.cohort`` give. ``observed`` is drawn as dots, by year.
    """
    figure, axes = panels(len(paths), sharey=True, height=3.6)
    for panel, (title, table), colour in zip(axes, paths.items(), cycle(colours), strict=False):
        for coverage, opacity in _BANDS.items():
            low, high = np.quantile(table, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
            panel.fill_between(
                table.columns, low, high, color=colour, alpha=opacity, lw=0, label=f"{coverage:.0%}"
            )
        panel.plot(table.columns, np.median(table, axis=0), color=colour, label="median")
        if observed is not None:
            dots = observed.where(observed > 0) if log else observed
            panel.plot(dots.index, dots, "o", color=INK, ms=2.5, label="observed")
        panel.set(title=title, xlabel=str(table.columns.name or "year").capitalize())
        whole_ticks(panel)
    if log:
        log_scale(axes[0])
    axes[0].set_ylabel(ylabel)
    axes[0].legend()
    return figure
