"""What the chapter ``lee-carter`` needs."""

from mortlib._core.checks import check_count
from mortlib.data import MortalityData
from mortlib.studies._shared.error_tests import ABRIDGED_AGES
from mortlib.studies._shared.held_back import HeldBack, hold_back
from mortlib.studies._shared.parameters import from_parameters
from mortlib.studies._shared.window import Bounds, choose_window

PAPER = {"population": "FIN", "sex": "total", "first_year": 1900, "last_year": 2007}

_YEARS_TO_FIT = 100
_FEWEST_YEARS_TO_FIT = 20


def choose(data: MortalityData, ages: Bounds, years: Bounds, test_years: int) -> HeldBack:
    """Pool the ages as the paper does, as far as the data's own groups allow."""
    check_count("test_years", test_years)
    data = data.select(ages=ages)
    edges = sorted({int(data.ages[0]), *(age for age in ABRIDGED_AGES if age in data.ages)})
    window = choose_window(
        data.group_ages(edges),
        chapter="lee-carter",
        years=years,
        usual_ages=(0, ABRIDGED_AGES[-1]),
        usual_span=_YEARS_TO_FIT + test_years,
        fewest_years=_FEWEST_YEARS_TO_FIT + test_years,
        fewest_ages=6,
        single_ages=False,
        annuity_ages=(65, 80),
    )
    return hold_back(window, test_years)


prepare = from_parameters(choose, n_paths=1000)
