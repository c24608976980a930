"""Figures for the CBD model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from mortlib.laws import Law
from mortlib.models.period.projection import ProjectableFit, observed_predictor
from mortlib.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    VERMILION,
    HouseFigure,
    house_style,
    log_scale,
    panels,
)

_COVERAGES = (0.5, 0.9, 0.99)


@house_style
def yearly_lines(fit: ProjectableFit, years: Sequence[int]) -> HouseFigure:
    """Observed logits of q against age in a few years, with each year's fitted line."""
    figure, (panel,) = panels()
    observed = observed_predictor(fit.data, "logit")
    for year, colour in zip(years, COLOURS[2:], strict=False):
        panel.plot(observed[year], "o", color=colour)
        panel.plot(fit.predictor[year], color=colour, label=str(year))
    panel.set(xlabel="Age", ylabel="logit q")
    panel.legend(title="Year")
    return figure


@house_style
def step_contours(steps: pd.DataFrame, laws: Mapping[str, Law], *, age: int) -> HouseFigure:
    """The steps inside each law's regions of highest density, with the three farthest named.

    The intercept at age 0 mirrors the slope, so the level is shown at ``age`` instead.
    """
    figure, axes = panels(len(laws), height=3.8, sharex=True, sharey=True)
    to_page = np.array([[1, age], [0, 1]])
    points = steps.to_numpy() @ to_page.T
    margin = 0.2 * np.ptp(points, axis=0)
    x, y = np.meshgrid(*np.linspace(points.min(0) - margin, points.max(0) + margin, 150).T)
    grid = np.column_stack([x.ravel(), y.ravel()]) @ np.linalg.inv(to_page).T
    centred = points - points.mean(axis=0)
    distance = np.sum(centred @ np.linalg.inv(np.cov(points.T)) * centred, axis=1)
    for panel, (title, law), colour in zip(axes, laws.items(), (BLUE, VERMILION), strict=True):
        levels = np.quantile(law.logpdf(law.sample(20_000, 0)), 1 - np.array(_COVERAGES))
        density = np.maximum(law.logpdf(grid), levels[-1] - 10).reshape(x.shape)
        for level, opacity in zip(levels, (0.3, 0.18, 0.12), strict=True):
            if density.max() > level:
                panel.contourf(x, y, density, [level, density.max()], colors=colour, alpha=opacity)
        panel.plot(*points.T, "o", color=INK, ms=3)
        for row in np.argsort(distance)[-3:]:
            panel.annotate(
                str(steps.index[row]), points[row], (4, 3), textcoords="offset points", size=9
            )
        panel.set(title=title, xlabel=f"Yearly change in logit q at age {age}")
    axes[0].set_ylabel("Yearly change in the slope")
    return figure


@house_style
def spike(path: pd.DataFrame, references: Mapping[str, float]) -> HouseFigure:
    """The log-likelihood along ``mortlib.laws.spike_path``, and the density that earns it."""
    figure, (left, right) = panels(2)
    left.plot(np.log10(path.index), path.loglik, color=INK, label="GH with a spike")
    for (name, loglik), colour in zip(references.items(), (BLUE, VERMILION), strict=True):
        left.axhline(loglik, color=colour, ls="--", label=name)
    left.set(title="The likelihood has no maximum", xlabel="log₁₀ χ", ylabel="Log-likelihood")
    left.invert_xaxis()
    left.legend()
    _slices(right, path.law)
    return figure


def _slices(panel: Axes, laws: pd.Series) -> None:
    """The density along a line through the pinned observation, for three values of chi."""
    # Dense near zero, or the needle would fall between two points.
    half = np.concatenate([[0], np.geomspace(1e-8, float(ndtri(0.99)), 300)])
    offsets = np.concatenate([-half[:0:-1], half])
    for power, colour in zip((-10, -4, 0), (INK, COLOURS[3], GREY), strict=True):
        law = laws.iloc[np.abs(np.log10(laws.index) - power).argmin()]
        points = law.centre + np.outer(offsets, np.linalg.cholesky(law.dispersion)[:, 0])
        density = law.pdf(points) * np.sqrt(np.linalg.det(law.dispersion))
        panel.plot(offsets, density, color=colour, label=f"χ = $10^{{{power}}}$")
    panel.set(
        title="The density forms a spike",
        xlabel="Scaled distance from the observation",
        ylabel="Scaled density",
    )
    log_scale(panel)
    panel.legend(reverse=True)
