"""How the liability moves with each assumption, as accounts disclose it."""

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.yields import shifted
from mortlib.actuarial.funds.central import SIZE, Central, youngest_in
from mortlib.actuarial.funds.owed import Assigned

_AGE_OF_EXPECTANCY = 65
_YEARS_TO_LONG_TERM = 20
_LARGEST_STEP = 0.05


def sensitivities(
    central: Central, assigned: Assigned, interest: float, inflation: float, improvement: float
) -> pd.Series:
    """The change in the liability under each other assumption."""
    steps = {"interest": interest, "inflation": inflation, "improvement": improvement}
    for name, step in steps.items():
        if not (isinstance(step, Real) and 0 < step <= _LARGEST_STEP):
            raise MortlibError(
                f"{name} is a step such as 0.005, for half a percentage point, not {step!r}."
            )
    cases = {}
    for way, sign in (("lower", -1), ("higher", 1)):
        discount = shifted(central.discount, sign * interest)
        cases[f"discount rate {_points(interest)} {way}"] = replace(central, discount=discount)
    if central.inflation is not None and assigned.owed.linked:
        for way, sign in (("lower", -1), ("higher", 1)):
            prices = shifted(central.inflation, sign * inflation)
            cases[f"inflation {_points(inflation)} {way}"] = replace(central, inflation=prices)
    longer = {
        key: multiples * _for_one_more_year(central.adjusted(key))
        for key, multiples in central.multiples.items()
    }
    cases[f"one year more of life at {_AGE_OF_EXPECTANCY}"] = replace(central, multiples=longer)
    extra = improvement * np.minimum(np.arange(SIZE) / _YEARS_TO_LONG_TERM, 1)
    faster = {key: np.where(q < 1, q * np.cumprod(1 - extra), q) for key, q in central.q.items()}
    cases[f"long-term improvement rate {_points(improvement)} higher"] = replace(central, q=faster)
    return pd.Series({name: one.value(assigned) for name, one in cases.items()}) - central.value(
        assigned
    )


def _points(step: float) -> str:
    return f"{100 * step:g} point{'s' * (step != 0.01)}"


def _for_one_more_year(q: FloatArray) -> float:
    """The multiple of the force of mortality that adds a year to a cohort's life expectancy."""
    from scipy.optimize import brentq

    surviving = 1 - np.diagonal(q, -max(_AGE_OF_EXPECTANCY, youngest_in(q)))

    def gain(multiple: float) -> float:
        return float(np.cumprod(surviving**multiple).sum() - np.cumprod(surviving).sum())

    return float(brentq(lambda multiple: gain(multiple) - 1, 1e-6, 1)) if gain(1e-6) > 1 else 1e-6
