"""What the chapter ``annuities`` needs."""

from collections.abc import Sequence

import numpy as np

from mortlib.actuarial import YieldCurve, life_table
from mortlib.data import MortalityData
from mortlib.studies._shared.parameters import from_parameters
from mortlib.studies._shared.window import Bounds, Window, choose_window

PAPER = {
    "population": "JPN",
    "sex": "male",
    "min_age": 50,
    "max_age": 100,
    "first_year": 1996,
    "last_year": 2009,
}


def choose(
    data: MortalityData,
    ages: Bounds,
    years: Bounds,
    maturities: Sequence[float],
    yields_percent: Sequence[float],
) -> Window:
    """Choose the data, and check the yields and that the last year has a life table."""
    YieldCurve(maturities, np.divide(yields_percent, 100))
    window = choose_window(
        data,
        chapter="annuities",
        ages=ages,
        years=years,
        usual_ages=(50, 95),
        usual_span=50,
        fewest_years=12,
        fewest_ages=15,
        annuity_ages=(65, 75),
    )
    life_table(window.data)
    return window


prepare = from_parameters(choose, n_paths=1000)
