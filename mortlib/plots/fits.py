"""The usual pictures of a fit and of a forecast, each in one line."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.data.axes import age_label
from mortlib.forecast.contract import as_fit
from mortlib.forecast.intervals import interval_levels
from mortlib.forecast.paths import Forecast, Quantity
from mortlib.models.apc.fit import APCFit
from mortlib.models.apc.gapc import GAPC
from mortlib.models.period.bootstrap import Bootstrap
from mortlib.models.period.projection import ProjectableFit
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
    whole_ticks,
)

_BANDS = {0.99: 0.12, 0.9: 0.2, 0.5: 0.3}
_AXES = {"age": "Age", "year": "Year", "cohort": "Year of birth"}


@house_style
def parameters(
    fit: ProjectableFit | Bootstrap, refits: Bootstrap | None = None, *, level: float = 0.95
) -> HouseFigure:
    """A panel for each estimated term, with a central band over bootstrap ``refits`` if given.

    ``parameters(fit.bootstrap(200))`` is short for the same.
    """
    if isinstance(fit, Bootstrap):
        return parameters(fit.original, fit, level=level)
    if not isinstance(fit, ProjectableFit):
        raise MortlibError(
            f"Give the fit of an age-period-cohort model, or its bootstrap, not {fit!r}."
        )
    if refits is not None and not (
        isinstance(refits, Bootstrap) and refits.original.period is fit.period
    ):
        raise MortlibError("refits must be the result of bootstrap() on this fit.")
    terms, (low, _, high) = _estimated_terms(fit), interval_levels(level)
    others = [_estimated_terms(refit) for refit in refits.fits] if refits else []
    figure, axes = panels(len(terms), height=2.8)
    for panel, (title, values) in zip(axes, terms.items(), strict=True):
        if others:
            band = pd.concat([other[title] for other in others], axis=1).quantile([low, high], 1)
            panel.fill_between(band.columns, *band.to_numpy(), color=BLUE, alpha=0.3, lw=0)
        panel.plot(values.index, values, color=BLUE, lw=1.2)
        panel.set(title=title, xlabel=_AXES[str(values.index.name)])
        whole_ticks(panel)
    scale = "log m" if fit.link == "log" else "logit q"
    bands = f"; {100 * level:g}% bands of {len(others):,} refits" if others else ""
    figure.suptitle(f"{fit.label}: terms of {scale}{bands}", fontsize=11)
    return figure


@house_style
def residuals(fit: Any) -> HouseFigure:
    """Scaled residuals by age, by year and by year of birth, with the mean at each.

    Of a fit to several populations, it shows those of all of them together.
    """
    found = as_fit(fit).residuals(scaled=True)
    tables = list(found.values()) if isinstance(found, Mapping) else [found]
    if not all(isinstance(table, pd.DataFrame) for table in tables):
        raise MortlibError(f"Give a fit to death rates by age and year, not {fit!r}.")
    cells = pd.concat([table.stack().dropna() for table in tables])
    ages, years = (cells.index.get_level_values(i).to_numpy() for i in range(2))
    figure, axes = panels(3, sharey=True)
    for panel, label, by in zip(axes, _AXES.values(), (ages, years, years - ages), strict=True):
        panel.plot(by, cells, ".", color=GREY, ms=4, alpha=0.5, mew=0, rasterized=True)
        panel.axhline(0, color=INK, lw=0.8)
        means = cells.groupby(by).mean()
        panel.plot(means.index, means, color=VERMILION, lw=1.2, label="mean")
        panel.set(xlabel=label)
        whole_ticks(panel)
    axes[0].set_ylabel("Scaled residual")
    axes[0].legend()
    return figure


@house_style
def forecast(
    paths: Forecast,
    history: MortalityData,
    *,
    ages: int | Sequence[int] | None = None,
    quantity: Quantity = "rate",
) -> HouseFigure:
    """The observed ``history`` of a few ages, then the median and central 50%, 90% and 99% bands.

    The history may run on into the forecast's years, to show what came of them.
    """
    if not (isinstance(paths, Forecast) and isinstance(history, MortalityData)):
        raise MortlibError(
            "Give a Forecast and then the data, as in forecast(fit.project(30), data)."
        )
    check_choice("quantity", quantity, ("rate", "q"))
    shared = np.intersect1d(paths.ages[np.isfinite(paths.widths)], history.ages)
    if ages is None and shared.size:
        ages = np.unique(np.quantile(shared, [0.15, 0.5, 0.85], method="nearest")).tolist()
    chosen = np.atleast_1d(paths.ages[0] if ages is None else ages).tolist()
    levels = sorted({end for coverage in _BANDS for end in interval_levels(coverage)})
    table = paths.quantiles(levels, ages=chosen, quantity=quantity)
    if absent := [age for age in chosen if age not in history.ages]:
        raise MortlibError(f"{history.label} has no age {absent[0]}. Give the data of these ages.")
    observed = history.rates if quantity == "rate" else history.q
    figure, (panel,) = panels(height=4)
    for number, age in enumerate(sorted(set(chosen), reverse=True)):
        colour, ahead = COLOURS[number % len(COLOURS)], table.loc[age].iloc[: len(paths.years)]
        for coverage, opacity in _BANDS.items() if paths.n_paths > 1 else ():
            low, _, high = (ahead[end] for end in interval_levels(coverage))
            panel.fill_between(paths.years, low, high, color=colour, alpha=opacity, lw=0)
        name = age_label(age, paths.widths[paths.ages == age][0])
        panel.plot(paths.years, ahead[0.5], color=colour, label=name)
        past = observed.loc[age]
        panel.plot(past.index, past.where(past > 0), "o", color=colour, ms=2.5)
    bands = ": median and 50%, 90% and 99% bands" if paths.n_paths > 1 else ""
    ylabel = "Central death rate" if quantity == "rate" else "Probability of dying"
    panel.set(title=f"{history.label}\n{paths.label}{bands}", xlabel="Year", ylabel=ylabel)
    whole_ticks(panel)
    log_scale(panel)
    figure.legend(title="Age", loc="outside right center")
    return figure


def _estimated_terms(fit: ProjectableFit) -> dict[str, pd.Series]:
    model, whole = fit.model, fit if isinstance(fit, APCFit) else None
    loadings = model.period if isinstance(model, GAPC) else ["free"] * len(fit.period.columns)
    terms = {r"Age pattern $\alpha_x$": fit.alpha} if fit.alpha.any() else {}
    if whole and whole.age_trend is not None:
        terms[r"Yearly trend $\delta_x$"] = whole.age_trend
    for number, (name, loading) in enumerate(zip(fit.period, loadings, strict=True), start=1):
        which = f"^{{({number})}}" if len(loadings) > 1 else ""
        if loading == "free":
            terms[rf"Loading $\beta{which}_x$"] = fit.beta[name]
        terms[f"Period index $k{which}_t$"] = fit.period[name]
    if whole and whole.cohort is not None:
        if whole._estimate.structure.terms.free_cohort_loading:
            terms[r"Cohort loading $\beta^{(0)}_x$"] = whole.cohort_loading
        terms[r"Cohort effect $\gamma_c$"] = whole.cohort
    return terms
