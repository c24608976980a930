"""Check a contract's terms, each of which is a number or an array."""

from typing import Any

import numpy as np

from mortlib._core.checks import check_whole
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.lifelines import Lifeline, Mortality
from mortlib.actuarial.engine.schedules import MOST_PAYMENTS_A_YEAR
from mortlib.forecast.closing import OLDEST_AGE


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
    youngest = int(Lifeline.of(mortality, None, None, None).ages[0])
    served = f"among those that {mortality.label} serves, ages {youngest} to {OLDEST_AGE - 1}"
    return check_numbers(name, given, served, youngest, OLDEST_AGE - 1)


def check_term(term: Any) -> FloatArray:
    return check_numbers(
        "term", np.inf if term is None else term, "more than 0 years", 1e-6, np.inf
    )


def check_schedule(deferral: Any, term: Any, frequency: Any, escalation: Any) -> list:
    if check_whole("frequency", frequency) > MOST_PAYMENTS_A_YEAR:
        raise MortlibError(
            f"frequency counts the payments in a year, up to {MOST_PAYMENTS_A_YEAR}, so it cannot "
            f"be {frequency}."
        )
    return [
        check_numbers("deferral", deferral, "0 or more years", 0, 1000),
        check_term(term),
        frequency,
        check_numbers(
            "escalation", escalation, "a yearly rise from -0.5 to 0.5 (0.02 for 2%)", -0.5, 0.5
        ),
    ]
