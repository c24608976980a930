"""The chapter's own calculations."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mortlib.actuarial.contracts.present_values import annuity_due, term_insurance
from mortlib.forecast import Forecast
from mortlib.forecast.backtesting import Backtest
from mortlib.forecast.backtesting.measures import Measure
from mortlib.models.multi.fit import MultiFit

AGES = (30, 89)
LAST_CALM_YEAR = 2019
COVER_AGE, ANNUITY_AGE = 60, 65
HORIZONS = (5, 15)

# One year is cheap to simulate, and it is where a tail quantile needs the most paths.
_MORE_PATHS_FOR_ONE_YEAR = 10


def ratio_by_age(first: Forecast, second: Forecast) -> pd.Series:
    """One central forecast's rates over another's, in their last year."""
    top, bottom = (forecast.unchecked().rates[0, :, -1] for forecast in (first, second))
    return pd.Series(top / bottom, pd.Index(first.ages, name="age"))


def ratio_paths(first: Forecast, second: Forecast, measure: Measure) -> pd.DataFrame:
    """One standardized rate over another, with a row for each path and a column for each year."""
    top, bottom = (forecast.unchecked().map(measure) for forecast in (first, second))
    return pd.DataFrame(np.exp(top - bottom), columns=pd.Index(first.years, name="year"))


def record_of(test: Backtest, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Each model's CRPS and coverage, and its mean absolute error in the gaps between ``pairs``.

    A gap is the difference between two populations' log standardized rates.
    """
    cases = test.cases.assign(error=test.cases["median"] - test.cases["observed"])
    errors = cases.pivot(
        index=["horizon", "origin"], columns=["population", "model"], values="error"
    )
    gaps = pd.concat([(errors[one] - errors[other]).abs().dropna() for one, other in pairs])
    table = test.scores()[["forecasts", "CRPS"]].join(test.coverage()["inside 90%"])
    return table.join(gaps.groupby("horizon").mean().stack().rename("error in the gap"))


def book_values(fit: MultiFit, discount: float, n_paths: int, seed: int) -> dict[str, pd.DataFrame]:
    """Each contract's value over its median: a row for each path, a column for each population.

    The life cover runs for a year, and the annuity to the end of the fitted ages.
    """
    data = next(iter(fit.data.values()))
    term = int(data.ages[-1] + (1 if data.open_age else data.widths[-1])) - ANNUITY_AGE
    fit = fit.without_cell_errors()  # a real book spreads over ages
    decades = fit.simulate(term, n_paths, seed, jump_off="observed")
    one_year = fit.simulate(1, _MORE_PATHS_FOR_ONE_YEAR * n_paths, seed, jump_off="observed")
    values = {
        "life cover": [
            term_insurance(one.unchecked(), COVER_AGE, discount, term=1)
            for one in one_year.values()
        ],
        "annuities": [
            annuity_due(one.unchecked(), ANNUITY_AGE, discount, term=term)
            for one in decades.values()
        ],
    }
    tables = {name: pd.DataFrame(np.transpose(columns)) for name, columns in values.items()}
    return {name: table / table.median() for name, table in tables.items()}


def book_losses(values: Mapping[str, pd.DataFrame], seed: int) -> pd.DataFrame:
    """The one-in-200 loss of a book with equal parts in each population, over its median value.

    Shuffling each population's paths makes them independent, and sorting them makes them move in
    lockstep. Neither changes the risk of any one population.
    """
    rng, losses = np.random.default_rng(seed), {}
    for name, table in values.items():
        books = {
            "independent": rng.permuted(table.to_numpy(), axis=0),
            "as fitted": table.to_numpy(),
            "in lockstep": np.sort(table, axis=0),
        }
        ends = {how: np.quantile(book.mean(axis=1), [0.5, 0.995]) for how, book in books.items()}
        losses[name] = {how: extreme / median - 1 for how, (median, extreme) in ends.items()}
    return pd.DataFrame(losses).T
