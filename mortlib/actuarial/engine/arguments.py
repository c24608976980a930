"""Check a contract's terms, each of which is a number or an array."""

from typing import Any

import numpy as np

from mortlib._core.checks import check_whole
from mortlib._core.errors import MortlibError, unknown_name
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.schedules import MOST_PAYMENTS_A_YEAR
from mortlib.actuarial.engine.sources import Mortality, check_mortality
from mortlib.actuarial.engine.yields import check_rate
from mortlib.forecast.closing import OLDEST_AGE

_INCREASES = ("escalation", "revaluation")


def check_numbers(
    name: str, given: Any, meaning: str, least: float, most: float = 1e300
) -> FloatArray:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.empty(0)
    numeric = values.dtype.kind in "iuf" and values.size
    wrong = values[~((values >= least) & (values <= most))].tolist() if numeric else [given]
    if wrong:
        raise MortlibError(f"{name} must be {meaning}, not {wrong[0]!r}.")
    return values.astype(float)


def check_ages(name: str, given: Any, mortality: Mortality) -> FloatArray:
    youngest = int(check_mortality(mortality).ages[0])
    served = f"among those that {mortality.label} serves, ages {youngest} to {OLDEST_AGE - 1}"
    return check_numbers(name, given, served, youngest, OLDEST_AGE - 1)


def check_term(term: Any) -> FloatArray:
    return check_numbers(
        "term", np.inf if term is None else term, "more than 0 years", 1e-6, np.inf
    )


def check_schedule(
    deferral: Any, term: Any, frequency: Any, guarantee: Any = 0, **increases: Any
) -> dict[str, Any]:
    """The arguments of ``Schedules``. ``increases`` are those of the annuities."""
    if (frequency := check_whole("frequency", frequency)) > MOST_PAYMENTS_A_YEAR:
        raise MortlibError(
            f"frequency counts the payments in a year, up to {MOST_PAYMENTS_A_YEAR}, so it cannot "
            f"be {frequency}."
        )
    schedule = {
        "start": check_numbers("deferral", deferral, "0 or more years", 0, 1000),
        "term": check_term(term),
        "frequency": frequency,
        "guarantee": check_numbers("guarantee", guarantee, "0 to 100 years", 0, 100),
        "inflation": increases.pop("inflation", None),
    }
    for name in _INCREASES:
        schedule |= _check_increase(name, increases)
    if increases:
        known = [f"{name}_{part}" for name in _INCREASES for part in ("inflation", "floor", "cap")]
        raise MortlibError(unknown_name("option", next(iter(increases)), known))
    if schedule["inflation"] is not None:
        check_rate("inflation", schedule["inflation"])
        if not any(np.any(schedule[f"{name}_inflation"]) for name in _INCREASES):
            raise MortlibError(
                "inflation is given, but no increase follows it. Say which does, as in "
                'escalation="inflation".'
            )
    return schedule


def _check_increase(name: str, given: dict[str, Any]) -> dict[str, FloatArray]:
    """Take one kind of increase out of ``given``: its rate, share of inflation, floor and cap."""
    rate, share = given.pop(name, 0), 0
    limited = any(given.get(f"{name}_{limit}") is not None for limit in ("floor", "cap"))
    # As in a members' file, limits on nothing else can only be limits on inflation.
    if np.isscalar(rate) and (rate == "inflation" or (limited and rate == 0)):
        rate, share = 0, 1
    rise = "a yearly rise from -0.5 to 0.5 (0.02 for 2%)"
    linked = f"{name}_inflation"
    terms = {
        name: check_numbers(name, rate, f'{rise}, or "inflation"', -0.5, 0.5),
        linked: check_numbers(linked, given.pop(linked, share), "a share from 0 to 2", 0, 2),
    }
    for limit in (f"{name}_floor", f"{name}_cap"):
        if (value := given.pop(limit, None)) is not None:
            terms[limit] = check_numbers(limit, value, rise, -0.5, 0.5)
    floor, cap = terms.get(f"{name}_floor", -1.0), terms.get(f"{name}_cap", 1.0)
    if np.any(floor > cap if np.shape(floor) == np.shape(cap) else np.max(floor) > np.min(cap)):
        raise MortlibError(f"{name}_floor is above {name}_cap. Are the two swapped?")
    return terms
