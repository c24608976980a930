"""Figures of yields and annuity prices."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mortlib.actuarial import YieldCurve
from mortlib.plots.style import BLUE, GREY, INK, VERMILION, HouseFigure, house_style, panels


@house_style
def yield_curve(curve: YieldCurve, *, years: int = 55) -> HouseFigure:
    """The given yields with the curve through them, and the discount factors that follow."""
    figure, (yields, factors) = panels(2)
    times = np.linspace(0, max(years, curve.maturities[-1]), 400)
    yields.plot(times, curve(times), color=BLUE)
    yields.plot(curve.maturities, curve.yields, "o", color=INK)
    yields.set(title="Yield", xlabel="Years to payment", ylabel="Yearly rate, y(k)")
    yields.yaxis.set_major_formatter(PercentFormatter(1))
    factors.plot(times, curve.discount_factors(times), color=BLUE)
    factors.set(title="Discount factor", xlabel="Years to payment", ylabel="Price of 1, v(k)")
    factors.set_ylim(bottom=0)
    return figure


@house_style
def price_gaps(gaps: pd.DataFrame, band: pd.DataFrame, *, band_label: str) -> HouseFigure:
    """Two models' prices by age, relative to a table's, over a stochastic model's range.

    ``band`` has a low, a middle and a high column. All values are fractions above the table.
    """
    figure, (panel,) = panels(1, height=3.8)
    low, middle, high = (band[column] for column in band)
    panel.fill_between(band.index, low, high, color=BLUE, alpha=0.2, lw=0, label=band_label)
    panel.plot(middle, color=BLUE, label="its median")
    for (name, gap), colour in zip(gaps.items(), (GREY, VERMILION), strict=True):
        panel.plot(gap, "o-", color=colour, label=str(name))
    panel.axhline(0, color=INK, lw=0.8)
    panel.set(xlabel="Age at purchase", ylabel="Price, relative to the current table")
    # Steps of 2.5% would be rounded into uneven labels.
    panel.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
