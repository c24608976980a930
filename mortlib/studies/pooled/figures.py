"""Pictures of the pooled model and of its trials."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MultipleLocator, PercentFormatter

from mortlib.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    HouseFigure,
    house_style,
    log_scale,
    panels,
    whole_ticks,
)
from mortlib.studies.pooled.record import RELEASE, Trials, overall
from mortlib.studies.pooled.trials import (
    FROM_OBSERVED,
    HORIZONS,
    LIFE_EXPECTANCY,
    PANDEMIC,
    POOLED,
    RIVALS,
)

_LOOKS = {
    POOLED: (GREEN, "s-"),
    RIVALS[0]: (BLUE, "o-"),
    FROM_OBSERVED[0]: (SKY, "o--"),
    RIVALS[1]: (ORANGE, "D-"),
}
_PART_NAMES = {"pool": "reference populations", "own": "own deviation", "cohort": "cohort effect"}
FAN_COLOURS = (BLUE, GREEN)


@house_style
def cleared(by_year: pd.DataFrame, by_age: pd.DataFrame, struck: pd.Series) -> HouseFigure:
    """The ``observed`` rates and the ``level``: standardized by year, and by age in the last."""
    figure, (left, right) = panels(2)
    for panel, table in ((left, by_year), (right, by_age)):
        observed = 1000 * table.observed.where(table.observed > 0)
        panel.plot(observed, "o", color=INK, ms=2.5, label="observed")
        panel.plot(1000 * table.level, color=GREEN, label="level")
        whole_ticks(panel)
    if (shocks := by_year.observed[struck > 0.5]).size:
        left.plot(1000 * shocks, "o", color=VERMILION, mfc="none", ms=8, label="shock")
    left.set(title="Standardized rate", xlabel="Year", ylabel="Deaths per 1,000")
    right.set(title=f"Each age in {by_year.index[-1]}", xlabel="Age")
    log_scale(right)
    left.legend()
    return figure


@house_style
def improvements(parts: pd.DataFrame) -> HouseFigure:
    """The columns of ``PooledFit.improvements``: the parts, then their sum and the long run."""
    figure, (left, right) = panels(2, sharey=True)
    for name, colour, line in (
        ("pool", BLUE, "-"),
        ("own", VERMILION, "--"),
        ("cohort", ORANGE, "-."),
    ):
        left.plot(parts[name], line, color=colour, label=_PART_NAMES[name])
    right.plot(parts["next year"], color=GREEN, label="next year")
    right.plot(parts["long run"], "--", color=INK, label="long term")
    for panel, title in ((left, "The parts"), (right, "Their sum")):
        panel.axhline(0, color=GREY, lw=0.8)
        panel.set(title=title, xlabel="Age")
        panel.legend()
        whole_ticks(panel)
    left.set_ylabel("Improvement rate")
    left.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    return figure


@house_style
def precedents(shocks: pd.DataFrame, years: tuple[int, int]) -> HouseFigure:
    """Each row of ``PooledFit.precedents``, for young adults and for the old."""
    figure, axes = panels(2, sharex=True)
    when = shocks.index.get_level_values("year")
    for panel, group in zip(axes, ("15-39", "75+"), strict=True):
        for war, style in ((True, {"color": GREY, "marker": "x"}), (False, {"color": VERMILION})):
            rows = (shocks.war == war).to_numpy()
            label = "in war" if war else "in peace"
            panel.scatter(when[rows], shocks[group][rows], 12, alpha=0.7, label=label, **style)  # type: ignore[arg-type]
        panel.set(title=f"Ages {group}", xlabel="Year", xlim=(years[0] - 3, years[1] + 3))
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        whole_ticks(panel)
    axes[0].set_ylabel("Rise in the death rate")
    axes[0].legend()
    return figure


@house_style
def answer(trials: Trials) -> HouseFigure:
    """The recorded error and coverage by horizon, and the share of limits that 2020 breached."""
    figure, (left, middle, right) = panels(3, height=3.5, width_ratios=[1, 1, 0.8])
    scores = overall(trials.bands, ["model", "horizon"])
    for name, (colour, line) in _LOOKS.items():
        rows = scores.loc[name].sort_index()
        left.plot(rows.CRPS, line, color=colour, label=name)
        middle.plot(rows.inside, line, color=colour)
    middle.axhline(0.9, color=INK, lw=1, ls=":")
    left.set(title="Error (CRPS)", ylim=(0, None))
    left.yaxis.set_major_locator(MultipleLocator(0.05))
    middle.set(title="Inside the 90% band", ylim=(0, 1))
    for panel in (left, middle):
        panel.set(xlabel="Years ahead", xticks=HORIZONS)
    shown = {
        "Lee-Carter, Gaussian": ("Gaussian\nLee-Carter", BLUE),
        "Lee-Carter, heavy tails": ("heavy-tailed\nLee-Carter", VERMILION),
        POOLED: (POOLED, GREEN),
    }
    labels, colours = zip(*shown.values(), strict=True)
    passed = trials.pandemic().passed[list(shown)]
    bars = right.barh(-np.arange(len(shown)), passed, 0.6, color=colours, tick_label=labels)
    right.bar_label(bars, fmt="{:.0%}", padding=3)
    right.set(
        title=f"{PANDEMIC} breached\nthe 1-in-200 limit", xlabel="Share of populations", xlim=(0, 1)
    )
    right.grid(False, axis="y")
    for axis in (left.yaxis, middle.yaxis, right.xaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(loc="outside lower center", ncols=len(_LOOKS))
    return figure


@house_style
def lifetime(trials: Trials) -> HouseFigure:
    """The recorded bias, error and coverage of the life expectancy at 65, by horizon."""
    figure, axes = panels(3, height=3.3)
    scores = trials.lifetimes()
    looks = {POOLED: _LOOKS[POOLED], RELEASE: (ORANGE, "D--"), FROM_OBSERVED[0]: (BLUE, "o-")}
    titles = {
        "error": "Outcome less forecast (years)",
        "CRPS": "Error (CRPS, years)",
        "inside": "Inside the 90% band",
    }
    for panel, (column, title) in zip(axes, titles.items(), strict=True):
        for name, (colour, line) in looks.items():
            values = scores.loc[name][column][list(LIFE_EXPECTANCY.values())]
            label = name if panel is axes[0] else None
            panel.plot(list(LIFE_EXPECTANCY), values, line, color=colour, label=label)
        panel.set(title=title, xlabel="Years ahead", xticks=list(LIFE_EXPECTANCY))
    axes[0].axhline(0, color=GREY, lw=0.8)
    axes[1].set_ylim(0, None)
    axes[2].axhline(0.9, color=INK, lw=1, ls=":")
    axes[2].set_ylim(0, 1)
    axes[2].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(loc="outside lower center", ncols=len(looks))
    return figure
