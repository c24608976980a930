"""One function for each kind of figure, in one style.

The figures that several chapters use are here; a topic's own are in its module.
"""

from mortlib.plots.diagnostics import autocorrelations, densities, qq_plots
from mortlib.plots.fans import fan_charts
from mortlib.plots.fits import forecast, parameters, residuals
from mortlib.plots.graduations import graduation
from mortlib.plots.tables import heat_maps, lines

__all__ = [
    "autocorrelations",
    "densities",
    "fan_charts",
    "forecast",
    "graduation",
    "heat_maps",
    "lines",
    "parameters",
    "qq_plots",
    "residuals",
]
