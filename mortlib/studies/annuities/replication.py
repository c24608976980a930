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
from mortlib.replication.record import paper_record
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Evidence, Repeats, Spans
from mortlib.stats import akaike_weights, shapiro_wilk
from mortlib.studies._replicating.thesis_glm import (
    LAMS,
    Figure,
    Key,
    MovesTowards,
    cells_of,
    deviance_figures,
    fit_to_tables,
    life_tables,
    optimum,
)

#: Japanese government bond yields on 4 March 2012, by years to maturity: the thesis's Table 3.8.
JAPANESE_YIELDS = pd.Series(
    [0.10, 0.10, 0.11, 0.11, 0.14, 0.21, 0.30, 0.41, 0.56, 0.67, 0.82, 0.99, 1.43, 1.76, 1.95],
    pd.Index([0.25, 0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 30], name="maturity"),
).div(100)

_AGES = range(55, 101, 5)
_PRICING_YEAR = 2012
# The thesis gives the range of a but not its step; its optimum for Japan is a multiple of 10.
_SPEEDS = [a for a in range(-80, 81, 10) if a]
_OLDER = "On the 2011 release"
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

    @property
    def oldest_age(self) -> int:
        return self.ages[0] + self.horizon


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
    return paper_record("annuities", compute(sources), sources)


def compute(sources: Sources) -> Iterator[Computed]:
    """Every published figure on today's data, with the same on the 2011 release as evidence."""
    for study, code in ((_JAPAN, "JPN"), (_DENMARK, "DNK")):
        data = sources.load(code, "male")
        older = sources.older(f"{study.name.lower()}-2011", "male", years=study.years)
        yield from _compared(study, data.select(years=study.years), older)
    # HMD's US series starts in 1933, and we lack the tables that the thesis used before then.
    ssa = sources.load("us-ssa", "male", years=_US.years)
    rates = sources.load("USA", "male", years=(1933, _US.years[1])).life_table("mx")
    joined = pd.concat([ssa.rates.loc[:110, :1932], rates], axis=1)
    spliced = MortalityData.from_rates(joined, open_age=110, sex="male")
    yield from _compared(_US, spliced, None)


def _compared(
    study: _Study, data: MortalityData, older: MortalityData | None
) -> Iterator[Computed]:
    figures, flat = _figures(study, data)
    earlier = _figures(study, older)[0] if older else {}
    for key, value in figures.items():
        evidence: list[Evidence] = [Repeats(_OLDER, earlier[key])] if key in earlier else []
        if key in flat:
            evidence.append(flat[key])
        if key[2] in _MODEL_COLUMNS.values():
            evidence.append(_rounding(key, earlier or figures, on_older=bool(earlier)))
        elif key in earlier:
            evidence.append(MovesTowards(_OLDER, earlier[key]))
        yield Computed(*key, value, evidence, note=_what_is_lacking(study, key))


def _rounding(key: Key, figures: dict[Key, float], *, on_older: bool) -> Spans:
    """Every percentage in Table 3.9 is a ratio of two prices that were first rounded to 0.1."""
    price = figures[*key[:2], "price"]
    model_price = price * (1 + figures[key] / 100)
    low, high = (100 * ((model_price + half) / (price - half) - 1) for half in (-0.05, 0.05))
    where = ", on the 2011 release" if on_older else ""
    return Spans(f"With both prices rounded to 0.1 before dividing{where}", low, high)


def _what_is_lacking(study: _Study, key: Key) -> str:
    priced = key[0] == "Table 3.9"
    if study is not _JAPAN and key[1:] == (f"{study.name}, age 55", "price"):
        return "The yields are not printed, so this price was used to infer them"
    if study is _US and priced:
        return "We lack the thesis's US life tables and yields"
    if study is _US:
        return "We lack the thesis's US life tables, which before 1933 are not HMD's"
    if study is _DENMARK and priced:
        return "The Danish yields are not printed, and the rule that stops the sum is our reading"
    if priced:
        return "The rule that stops the sum is our reading of one sentence"
    return "Neither the release of 2011 nor today's is quite the thesis's"


def _figures(study: _Study, data: MortalityData) -> tuple[dict[Key, float], dict[Key, Spans]]:
    tables = life_tables(data)

    def fit(model: RHH) -> RHHFit:
        return fit_to_tables(model, tables, ages=study.ages, years=study.years)

    plain = replace(
        study.polynomials, thesis=Thesis(horizon=study.horizon, oldest_age=study.oldest_age)
    )
    gamma = replace(plain, perturbation="gamma", level=False, a=_SPEEDS, lam=LAMS)
    fits = {"RHH": fit(plain), "gamma": fit(gamma)}
    best, flat = optimum("Text of chapter 3", f"{study.name}, gamma", fits["gamma"])
    figures = dict(best)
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
    figures.update(_prices(study, data, fits))
    return figures, dict(flat)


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
    yield ("Table 3.7", country, "p-value"), max(chdtrc(1, statistic), 2.2e-16)


def _prices(study: _Study, data: MortalityData, fits: dict[str, RHHFit]) -> Iterator[Figure]:
    def curve(multiple: float) -> YieldCurve:
        return YieldCurve(JAPANESE_YIELDS.index, multiple * JAPANESE_YIELDS)

    inferred = study.price_at_55
    yields = curve(
        brentq(lambda k: annuity_due(data, 55, curve(k)) - inferred, 0.5, 3, xtol=1e-6)
        if inferred
        else 1
    )
    for age in _AGES:
        row, current = f"{study.name}, age {age}", annuity_due(data, age, yields)
        yield ("Table 3.9", row, "price"), np.nan if inferred and age == 55 else current
        for name, fit in fits.items():
            price = _truncated_price(fit, age, study.oldest_age, yields)
            yield ("Table 3.9", row, _MODEL_COLUMNS[name]), 100 * (price / current - 1)


def _truncated_price(fit: RHHFit, age: int, oldest_age: int, yields: YieldCurve) -> float:
    """The thesis's (3.13): a sum over years of death, stopped when a term adds under 1%.

    That is our reading of its "convergence tolerance of 1%". Those still alive at that point are
    paid nothing, not even for the years before.
    """
    steps = np.arange(oldest_age - age + 1)
    q = -np.expm1(-np.diag(fit.predict(ages=age + steps, years=_PRICING_YEAR + steps)))
    dying = q * np.cumprod([1, *(1 - q[:-1])])
    terms = dying * yields.discount_factors(steps).cumsum()
    small = (terms < 0.01 * terms.cumsum()) & (steps > terms.argmax())
    return float(terms.cumsum()[small.argmax() if small.any() else -1])
