"""Ahmadi (2013), chapter 5: the Swiss Re bond, on the five-country index."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibWarning
from mortlib._core.likelihood import LikelihoodFit
from mortlib.actuarial.contracts.catastrophe_bond import CatastropheBond, NoPriceError
from mortlib.models.index import (
    OneYearJumps,
    Splice,
    TwoRegimes,
    compare_index_fits,
    mortality_index,
    pandemic_history,
    search_arima,
)
from mortlib.models.index.arima import fit_arima
from mortlib.models.index.weighted import VITA_COUNTRIES
from mortlib.replication.claims import LAST_YEAR
from mortlib.replication.paper import paper_record
from mortlib.replication.rankings import within_countries
from mortlib.replication.sources import Sources
from mortlib.replication.tables import Table
from mortlib.replication.verdicts import Computed, Figures, Repeats
from mortlib.stats import jarque_bera
from mortlib.studies.swiss_re_bond.claims import CLAIMS, DEGREES, OWN_TESTS
from mortlib.studies.swiss_re_bond.pricing import THESIS_CHAIN, ThesisPricing, ThesisRegression

_LAST_YEAR, _PATHS, _DF = 1998, 1_000_000, 6
_THESIS_INDEX = "With five-year death probabilities, and England and Wales for the UK"
_NEEDS = "the thesis's index, whose US rates before 1933 are not ours"
_PATHS_FOR_CLAIMS = 200_000
_CONTEST = within_countries("Table 5.3", "Table 5.5")


def record(sources: Sources) -> Iterator[Table]:
    """The chapter's rows of the record."""
    return paper_record(
        "swiss-re-bond",
        sources,
        compute(sources),
        today=today(sources),
        claims=CLAIMS,
        contest=_CONTEST,
    )


def compute(sources: Sources) -> Iterator[Computed]:
    """The figures for the index as the thesis defines it, and for the one it evidently used."""
    rates, probabilities = indices(sources)
    repeated = _figures(probabilities, stationary_sd=True)
    for key, value in _figures(rates, stationary_sd=False).items():
        reason = _THESIS_INDEX
        if key[1] == "sigma":
            reason += ", and the errors' standard deviation for the innovations'"
        note = f"{reason}: {repeated[key]:.4g}"
        yield Computed(*key, value, [Repeats(reason, repeated[key])], needs=_NEEDS, note=note)
    yield from _tree()
    yield from _prices(rates, probabilities)
    own = _own_tests(rates, probabilities, _LAST_YEAR, CatastropheBond())
    yield from (Computed(*key, value) for key, value in own.items())


def today(sources: Sources) -> Figures:
    """The models fitted up to the last year, and a bond on the same terms issued then."""
    rates, probabilities = indices(sources, None)
    last = int(rates.index[-1])
    # The claim is tested on the thesis's terms, even if the last year is a shock.
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        figures = _own_tests(rates, probabilities, last, CatastropheBond(reference_year=last))
    return figures | {("", "five countries", LAST_YEAR): last}


def indices(sources: Sources, last: int | None = 2006) -> tuple[pd.Series, pd.Series]:
    """The index of the thesis's equation (5.1), and the index that gives its tables."""
    loader = cache(lambda code, sex: sources.load(code, sex, ages=(20, 79)))
    countries = {
        "GBRTENW" if isinstance(source, Splice) and source.later == "GBR_NP" else source: weight
        for source, weight in VITA_COUNTRIES.items()
    }
    return (
        mortality_index(years=(1900, last), loader=loader).rates,
        mortality_index(countries, years=(1900, last), quantity="q", loader=loader).rates,
    )


