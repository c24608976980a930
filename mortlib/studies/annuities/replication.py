"""Chapter 3 of Ahmadi (2013): the gamma model and annuity prices for males in three countries."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc

from mortlib.actuarial import YieldCurve, annuity_due
from mortlib.data import MortalityData
from mortlib.models.glm import RHH, RHHFit, Thesis
from mortlib.replication.claims import LAST_YEAR
from mortlib.replication.paper import paper_record
from mortlib.replication.rankings import within_countries
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import (
    R_FLOOR,
    Computed,
    Evidence,
    Figures,
    Key,
    Repeats,
    Spans,
    spanning,
)
from mortlib.stats import akaike_weights, shapiro_wilk
from mortlib.studies._replicating.thesis_glm import (
    LAMS,
    Figure,
    cells_of,
    deviance_figures,
    fit_to_tables,
    life_tables,
    optimum,
)
from mortlib.studies.annuities.claims import CLAIMS, SEARCHED

#: Japanese government bond yields on 4 March 2012, by years to maturity: the thesis's Table 3.8.
JAPANESE_YIELDS = pd.Series(
    [0.10, 0.10, 0.11, 0.11, 0.14, 0.21, 0.30, 0.41, 0.56, 0.67, 0.82, 0.99, 1.43, 1.76, 1.95],
    pd.Index([0.25, 0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 30], name="maturity"),
).div(100)

_AGES = range(55, 101, 5)
# The thesis gives the range of a but not its step; its optimum for Japan is a multiple of 10.
_SPEEDS = [a for a in range(-80, 81, 10) if a]
_OLDER = "With the deaths of the 2011 release over mean January populations"
_NOT_HMDS = ": its deaths, with the mean of two January populations in place of its exposures"
_INFERRED = "With yields inferred from the published price at 55"
_CONTEST = within_countries("Table 3.6")
_MODEL_COLUMNS = {"RHH": "RHH, % above", "gamma": "gamma, % above"}


@dataclass(frozen=True)
class _Study:
    name: str
    ages: tuple[int, int]
    years: tuple[int, int]
    horizon: int
    polynomials: RHH
    #: Where the yields are not printed: the published price at 55, from which to infer them.
    price_at_55: float | None = None
    pricing_year: int = 2012

    @property
    def oldest_age(self) -> int:
        return self.ages[0] + self.horizon

    @property
    def plain(self) -> RHH:
        thesis = Thesis(horizon=self.horizon, oldest_age=self.oldest_age)
        return replace(self.polynomials, thesis=thesis)

    @property
    def gamma(self) -> RHH:
        return replace(self.plain, perturbation="gamma", level=False, a=_SPEEDS, lam=LAMS)


_JAPAN = _Study(
    "Japan", (50, 100), (1996, 2009), 60, RHH(age_order=5, interactions=[(1, 1), (1, 2), (1, 3)])
)
_US = _Study(
    "US", (50, 80), (1910, 2007), 70, RHH(time_order=2, interactions=[(1, 1), (1, 3), (2, 3)]), 19.1
)
_DENMARK = _Study(
    "Denmark",
    (50, 80),
    (1910, 2009),
    70,
    RHH(age_order=2, time_order=3, interactions=[(1, 1), (2, 1), (2, 2)]),
    20.3,
)


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record(
        "annuities",
        sources,
        compute(sources),
        today=today(sources),
        claims=CLAIMS,
        contest=_CONTEST,
    )


def compute(sources: Sources) -> Iterator[Computed]:
    """Every published figure on today's data, with the same on data of 2011 as evidence."""
    for study, data in _populations(sources):
        name = f"{study.name.lower()}-2011"
        older = None if study is _US else sources.older(name, "male", _NOT_HMDS, years=study.years)
        yield from _compared(study, data.select(years=study.years), older)


