"""The figures that only this chapter has."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.plots.style import COLOURS, GREY, INK, HouseFigure, house_style, log_scale, panels


@house_style
def ratios_by_age(
    observed: pd.Series, forecasts: Mapping[str, pd.Series], ylabel: str
) -> HouseFigure:
    """Ratios of two populations' rates by age, against the line on which they are equal."""
    figure, (panel,) = panels()
    panel.axhline(1, color=GREY, ls="--", lw=1)
    panel.plot(observed.where(observed > 0), "o", color=INK, ms=3, label=str(observed.name))
    for (name, ratio), colour in zip(forecasts.items(), COLOURS, strict=False):
        panel.plot(ratio, color=colour, label=name)
    log_scale(panel)
    panel.set(xlabel="Age", ylabel=ylabel)
    figure.legend(loc="outside right center")
    return figure


@house_style
def joint_steps(
    observed: pd.DataFrame, marked: int, simulated: Mapping[str, FloatArray], names: Sequence[str]
) -> HouseFigure:
    """Two populations' innovations, over a cloud from each law, in standard deviations."""
    figure, axes = panels(len(simulated), sharex=True, sharey=True, height=3.9)
    scale = observed.std().to_numpy()
    seen = observed / scale
    reach = 1.25 * max(np.abs(seen.to_numpy()).max(), 3.5)
    for panel, (title, draws), colour in zip(axes, simulated.items(), COLOURS, strict=False):
        panel.plot(*(draws / scale).T, ".", color=colour, ms=2.5, alpha=0.35, label="simulated")
        panel.plot(*seen.to_numpy().T, "o", color=INK, ms=3.5, label="observed")
        panel.annotate(str(marked), tuple(seen.loc[marked]), (5, -10), textcoords="offset points")
        panel.set(title=title, xlim=(-reach, reach), ylim=(-reach, reach))
        panel.set_xlabel(f"Step of {names[0]}, in standard deviations")
    axes[0].set_ylabel(f"Step of {names[1]}")
    axes[0].legend(loc="upper left")
    return figure
