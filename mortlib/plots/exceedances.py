"""How often a loss is exceeded."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.ticker import PercentFormatter

from mortlib._core.types import FloatArray
from mortlib.plots.style import INK, HouseFigure, house_style, panels

_RAREST = 0.001


@house_style
def exceedances(
    losses: Mapping[str, FloatArray], colours: Iterable[str], xlabel: str
) -> HouseFigure:
    """A curve for each sample of losses, which are shares, on a log scale of probability."""
    figure, (panel,) = panels()
    for (name, sample), colour in zip(losses.items(), colours, strict=True):
        worst = np.sort(sample)[::-1]
        chance = np.arange(1, len(worst) + 1) / len(worst)
        shown = (worst >= 0) & (chance >= _RAREST)
        panel.plot(worst[shown], chance[shown], color=colour, label=name)
    panel.axhline(0.005, color=INK, lw=0.8, ls="--", label="one in 200")
    panel.set(yscale="log", xlabel=xlabel, ylabel="Chance of a greater loss")
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    panel.legend()
    return figure
