"""Figures of the GLM models."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortlib.models.glm import RHHFit, covariate
from mortlib.plots.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    VERMILION,
    HouseFigure,
    house_style,
    log_scale,
    panels,
    whole_ticks,
)

# Rival curves often coincide, and dashes let each show through the next.
_STYLES: dict[str, dict[str, Any]] = {
    "RHH": {"color": GREY},
    "no perturbation": {"color": GREY},
    "no push": {"color": GREY},  # its name in the released notebooks
    "Brownian": {"color": BLUE},
    "gamma": {"color": VERMILION, "ls": "--"},
    "inverse Gaussian": {"color": GREEN, "ls": ":"},
}


@house_style
def deviance_profiles(fits: Mapping[str, RHHFit]) -> HouseFigure:
    """The least deviance on the grid at each speed, and at each λ."""
    figure, (speed, jumps) = panels(2)
    for name, fit in fits.items():
        if fit.profile is None:
            continue
        style = {"label": name, **_STYLES.get(name, {})}
        (line,) = speed.plot(fit.profile.along("a"), **style)
        speed.plot(fit.profile.a, fit.deviance, "o", color=line.get_color())
        if "lam" in fit.profile.searched:
            jumps.plot(fit.profile.along("lam"), **style)
    speed.set(title="Speed of reversion", xlabel="a, per year", ylabel="Deviance", xscale="log")
    jumps.set(title="Rarity of large jumps", xlabel="λ", ylabel="Deviance", xscale="log")
    for panel in (speed, jumps):
        panel.xaxis.set_major_formatter("{x:g}")
        panel.legend()
    return figure


@house_style
def trends(observed: pd.DataFrame, curves: Mapping[str, pd.DataFrame]) -> HouseFigure:
    """A panel for each age in ``observed``: its rates as dots, and each model's as a line.

    All tables are ages by years. A curve that runs away leaves the panel rather than flatten it.
    """
    figure, axes = panels(len(observed), height=3.6)
    for panel, (age, rates) in zip(axes, observed.where(observed > 0).iterrows(), strict=True):
        panel.plot(rates, "o", color=INK, ms=2.2, label="observed")
        panel.set_prop_cycle(color=COLOURS[2:])  # blue and vermilion stand for the drivers
        for name, curve in curves.items():
            panel.plot(curve.loc[age], label=name, **_STYLES.get(name, {}))
        drawn = pd.concat([rates, *(curve.loc[age] for curve in curves.values())])
        panel.set_ylim(
            max(drawn.min(), rates.min() / 5) / 1.05, min(drawn.max(), rates.max() * 3) * 1.05
        )
        panel.set(title=f"Age {age}", xlabel="Year")
        log_scale(panel)
        whole_ticks(panel)
    axes[0].set_ylabel("Death rate, m")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


@house_style
def covariates_in_negative_time(a: float, lam: float) -> HouseFigure:
    """The Brownian variance and the gamma covariate, continued to times before the start."""
    figure, axes = panels(2)
    t = np.linspace(-1, 1, 401)
    curves = {
        "Variance of the Brownian process": (2 * covariate("brownian", t, a), BLUE, "Variance"),
        "Covariate of the gamma process": (covariate("gamma", t, a, lam), VERMILION, "g(t′)"),
    }
    for panel, (title, (curve, colour, label)) in zip(axes, curves.items(), strict=True):
        panel.axvspan(-1, 0, color=GREY, alpha=0.15, lw=0)
        panel.axhline(0, color=INK, lw=0.8)
        panel.plot(t, curve, color=colour)
        panel.set(title=title, xlabel="Scaled time, t′", ylabel=label, xlim=(-1, 1))
    axes[1].axvline(-np.log(lam) / a, color=INK, ls=":", lw=1)
    return figure
