"""From a checked table of members to the benefits that are owed."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib.actuarial.engine.benefits import NOBODY, Benefits
from mortlib.actuarial.engine.schedules import COVER, Schedules
from mortlib.data.conversions import SEXES


def benefits_of(members: pd.DataFrame) -> tuple[Benefits, tuple[str, ...]]:
    """What is owed, and the sexes that its lives' sources stand for."""
    column = {name: members[name].to_numpy() for name in members.select_dtypes("number")}
    retired = np.flatnonzero(column["amount"] > 0)
    married = np.flatnonzero(column["spouse_fraction"] > 0)
    insured = np.flatnonzero(column["sum_assured"] > 0)
    # The lives are the members, then their spouses.
    spouses = len(members) + np.arange(len(married))
    sexes = np.append(members["sex"].cat.codes, members["spouse_sex"].cat.codes.to_numpy()[married])
    used = np.unique(sexes[np.concatenate([retired, insured, spouses])])

    none = np.zeros(len(insured))
    pensions = [column[name][retired] for name in ("deferral", "term", "frequency", "escalation")]
    covers = [none, column["cover_term"][insured], none + COVER, none]
    schedules, position = Schedules(*map(np.append, pensions, covers)).distinct()
    of_pension = position[np.searchsorted(retired, married)]
    widowed = (column["amount"] * column["spouse_fraction"])[married]
    # A spouse's pension is one for the spouse's life, less one for as long as both live.
    parts: list[tuple[ArrayLike, ...]] = [
        (retired, column["amount"][retired], position[: len(retired)], retired, NOBODY),
        (insured, column["sum_assured"][insured], position[len(retired) :], insured, NOBODY),
        (married, widowed, of_pension, spouses, NOBODY),
        (married, -widowed, of_pension, married, spouses),
    ]
    holder, amount, schedule, *lives = (
        np.concatenate(values)
        for values in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    benefits = Benefits(
        ages=np.append(column["age"], column["spouse_age"][married]),
        sources=np.searchsorted(used, sexes).clip(max=len(used) - 1),
        n_holders=len(members),
        schedules=schedules,
        holder=holder,
        amount=amount,
        schedule=schedule,
        lives=np.stack(lives),
    )
    return benefits, tuple(SEXES[code] for code in used)
