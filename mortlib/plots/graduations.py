"""A graduation beside the deaths that it smooths."""

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib.actuarial.tables.graduation import Graduation
from mortlib.plots.style import (
    BLUE,
    GREY,
    INK,
    HouseFigure,
    house_style,
    log_scale,
    panels,
    whole_ticks,
)


@house_style
def graduation(result: Graduation, *, year: int | None = None, level: float = 0.95) -> HouseFigure:
    """Crude and graduated rates by age with their interval, and the standardised deviations.

    A graduation by age and year is shown in ``year``, by default its last.
    """
    years, table = result.table.years, result.summary(level)
    year = int(years[-1]) if year is None else year
    if year not in years:
        raise MortlibError(f"The graduation has the years {years[0]} to {years[-1]}, not {year!r}.")
    table = table.xs(year, level="year") if len(years) > 1 else table
    figure, (rates, deviations) = panels(2)
    crude = table["crude"].where(table["crude"] > 0)
    rates.plot(crude, "o", color=INK, ms=2.5, label="Crude, where there are deaths")
    rates.plot(table["rate"], color=BLUE, label="Graduated")
    band = (table.index, table["lower"], table["upper"])
    rates.fill_between(*band, color=BLUE, alpha=0.2, lw=0, label=f"{level:.0%} interval")
    if "multiple" in table:
        rates.plot(table["rate"] / table["multiple"], "--", color=GREY, label="Standard table")
    rates.set(title=f"{result.table.label}, {year}", ylabel="Deaths per person-year")
    shown = np.concatenate([crude.dropna(), table["rate"]])
    rates.set_ylim(shown.min() / 2, shown.max() * 2)
    log_scale(rates)
    rates.legend()
    deviations.axhspan(-1.96, 1.96, color=GREY, alpha=0.2, lw=0)
    deviations.axhline(0, color=GREY, lw=0.8)
    deviations.plot(table["deviation"], "o", color=INK, ms=2.5)
    deviations.set(title="Actual less expected deaths", ylabel="Standard deviations")
    for panel in (rates, deviations):
        panel.set_xlabel("Age")
        whole_ticks(panel)
    return figure
