"""The capital that covers one bad year."""

from collections.abc import Iterator, Mapping
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size
from mortlib._core.parallel import check_jobs
from mortlib._core.types import FloatArray, Seed
from mortlib._core.warn import warn
from mortlib.actuarial.capital.one_year import Revaluation
from mortlib.actuarial.engine.bases import keys_for
from mortlib.actuarial.engine.schedules import Discount
from mortlib.actuarial.engine.yields import discount_factors
from mortlib.actuarial.funds.adjustment import Adjustments
from mortlib.actuarial.funds.portfolio import Portfolio
from mortlib.data import MortalityData
from mortlib.data.populations import Populations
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


def one_year_var(
    model: Any,
    data: MortalityData | Mapping[Any, MortalityData],
    fund: Portfolio | Mapping[Any, Portfolio],
    discount: Discount,
    *,
    n_paths: int = 10_000,
    seed: Seed = None,
    level: float = 0.995,
    adjustment: Adjustments | None = None,
    chance: bool = False,
    population: str | None = None,
    jump_off: str | None = None,
    uncertainty: Any = None,
    n_refits: int | None = None,
    n_jobs: int = 1,
) -> Any:
    """The one-year value-at-risk of Richards, Currie and Ritchie (2014), as a :class:`Capital`.

    On each path, the year after ``data`` is simulated, with Poisson deaths on the last exposures.
    ``model`` is fitted again with that year, and ``fund`` is valued on the year's rates and the
    refit's central forecast. The capital is the ``level`` quantile of that value over its mean,
    less one. A mapping of funds shares the refits, and gives a mapping of results.

    ``data`` is one population, or a mapping by sex or by ``(name, sex)``. ``adjustment``,
    ``chance`` and ``population`` are as in :meth:`Portfolio.value`; ``jump_off`` and
    ``uncertainty`` go to the model's ``simulate``.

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
    funds = fund if isinstance(fund, Mapping) else {None: fund}
    n_paths, n_refits = _check(model, funds, discount, n_paths, n_refits, level)
    check_jobs(n_jobs)
    together = any(getattr(model, name, False) for name in ("takes_populations", "draws_together"))
    data, keys = _populations(data, funds, population, together)
    wanted = list(dict.fromkeys(key for own in keys.values() for key in own))
    groups = [
        Fitted.of(model, one, together)
        for one in ([data] if together else [{key: data[key]} for key in wanted])
    ]

    rng = np.random.default_rng(seed)
    start = {} if jump_off is None else {"jump_off": jump_off}
    options = start | ({} if uncertainty is None else {"uncertainty": uncertainty})
    horizon = max(2, *(one._horizon for one in funds.values()))
    central: dict[Any, Any] = {}
    run_off: dict[Any, Any] = {}
    next_year, observed = {}, {}
    for group in groups:
        run_off |= group.simulate(horizon, n_paths, _seed(rng), **options)
        central |= group.project(horizon, **start)
        for key, forecast in group.simulate(1, n_paths, _seed(rng), **options).items():
            next_year[key] = as_drawn(forecast, central[key])[..., 0]
            observed[key] = group.observe(key, forecast.unchecked().rates[..., 0], rng)
    shared: dict[str, Any] = {
        "discount": discount,
        "adjustment": adjustment,
        "chance": chance,
        "seed": _seed(rng),
    }
    works = {
        name: Revaluation(one, keys[name], central, run_off, **shared)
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
    notes: tuple[str, ...] = ()
    sound = ~np.isin(np.arange(len(chosen)), list(failures))
    if failures:
        notes = (
            f"{len(failures):,} of {len(chosen):,} refits failed, and "
            f"{(~sound[stands_for]).sum():,} paths are left out. If those are the extreme years, "
            f"the capital is too low. First: {next(iter(failures.values()))}",
        )
        warn(notes[0])
    stands_for = (sound.cumsum() - 1)[stands_for[sound[stands_for]]]
    about = {
        "label": label,
        "n_refits": len(chosen),
        "failed_refits": len(failures),
        "notes": notes,
    }
    results = {name: work.capital(stands_for, level, **about) for name, work in works.items()}
    return results if isinstance(fund, Mapping) else results[None]


def _check(
    model: Any, funds: Mapping, discount: Discount, n_paths: int, n_refits: int | None, level: float
) -> tuple[int, int]:
    if isinstance(model, type) or not hasattr(model, "fit"):
        raise MortlibError(
            f"Give a model that is not yet fitted, such as ml.LeeCarter(), not {model!r}."
        )
    if not funds or not all(isinstance(one, Portfolio) for one in funds.values()):
        raise MortlibError("fund is a Portfolio, as in ml.Portfolio(table), or a mapping of them.")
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
    data: Any, funds: Mapping[Any, Portfolio], population: str | None, together: bool
) -> tuple[Keyed, dict[Any, list]]:
    """The data as a mapping, and for each fund the key of each of its sexes."""
    given = dict(data) if isinstance(data, Mapping) else {"total": data}
    if not given or not all(isinstance(one, MortalityData) for one in given.values()):
        raise MortlibError("data is what ml.load returns, or a mapping of such, as from load_many.")
    keys = {name: keys_for(given, one.sexes, population) for name, one in funds.items()}
    if together and not isinstance(next(iter(given)), tuple):
        named = dict(zip(given, Populations(list(given.values())), strict=True))
        given = {named[key]: one for key, one in given.items()}
        keys = {name: [named[key] for key in own] for name, own in keys.items()}
    return given, keys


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
