"""The capital that covers one bad year."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from mortlib._core.checks import check_whole
from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size
from mortlib._core.parallel import check_jobs
from mortlib._core.types import FloatArray, Seed
from mortlib._core.warn import warn
from mortlib.actuarial.capital.news import News
from mortlib.actuarial.capital.positions import Holding, Unhedged
from mortlib.actuarial.capital.revaluation import Revaluation, Terms
from mortlib.actuarial.engine.bases import keys_for
from mortlib.actuarial.engine.yields import Discount, discount_factors
from mortlib.actuarial.funds.adjustment import Adjustments
from mortlib.actuarial.funds.assumptions import describe, repeatable
from mortlib.actuarial.funds.portfolio import Portfolio
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
from mortlib.forecast.contract import as_model
from mortlib.models.revision import (
    Fitted,
    Keyed,
    Revised,
    as_drawn,
    choose_refits,
    revisions,
    with_paths,
)

_FEWEST_REFITS = 20
_MOST_PATHS = 1_000_000
_VALUED_AT_ONCE = 500
_LONGEST_DESCRIPTION = 500
_LONGEST_GAP, _LONGEST_USUAL_GAP = 100, 10


def one_year_var(
    model: Any,
    data: MortalityData | Mapping[Any, MortalityData],
    fund: Portfolio | Holding | Mapping[Any, Portfolio | Holding],
    discount: Discount,
    *,
    year: int | None = None,
    table: Any = None,
    inflation: Discount | None = None,
    n_paths: int = 10_000,
    seed: Seed = None,
    level: float = 0.995,
    adjustment: Adjustments | None = None,
    idiosyncratic_risk: bool = False,
    population: str | None = None,
    jump_off: str | None = None,
    long_term_rate: float | None = None,
    uncertainty: Any = None,
    n_refits: int | None = None,
    n_jobs: int = 1,
    chance: bool = False,
) -> Any:
    """The one-year value-at-risk of Richards, Currie and Ritchie (2014), as a :class:`Capital`.

    On each path, the year after ``data`` is simulated, with Poisson deaths on the last exposures.
    ``model`` is fitted again with that year, and ``fund`` is valued on the year's rates and the
    refit's central forecast. The capital is the ``level`` quantile of that value over its mean,
    less one. A mapping of funds shares the refits, and gives a mapping of results.

    The fund is valued at the start of ``year``: by default the New Year nearest to its valuation
    date, or else the year after the data. Any years in between follow the central forecast and
    count as known. The simulated year and its refit then change the rates from ``year`` on, in the
    proportions in which they would have changed those from the end of the data.

    ``table`` is the fund's own basis, by sex or by status if need be. A base table takes the
    model's improvements; one from :func:`generational` keeps its own. Either way the best estimate
    is the fund's value on it, and each path changes its rates in the population's proportions.

    ``data`` is one population, or a mapping by sex or by ``(name, sex)``. ``inflation``,
    ``adjustment``, ``idiosyncratic_risk`` (also called ``chance``) and ``population`` are as in
    :meth:`Portfolio.value`; ``jump_off``, ``long_term_rate`` and ``uncertainty`` go to the model's
    ``simulate``. ``fund`` may also be a :class:`Position`: a fund with its hedges.

    For a slow model, ``n_refits`` refits at most so many paths, most of them from the best and the
    worst years; each other path takes the value of the nearest in mortality. The result does not
    depend on ``n_jobs``, the number of processes (-1 for all cores).

    >>> import pandas as pd
    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 89))
    >>> fund = ml.Portfolio(pd.DataFrame({"age": [70], "sex": ["male"], "amount": [1]}))
    >>> result = ml.one_year_var(ml.LeeCarter(), data, fund, 0.02, n_paths=1000, seed=1)
    >>> print(f"{result.capital:.1%} in a year, {result.run_off:.1%} in run-off")
    2.1% in a year, 4.5% in run-off
    """
    given = fund if isinstance(fund, Mapping) else {None: fund}
    funds = {
        name: Unhedged(one) if isinstance(one, Portfolio) else one for name, one in given.items()
    }
    described, model, seed = repr(model), as_model(model), repeatable(seed)
    n_paths, n_refits = _check(funds, discount, n_paths, n_refits, level)
    check_jobs(n_jobs)
    together = model.draws_together
    data, keys = _populations(data, funds, population, together)
    years = {name: _year(one.fund, data, keys[name], year, together) for name, one in funds.items()}
    needs = {name: one._needs(data, population, years[name]) for name, one in funds.items()}
    read = [*(own.values() for own in keys.values()), *(own for own, _ in needs.values())]
    wanted = list(dict.fromkeys(key for own in read for key in own))
    first = _next_year(data, wanted, together)
    if not together and any(set(needs[name][0]) - set(keys[name].values()) for name in funds):
        warn(
            "The hedges follow another population or sex than the fund, and this model simulates "
            "each apart, so they appear to remove no risk. Use Pooled(), LiLee() or Joint(model)."
        )
    groups = [
        Fitted.of(model, one, together)
        for one in ([data] if together else [{key: data[key]} for key in wanted])
    ]

    rng = np.random.default_rng(seed)
    start = {"jump_off": jump_off, "long_term_rate": long_term_rate}
    start = {name: value for name, value in start.items() if value is not None}
    options = start | ({} if uncertainty is None else {"uncertainty": uncertainty})
    horizon = max(
        2, *(one.fund._horizon for one in funds.values()), *(n for _, n in needs.values())
    )
    gap = max(years.values()) - first
    central: Keyed = {}
    further: Keyed = {}
    run_off: Keyed = {}
    next_year, observed = {}, {}
    for group in groups:
        run_off |= group.simulate(horizon, n_paths, _seed(rng), **options)
        central |= group.project(horizon, **start)
        further |= group.project(horizon + gap, **start) if gap else central
        for key, forecast in group.simulate(1, n_paths, _seed(rng), **options).items():
            next_year[key] = as_drawn(forecast, central[key])[..., 0]
            observed[key] = group.observe(key, forecast.unchecked().rates[..., 0], rng)
    terms = Terms(
        discount=discount,
        inflation=inflation,
        table=table,
        population=population,
        adjustment=adjustment,
        chance=bool(idiosyncratic_risk or chance),
        seed=_seed(rng),
    )
    run_off = {key: run_off[key] for key in wanted}
    linked = {name for name, one in funds.items() if one.fund._owed.linked}
    works = {
        name: Revaluation(
            one,
            keys[name],
            News(years[name], central, further),
            run_off,
            # Inflation that serves some of the funds is not unused.
            terms if name in linked or not linked else replace(terms, inflation=None),
        )
        for name, one in funds.items()
    }

    levels = np.sum([_relative_deaths(observed[key], central[key]) for key in wanted], axis=0)
    chosen, stands_for = choose_refits(levels, n_refits)
    seen = {key: rates[chosen] for key, rates in observed.items()}
    outcomes = revisions(groups, central, seen, wanted, start, n_jobs)
    failures = _revalue(outcomes, {key: next_year[key][chosen] for key in wanted}, central, works)

    label = next(iter(run_off.values())).label
    if len(failures) == len(chosen):
        raise MortlibError(f"All {len(chosen):,} refits of {label} failed. {failures[0]}")
    notes = _after_a_shock(groups)
    sound = ~np.isin(np.arange(len(chosen)), list(failures))
    if failures:
        notes += (
            f"{len(failures):,} of {len(chosen):,} refits failed, and "
            f"{(~sound[stands_for]).sum():,} paths are left out. If those are the extreme years, "
            f"the capital is too low. First: {next(iter(failures.values()))}",
        )
    for note in notes:
        warn(note)
    stands_for = (sound.cumsum() - 1)[stands_for[sound[stands_for]]]
    about = {
        "label": label,
        "n_refits": len(chosen),
        "failed_refits": len(failures),
        "notes": notes,
    }
    settings = {
        "model": label,
        "model_settings": described[:_LONGEST_DESCRIPTION],
        "model_options": options,
        "data": [describe(one) for group in groups for one in group.data.values()],
        "level": level,
        "n_paths": n_paths,
        "n_refits": len(chosen),
        "seed": seed,
    }
    results = {
        name: work.capital(stands_for, level, settings, **about) for name, work in works.items()
    }
    return results if isinstance(fund, Mapping) else results[None]


def _after_a_shock(groups: Iterable[Fitted]) -> tuple[str, ...]:
    """A pooled refit learns little from the year after a shock, so it shows little trend risk."""
    from mortlib.models.pooled import PooledFit  # slow to import, and an annuity does not need it

    fits = [fit for group in groups for fit in group.fit._by_population.values()]
    calm = [
        year
        for fit in fits
        if isinstance(fit, PooledFit) and (year := fit._last_calm_year) != fit.data.years[-1]
    ]
    if not calm:
        return ()
    remedy = (
        f" Run it again on data that end in {min(filter(None, calm))}, and hold the larger capital "
        "as a share of the liability."
        if all(calm)
        else ""
    )
    return (
        "Trend risk is understated: the data end in a shock, and the pooled model takes most of "
        "the next year's surprise for the passing of that shock. After an ordinary year, trend "
        f"risk is typically two to four times as large.{remedy}",
    )


def _check(
    funds: Mapping, discount: Discount, n_paths: int, n_refits: int | None, level: float
) -> tuple[int, int]:
    if not funds or not all(isinstance(one, Holding) for one in funds.values()):
        raise MortlibError(
            "fund is a Portfolio, as in ml.Portfolio(table), a Position, or a mapping of them."
        )
    discount_factors(discount, 0)
    if not (isinstance(level, Real) and 0.5 < level < 1):
        raise MortlibError(f"level is a probability such as 0.995, not {level!r}.")
    if (n_paths := check_size("n_paths", n_paths, 2)) > _MOST_PATHS:
        raise MortlibError(
            f"A one-year VaR holds every path, so n_paths is limited to {_MOST_PATHS:,}."
        )
    if n_paths * (1 - level) < 0.999:
        warn(f"{n_paths} paths are too few for a {level:.2%} quantile: the capital is too low.")
    return n_paths, check_size(
        "n_refits", n_paths if n_refits is None else n_refits, min(_FEWEST_REFITS, n_paths)
    )


def _populations(
    data: Any, funds: Mapping[Any, Holding], population: str | None, together: bool
) -> tuple[Keyed, dict[Any, dict[str, Any]]]:
    """The data as a mapping, and for each fund the key of each of its sexes."""
    given = dict(data) if isinstance(data, Mapping) else {"total": data}
    if not given or not all(isinstance(one, MortalityData) for one in given.values()):
        raise MortlibError("data is what ml.load returns, or a mapping of such, as from load_many.")
    keys = {name: keys_for(given, one.fund.sexes, population) for name, one in funds.items()}
    if together and not isinstance(next(iter(given)), tuple):
        named = dict(zip(given, Populations(list(given.values())), strict=True))
        given = {named[key]: one for key, one in given.items()}
        keys = {name: [named[key] for key in own] for name, own in keys.items()}
    return given, {
        name: dict(zip(one.fund.sexes, keys[name], strict=True)) for name, one in funds.items()
    }


def _next_year(data: Keyed, keys: Iterable[Any], together: bool) -> int:
    """The first after the data."""
    ends = {int(data[key].years[-1]) for key in (data if together else keys)}
    if len(ends) > 1 and not together:
        raise MortlibError(
            f"The data end in different years, {min(ends)} and {max(ends)}, so they have no one "
            "next year. Select the same years of each sex and population."
        )
    return max(ends) + 1


def _year(fund: Portfolio, data: Keyed, keys: Mapping, year: int | None, together: bool) -> int:
    """That at whose start the fund is valued."""
    first = _next_year(data, keys.values(), together)
    if year is None and (fund._year or first) < first:
        warn(
            f"The members' ages are those of {fund.valuation_date}, but the year that is simulated "
            f"is {first}, the first after the data. For the capital at the valuation date, select "
            f"data that end in {(fund._year or first) - 1}."
        )
    year = max(fund._year or first, first) if year is None else check_whole("year", year, 0)
    if not first <= year <= first + _LONGEST_GAP:
        raise MortlibError(
            f"The data end in {first - 1}, so year is from {first} to {first + _LONGEST_GAP}, not "
            f"{year}. For an earlier year, select data that end in the year before it."
        )
    if year - first > _LONGEST_USUAL_GAP:
        warn(
            f"The data end in {first - 1}, and the {year - first} years before the valuation are "
            "taken as known. So the liability is less certain than the capital suggests."
        )
    return year


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def _relative_deaths(rates: FloatArray, central: Any) -> FloatArray:
    """On each path, the deaths of a stationary population over those at the central rates."""
    expected = np.nan_to_num(central.rates[0, :, 0])
    widths = np.nan_to_num(central.widths, posinf=1)
    alive = widths * np.exp(-(expected * widths).cumsum())
    return np.where(np.isnan(rates), expected, rates) @ alive / (expected @ alive)


def _revalue(
    outcomes: Iterator[Revised], next_year: Keyed, central: Keyed, works: Mapping[Any, Revaluation]
) -> dict[int, str]:
    """Value the funds on the refits as they arrive, and return why each of the others failed."""
    failures: dict[int, str] = {}
    numbered = enumerate(outcomes)
    while some := dict(islice(numbered, _VALUED_AT_ONCE)):
        failures |= {row: one for row, one in some.items() if isinstance(one, str)}
        if sound := {row: one for row, one in some.items() if isinstance(one, dict)}:
            unrevised, revised = {}, {}
            for key, year in next_year.items():
                paths = np.repeat(as_drawn(central[key]), len(sound), axis=0)
                paths[..., 0] = year[list(sound)]
                unrevised[key] = with_paths(central[key], paths.copy())
                paths[..., 1:] = [one[key] for one in sound.values()]
                revised[key] = with_paths(central[key], paths)
            for work in works.values():
                work.add(unrevised, revised)
    return failures
