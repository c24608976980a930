"""What the chapter ``annuities`` needs."""

from collections.abc import Sequence

import numpy as np

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib.actuarial import YieldCurve, life_table
from mortlib.data import load
from mortlib.models.glm import RHHFit
from mortlib.studies._shared.window import Window, choose_window
from mortlib.studies.ou_levy_glm.needs import require_old_ages

PAPER = {
    "population": "JPN",
    "sex": "male",
    "min_age": 50,
    "max_age": 100,
    "first_year": 1996,
    "last_year": 2009,
}

_OLDEST_START = 65


def prepare(
    population: str,
    sex: str,
    min_age: int | None,
    max_age: int | None,
    first_year: int | None,
    last_year: int | None,
    maturities: Sequence[float],
    yields_percent: Sequence[float],
    n_paths: int,
    seed: int,
) -> Window:
    """Choose the data, and check the yields and that the last year has a life table."""
    check_count("n_paths", n_paths, 1000)
    check_count("seed", seed, 0)
    YieldCurve(maturities, np.divide(yields_percent, 100))
    window = choose_window(
        load(population, sex=sex),
        chapter="annuities",
        ages=(min_age, max_age),
        years=(first_year, last_year),
        usual_ages=(50, 95),
        usual_span=50,
        fewest_years=12,
        fewest_ages=15,
    )
    require_old_ages(window, "annuities")
    if (youngest := window.data.ages[0]) > _OLDEST_START:
        raise MortlibError(
            f"The chapter annuities follows a buyer aged {_OLDEST_START}, and these ages start at "
            f"{youngest}. Lower min_age."
        )
    life_table(window.data)
    return window


def about_the_search(fit: RHHFit) -> str:
    """What an edge or a flat profile in the speed means for the gamma model's projection."""
    profile = fit.profile
    if profile is None:
        return ""
    if "a" in profile.flat:
        return "The data hardly determine the speed $a$, so other curves would fit as well."
    if "a" not in profile.on_edge:
        return ""
    if profile.a < 1:
        return (
            "Its best speed $a$ is the slowest that we tried, on the edge of the search. So slow a "
            "process acts much like the square of time that we left out."
        )
    return (
        "Its best speed $a$ is the fastest that we tried, on the edge of the search. The extra "
        "curve then serves only to fit the first year or two."
    )