def today(sources: Sources) -> Figures:
    """The fits run to the last year, and the annuities are sold as long after it."""
    figures: Figures = {}
    for study, data in _populations(sources):
        yields, last = _yields(study, data.select(years=study.years)), int(data.years[-1])
        sold = study.pricing_year + last - study.years[1]
        later = replace(study, years=(study.years[0], last), pricing_year=sold)
        fits = _fits(later, life_tables(data.select(years=later.years)))
        figures |= _searched(later, fits, yields) | {("", study.name, LAST_YEAR): last}
    return figures


def _populations(sources: Sources) -> Iterator[tuple[_Study, MortalityData]]:
    yield _JAPAN, sources.load("JPN", "male")
    yield _DENMARK, sources.load("DNK", "male")
    # HMD's US series starts in 1933, and we lack the tables that the thesis used before then.
    early = sources.load("us-ssa", "male", years=(_US.years[0], 1932)).rates.loc[:110]
    joined = pd.concat([early, sources.load("USA", "male").life_table("mx")], axis=1)
    yield _US, MortalityData.from_rates(joined, open_age=110, sex="male")


def _compared(
    study: _Study, data: MortalityData, older: MortalityData | None
) -> Iterator[Computed]:
    figures = _figures(study, data)
    earlier = _figures(study, older) if older else {}
    for key, value in figures.items():
        evidence: list[Evidence] = [Repeats(_OLDER, earlier[key])] if key in earlier else []
        if key[2] in _MODEL_COLUMNS.values():
            evidence += _rounding(key, earlier or figures, _OLDER if earlier else "")
        elif key in earlier:
            evidence += spanning("From today's data to those of 2011", value, earlier[key])
        tuned = _INFERRED if study.price_at_55 and key[0] == "Table 3.9" else ""
        yield Computed(*key, value, evidence, needs=_needs(study, key), tuned=tuned)


def _rounding(key: Key, figures: Figures, data: str) -> list[Evidence]:
    """Every percentage in Table 3.9 is a ratio of two prices that were first rounded to 0.1."""
    price = figures[*key[:2], "price"]
    model_price = price * (1 + figures[key] / 100)
    low, high = (100 * ((model_price + half) / (price - half) - 1) for half in (-0.05, 0.05))
    opening = f"{data}, and" if data else "With"
    return [
        Repeats(
            f"{opening} both prices rounded to 0.1 before dividing",
            100 * (round(model_price, 1) / round(price, 1) - 1),
        ),
        Spans(f"{opening} either price off by its rounding", low, high),
    ]


def _needs(study: _Study, key: Key) -> str:
    priced = key[0] == "Table 3.9"
    if study is _US:
        return "the thesis's US life tables and yields"
    if priced:
        yields = "the Danish yields, and " * (study is _DENMARK)
        return f"{yields}the rule that stops the sum, which we read from one sentence"
    return "HMD's own exposures of 2011 for Japan and Denmark"


def _fits(study: _Study, tables: MortalityData) -> dict[str, RHHFit]:
    return {
        name: fit_to_tables(model, tables, ages=study.ages, years=study.years)
        for name, model in (("RHH", study.plain), ("gamma", study.gamma))
    }


def _searched(study: _Study, fits: dict[str, RHHFit], yields: YieldCurve) -> Figures:
    """What the claims need, at our own best a and λ."""
    figures = {(SEARCHED, study.name, "cells"): float(fits["RHH"].residuals.size)}
    for name, fit in fits.items():
        figures[SEARCHED, f"{study.name}, {name}", "BIC"] = fit.bic
        for age in _AGES:
            price = _truncated_price(fit, age, study, yields)
            figures[SEARCHED, f"{study.name}, age {age}", name] = price
    return figures


