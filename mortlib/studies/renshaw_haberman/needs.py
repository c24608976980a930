"""What the chapter ``renshaw-haberman`` needs."""

from mortlib._core.checks import check_count
from mortlib.data import load
from mortlib.studies._shared.held_back import HeldBack, check_annuity_ages, hold_back
from mortlib.studies._shared.window import choose_window

PAPER = {"population": "NLD", "sex": "total", "first_year": 1900, "last_year": 2007}

_YEARS_TO_FIT = 60
_FEWEST_YEARS_TO_FIT = 20


def prepare(
    population: str,
    sex: str,
    min_age: int | None,
    max_age: int | None,
    first_year: int | None,
    last_year: int | None,
    test_years: int,
    n_paths: int,
    seed: int,
) -> HeldBack:
    """Choose single ages, and years that have deaths and exposures."""
    check_count("test_years", test_years)
    check_count("n_paths", n_paths, 1000)
    check_count("seed", seed, 0)
    window = choose_window(
        load(population, sex=sex),
        chapter="renshaw-haberman",
        ages=(min_age, max_age),
        years=(first_year, last_year),
        usual_ages=(60, 89),
        usual_span=_YEARS_TO_FIT + test_years,
        fewest_years=_FEWEST_YEARS_TO_FIT + test_years,
        counts=True,
    )
    check_annuity_ages(window.data, "renshaw-haberman")
    return hold_back(window, test_years)
