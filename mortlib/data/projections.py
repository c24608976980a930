"""Tell a publisher's projected years from observed ones."""

from dataclasses import replace
from datetime import date

import numpy as np

from mortlib.data.mortality_data import MortalityData
from mortlib.data.periods import middle

#: The note on data that are projected in part, from a year that the user has not stated.
PROJECTED = (
    "The source holds a projection, which may start in a year that is already past. Give its first "
    "year as the option projected_from."
)


def present_year() -> int:
    return date.today().year


def with_projection(data: MortalityData, stated: int | None) -> MortalityData:
    """Mark the years from ``stated`` on as projected, and at least all that have not yet ended."""
    if data.by_age_alone and stated is None:
        return data
    ends = {middle(period): period[1] for period in data.periods}
    present, start = present_year(), stated or data.projected_from or np.inf
    years = data.years[~np.isnan(data.q.to_numpy()).all(axis=0)].tolist()
    first = next((y for y in years if ends.get(y, y) >= present or y >= start), None)
    if stated is None and first and PROJECTED not in data.notes:
        data = replace(data, notes=(*data.notes, PROJECTED))
    return replace(data, projected_from=first) if first else data


def projection_warning(whole: MortalityData, chosen: MortalityData) -> str | None:
    """What to tell someone who may take projected years for observations."""
    first = chosen.projected_from
    if PROJECTED not in chosen.notes or (first is None and whole.projected_from):
        return None
    if first is None:
        return PROJECTED
    follow = "To value on the projection, by cohort, pass the data to ml.generational."
    earlier = chosen.q.loc[:, : first - 1].dropna(axis=1, how="all").columns
    if earlier.empty:
        return f"All these years are a projection, not observations. {follow}"
    return (
        f"The years from {first} on are a projection, not observations, and it may start earlier: "
        "give its first year as the option projected_from. To fit a model, keep the observed "
        f"years, at most years=(None, {earlier[-1]}). {follow}"
    )
