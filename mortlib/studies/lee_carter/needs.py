"""What the chapter ``lee-carter`` needs."""

from mortlib._core.checks import check_count
from mortlib.data import load
from mortlib.studies._shared.error_tests import ABRIDGED_AGES
from mortlib.studies._shared.held_back import HeldBack, check_annuity_ages, hold_back
from mortlib.studies._shared.window import choose_window

PAPER = {"population": "FIN", "sex": "total", "first_year": 1900, "last_year": 2007}

_YEARS_TO_FIT = 100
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
    """Pool the ages as the paper does, as far as the data's own groups allow."""
    check_count("test_years", test_years)
    check_count("n_paths", n_paths, 1000)
    check_count("seed", seed, 0)
    data = load(population, sex=sex, ages=(min_age, max_age))
    edges = sorted({int(data.ages[0]), *(age for age in ABRIDGED_AGES if age in data.ages)})
    window = choose_window(
        data.group_ages(edges),
        chapter="lee-carter",
        years=(first_year, last_year),
        usual_ages=(0, ABRIDGED_AGES[-1]),
        usual_span=_YEARS_TO_FIT + test_years,
        fewest_years=_FEWEST_YEARS_TO_FIT + test_years,
        fewest_ages=6,
        single_ages=False,
    )
    check_annuity_ages(window.data, "lee-carter")
    return hold_back(window, test_years)
