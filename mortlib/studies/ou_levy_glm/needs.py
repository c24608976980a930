"""What the chapter ``ou-levy-glm`` needs."""

from mortlib.data import MortalityData
from mortlib.studies._shared.parameters import from_parameters
from mortlib.studies._shared.window import Bounds, Window, choose_window

PAPER = {
    "population": "GBR_NP",
    "sex": "female",
    "min_age": 65,
    "max_age": 100,
    "first_year": 1958,
    "last_year": 1994,
}


def choose(data: MortalityData, ages: Bounds, years: Bounds) -> Window:
    """Choose the data: single ages or closed groups, with or without counts."""
    if data.open_age is not None and len(data.ages) > 1:
        data = data.select(ages=(None, data.open_age - 1))
    return choose_window(
        data,
        chapter="ou-levy-glm",
        ages=ages,
        years=years,
        usual_ages=(60, 89),
        usual_span=60,
        fewest_years=15,
        fewest_ages=5,
        single_ages=False,
        annuity_ages=(None, 75),
    )


prepare = from_parameters(choose, n_samples=19)
