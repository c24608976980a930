"""Tell a publisher's projected years from observed ones."""

from dataclasses import replace
from datetime import date

from mortlib._core.errors import DataError
from mortlib.data.mortality_data import MortalityData
from mortlib.data.periods import middle


def present_year() -> int:
    return date.today().year


def with_projection(data: MortalityData, stated: int | None) -> MortalityData:
    """Mark the years from ``stated`` on as projected, and at least all that have not yet ended."""
    if stated is not None and stated > data.years[-1]:
        raise DataError(
            f"{data.label}: the data end in {data.years[-1]}, so no year is projected from "
            f"{stated}. Leave out the option projected_from."
        )
    if data.by_age_alone and stated is None:
        return data
    ends = {middle(period): period[1] for period in data.periods}
    present, start = present_year(), stated or data.projected_from
    years = data.years[data.q.notna().any().to_numpy()].tolist()
    projected = (y for y in years if ends.get(y, y) >= present or (start and y >= start))
    return replace(data, projected_from=next(projected, None))


def projection_warning(data: MortalityData) -> str:
    """What to tell someone who may take the projected years for observations."""
    first, last = data.projected_from or 0, data.years[-1]
    follow = "To value on the projection, by cohort, pass the data to ml.generational."
    if first <= data.years[0]:
        return f"All the years, {first} to {last}, are a projection, not observations. {follow}"
    return (
        f"The years {first} to {last} are a projection, not observations, and it may start "
        "earlier: if so, give its first year as the option projected_from. To fit a model, keep "
        f"the observed years, with years=(None, {first - 1}) at most. {follow}"
    )
