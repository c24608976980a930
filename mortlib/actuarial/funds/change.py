"""The analysis of change: from one valuation's liability to the next one's, step by step."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.benefits import Placed
from mortlib.actuarial.engine.yields import discount_factors
from mortlib.actuarial.funds.central import Central
from mortlib.actuarial.funds.owed import Assigned, Owed

#: Valuations are at most so many years apart.
MOST_YEARS = 3


@dataclass(frozen=True, eq=False)
class Expected:
    """What a valuation expects after 0, 1, ... years. It holds nothing of any one member."""

    central: Central
    #: The liability at that date, of the members who are expected to be left.
    liability: FloatArray
    #: The benefits paid until then.
    paid: FloatArray
    #: How much greater that liability would be if no member had died.
    released: FloatArray

    @classmethod
    def of(cls, central: Central, assigned: Assigned) -> Self:
        placed, years = central.place(assigned), range(MOST_YEARS + 1)
        alive = placed.both_alive()
        worth = placed.cash_flows(alive, central.discount)
        flows = placed.cash_flows(alive)
        return cls(
            central,
            np.array([worth[n:].sum() for n in years]) / discount_factors(central.discount, years),
            np.array([flows[:n].sum() for n in years]),
            np.array([_at_risk(central, placed, n, expected=True) if n else 0.0 for n in years]),
        )


def analysis_of_change(
    opening: float,
    expected: Expected,
    years: int,
    closing: float,
    new: Central,
    owed: Owed,
    deaths: Owed | tuple[()] | None,
    benefits_paid: float | None,
) -> pd.Series:
    """Each step changes one thing, so the steps are the differences between successive values."""
    old = expected.central
    paid = float(expected.paid[years])
    steps = {"interest": expected.liability[years] + paid - expected.liability[0]}
    steps["benefits paid"] = -(paid if benefits_paid is None else benefits_paid)
    if benefits_paid is not None:
        steps["benefits paid above those expected"] = benefits_paid - paid

    assigned = owed.under(dict.fromkeys([*old.statuses, *new.statuses]))
    values = {
        name: basis.value(assigned)
        for name, basis in _one_change_at_a_time(old.later(years, new.year), new, assigned).items()
    }
    movements = values["members"] - expected.liability[years]
    if deaths is None:
        steps["deaths and other movements of members"] = movements
    else:
        strain = expected.released[years] - (_released_by(deaths, old, years) if deaths else 0)
        steps["deaths against those expected"] = strain
        steps["other movements of members"] = movements - strain
    steps |= pd.Series(values).diff().iloc[1:].to_dict()

    # A mean over simulated paths, or a stressed value, is not quite that on the central table.
    rest = closing - opening - sum(steps.values())
    simulated = abs(rest) > 1e-9 * max(opening, closing)
    name = "simulation and stresses" if simulated else list(steps)[-6]
    steps[name] = steps.get(name, 0) + rest
    steps = {"opening liability": opening, **steps, "closing liability": closing}
    return pd.Series(steps, name="amount", dtype=float).rename_axis("step")


def _one_change_at_a_time(old: Central, new: Central, assigned: Assigned) -> dict[str, Central]:
    """Ages and tables that the last valuation did not need are taken from this one."""
    old_q, old_multiples, new_q, new_multiples, rebased = {}, {}, {}, {}, {}
    for key in assigned.keys:
        now, then = new.key_for(*key), old.key_for(*key)
        new_q[key], new_multiples[key] = new.q[now], new.multiples[now]
        q = old.q.get(then, new.q[now])
        old_q[key] = q = np.where(np.isnan(q), new.q[now], q)
        old_multiples[key] = old.multiples.get(then, new.multiples[now])
        ratio = np.divide(new.q[now][:, :1], q[:, :1], np.ones((len(q), 1)), where=q[:, :1] > 0)
        rebased[key] = (q * ratio).clip(max=1)
    inflation = new.inflation if old.inflation is None else old.inflation
    basis = replace(old, q=old_q, multiples=old_multiples, inflation=inflation)
    bases = {"members": basis}
    for name, changes in {
        "change in current mortality rates": {"q": rebased},
        "change in future improvements": {"q": new_q},
        "change in the fund's adjustment": {"multiples": new_multiples},
        "change in inflation": {"inflation": new.inflation},
        "change in the discount rate": {"discount": new.discount},
    }.items():
        bases[name] = basis = replace(basis, **changes)  # type: ignore[arg-type]
    return bases


def _released_by(deaths: Owed, old: Central, years: int) -> float:
    assigned = deaths.under(old.statuses)
    if lacking := [key for key in assigned.keys if key not in old.q]:
        raise MortlibError(
            f"The previous valuation had no {lacking[0][1]} life on the table {lacking[0][0]!r}, "
            "so these deaths are not among its members. Give their rows as they stood then."
        )
    return _at_risk(old, old.place(assigned), years, expected=False)


def _at_risk(central: Central, placed: Placed, years: int, *, expected: bool) -> float:
    """The liability after ``years`` if the members are alive, less that if they are dead.

    If ``expected``, each member's is multiplied by the chance of being dead.
    """
    benefits, curves = placed.benefits, next(placed.cohorts.curves())
    if years >= len(curves):
        return 0.0
    life = benefits.lives[0]
    younger, older = curves[years, :, 0][placed.neighbours[:, life]]
    alive = younger + placed.older_share[life] * (older - younger)
    rests_on_member = (life < benefits.n_holders) & (alive > 0)
    share = np.divide(1 - expected * alive, alive, np.zeros(len(life)), where=rests_on_member)
    scaled = replace(placed, benefits=replace(benefits, amount=benefits.amount * share))
    both_alive = placed.both_alive([curves])
    # Guaranteed payments that have vested by then are owed whoever dies.
    both_alive[:years] = 0
    worth = scaled.cash_flows(both_alive, central.discount)[years:].sum()
    return float(worth / discount_factors(central.discount, years))