def _figures(rates: pd.Series, *, stationary_sd: bool) -> Figures:
    rates = rates.loc[:_LAST_YEAR]
    ordinary = ThesisRegression(degree=4, errors="independent").fit(rates)
    quartic, final = (ThesisRegression(degree=degree).fit(rates) for degree in (4, 2))
    figures: Figures = {}
    for table, fit in (("Table 5.2", ordinary), ("Table 5.4", quartic), ("Equation (5.16)", final)):
        for (row, column), value in fit.coefficients.stack().items():
            figures[table, row, column] = value
        figures[table, "phi", "estimate"] = fit.phi
        figures[table, "sigma", "estimate"] = fit.stationary_sd if stationary_sd else fit.sigma
    test = jarque_bera(ordinary.residuals)
    figures["Section 5.5", "Jarque-Bera", "statistic"] = test.statistic
    figures["Section 5.5", "Jarque-Bera", "p-value"] = test.p_value
    ranked: dict[tuple[str, str], LikelihoodFit] = {
        ("Table 5.5", "regression"): final,
        ("Table 5.5", "one-year jumps"): OneYearJumps(likelihood="independent").fit(rates),
        ("Table 5.5", "two regimes"): TwoRegimes().fit(rates),
    }
    residuals = ordinary.residuals.to_numpy()
    for p, q in ((1, 0), (2, 1)):
        process, _ = fit_arima(residuals, (p, 0, q), 0, [np.zeros(p + q)])
        ranked["Table 5.3", process.label] = process
    for (table, row), model in ranked.items():
        figures[table, row, "AIC"], figures[table, row, "BIC"] = model.aic, model.bic
    return figures


def _own_tests(
    rates: pd.Series, probabilities: pd.Series, last: int, bond: CatastropheBond
) -> Figures:
    """What the claims need, with rivals scored on the same observations."""
    known = rates.loc[:last]
    regression = ThesisRegression().fit(known)
    figures = {("pandemic", "p-value"): regression.coefficients["p-value"].iloc[-1]}
    residuals = ThesisRegression(degree=4, errors="independent").fit(known).residuals
    for label, process in search_arima(residuals).items():
        figures[f"errors, {label}", "BIC"] = process.bic if process.sound else np.nan
    rivals = {"one-year jumps": OneYearJumps().fit(known), "two regimes": TwoRegimes().fit(known)}
    fits = {name: fit for name, fit in {"regression": regression, **rivals}.items() if fit.sound}
    for name, bic in compare_index_fits(fits).BIC.items():
        figures[f"models, {name}", "BIC"] = bic
    pricing = ThesisPricing(
        rates=rates,
        probabilities=probabilities,
        last_year=last,
        bond=bond,
        n_paths=_PATHS_FOR_CLAIMS,
        seed=1,
    )
    mended = pricing.risk(probabilities=False, stationary_sd=False, pandemics="yearly")
    for name, risk in (("as described", pricing.risk()), ("mended", mended)):
        for df in DEGREES:
            figures[name, f"{df}"] = np.nan
            with suppress(NoPriceError):
                figures[name, f"{df}"] = risk.price_of_risk(df=df).value
    return {(OWN_TESTS, *place): value for place, value in figures.items()}


def _tree() -> Iterator[Computed]:
    history = pandemic_history(_LAST_YEAR)
    tree = THESIS_CHAIN.fit(history)
    sizes = {
        "order": tree.order,
        "contexts": tree.n_contexts,
        "leaves": tree.n_leaves,
        "pandemics predicted": int((tree.fitted[1][history.to_numpy() == 1] > 0.5).sum()),
    }
    for column, size in sizes.items():
        yield Computed("Section 5.7.1", "context tree", column, size)


def _prices(rates: pd.Series, probabilities: pd.Series) -> Iterator[Computed]:
    bond = CatastropheBond()
    pricing = ThesisPricing(
        rates=rates,
        probabilities=probabilities,
        last_year=_LAST_YEAR,
        bond=bond,
        n_paths=_PATHS,
        seed=1,
    )
    long_run = pricing.risk(pandemics="long run")
    # Some degrees of freedom would give almost any price, so this is a note and not evidence.
    guesses = ", ".join(
        f"{long_run.price_of_risk(df=df).value:.2f} with {df}" for df in (3, 4, _DF)
    )
    note = (
        f"Ours has {_DF} degrees of freedom; the thesis does not state its own. With the tree "
        f"started from its long-run state, as in R, λ is {guesses}"
    )
    as_described = pricing.risk().price_of_risk(df=_DF).value
    needs = "the transform's degrees of freedom, and the state from which the tree was started"
    key = ("Section 5.8.1", "sum of losses", "price of risk")
    yield Computed(*key, as_described, needs=needs, note=note)
    yield Computed("Section 5.8.1", "at par", "expected principal", 1 - bond.break_even_loss())
