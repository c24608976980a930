"""What the chapter ``renshaw-haberman`` needs."""

from mortlib._core.checks import check_count
from mortlib.data import MortalityData
from mortlib.studies._shared.held_back import HeldBack, hold_back
from mortlib.studies._shared.parameters import from_parameters
from mortlib.studies._shared.window import Bounds, choose_window

PAPER = {"population": "NLD", "sex": "total", "first_year": 1900, "last_year": 2007}

_YEARS_TO_FIT = 60
_FEWEST_YEARS_TO_FIT = 20


def choose(data: MortalityData, ages: Bounds, years: Bounds, test_years: int) -> HeldBack:
    """Choose single ages, and years that have deaths and exposures."""
    check_count("test_years", test_years)
    window = choose_window(
        data,
        chapter="renshaw-haberman",
        ages=ages,
        years=years,
        usual_ages=(60, 89),
        usual_span=_YEARS_TO_FIT + test_years,
        fewest_years=_FEWEST_YEARS_TO_FIT + test_years,
        counts=True,
        annuity_ages=(65, 80),
    )
    return hold_back(window, test_years)


prepare = from_parameters(choose, n_paths=1000)