def _figures(study: _Study, data: MortalityData) -> Figures:
    tables, yields = life_tables(data), _yields(study, data)

    def fit(model: RHH) -> RHHFit:
        return fit_to_tables(model, tables, ages=study.ages, years=study.years)

    fits = _fits(study, tables)
    plain, gamma = study.plain, study.gamma
    figures = optimum("Text of chapter 3", f"{study.name}, gamma", fits["gamma"])
    figures |= _searched(study, fits, yields)
    if study is _JAPAN:
        fits["gamma"] = fit(replace(gamma, a=10, lam=15))
        quadratic = [(1, 1), (2, 1), (1, 2), (2, 2), (1, 3)]
        revised = replace(plain, interactions=quadratic, thesis=Thesis())
        figures.update(_coefficients("Table 3.1", fit(replace(revised, time_order=2))))
        figures.update(_coefficients("Table 3.2", fit(revised)))
        figures.update(_coefficients("Table 3.4", fits["gamma"]))
        order = ["t", "L1", "L2", "L3", "L4", "L5", "L1 t", "L2 t", "L3 t"]
        figures.update(deviance_figures("Table 3.3", fits["RHH"], order))
        figures.update(deviance_figures("Table 3.5", fits["gamma"], [*order, "c"]))
    figures.update(_comparison(study.name, fits))
    figures.update(_prices(study, data, fits, yields))
    return figures


def _coefficients(table: str, fit: RHHFit) -> Iterator[Figure]:
    p_values = fit.coefficients["p-value"].clip(lower=2e-16)  # R prints no smaller value
    return cells_of(table, fit.coefficients.assign(**{"p-value": p_values}))


def _comparison(country: str, fits: dict[str, RHHFit]) -> Iterator[Figure]:
    weights = akaike_weights(fits)
    for name, fit in fits.items():
        row = f"{country}, {name}"
        yield ("Table 3.6", row, "AIC"), fit.aic
        yield ("Table 3.6", row, "BIC"), fit.bic
        yield ("Text of chapter 3", row, "Akaike weight"), weights[name]
        normality = shapiro_wilk(fit.residuals.to_numpy().ravel())
        yield ("Text of chapter 3", row, "Shapiro-Wilk p-value"), normality.p_value
    if weights["RHH"] > 0:
        ratio = weights["gamma"] / weights["RHH"]
        yield ("Text of chapter 3", f"{country}, gamma", "evidence ratio"), ratio
    statistic = fits["RHH"].deviance - fits["gamma"].deviance
    yield ("Table 3.7", country, "statistic"), statistic
    yield ("Table 3.7", country, "p-value"), max(chdtrc(1, statistic), R_FLOOR)


def _yields(study: _Study, data: MortalityData) -> YieldCurve:
    def curve(multiple: float) -> YieldCurve:
        return YieldCurve(JAPANESE_YIELDS.index, multiple * JAPANESE_YIELDS)

    if not (price := study.price_at_55):
        return curve(1)
    return curve(brentq(lambda k: annuity_due(data, 55, curve(k)) - price, 0.5, 3, xtol=1e-6))


def _prices(
    study: _Study, data: MortalityData, fits: dict[str, RHHFit], yields: YieldCurve
) -> Iterator[Figure]:
    for age in _AGES:
        row, current = f"{study.name}, age {age}", annuity_due(data, age, yields)
        yield ("Table 3.9", row, "price"), np.nan if study.price_at_55 and age == 55 else current
        for name, fit in fits.items():
            price = _truncated_price(fit, age, study, yields)
            yield ("Table 3.9", row, _MODEL_COLUMNS[name]), 100 * (price / current - 1)


def _truncated_price(fit: RHHFit, age: int, study: _Study, yields: YieldCurve) -> float:
    """The thesis's (3.13): a sum over years of death, stopped when a term adds under 1%.

    That is our reading of its "convergence tolerance of 1%". Those still alive at that point are
    paid nothing, not even for the years before.
    """
    steps = np.arange(study.oldest_age - age + 1)
    q = -np.expm1(-np.diag(fit.predict(ages=age + steps, years=study.pricing_year + steps)))
    dying = q * np.cumprod([1, *(1 - q[:-1])])
    terms = dying * yields.discount_factors(steps).cumsum()
    small = (terms < 0.01 * terms.cumsum()) & (steps > terms.argmax())
    return float(terms.cumsum()[small.argmax() if small.any() else -1])
