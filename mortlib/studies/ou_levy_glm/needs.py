"""What the chapter ``ou-levy-glm`` needs."""

from mortlib._core.checks import check_count
from mortlib._core.errors import DataError
from mortlib.data import load
from mortlib.models.glm import RHHFit
from mortlib.studies._shared.window import Window, choose_window

PAPER = {
    "population": "GBR_NP",
    "sex": "female",
    "min_age": 65,
    "max_age": 100,
    "first_year": 1958,
    "last_year": 1994,
}

_YOUNGEST_TOP_AGE = 75


def prepare(
    population: str,
    sex: str,
    min_age: int | None,
    max_age: int | None,
    first_year: int | None,
    last_year: int | None,
    n_samples: int,
    seed: int,
) -> Window:
    """Choose the data: single ages or closed groups, with or without counts."""
    check_count("n_samples", n_samples, 19)
    check_count("seed", seed, 0)
    data = load(population, sex=sex)
    if data.open_age is not None and len(data.ages) > 1:
        data = data.select(ages=(None, data.open_age - 1))
    window = choose_window(
        data,
        chapter="ou-levy-glm",
        ages=(min_age, max_age),
        years=(first_year, last_year),
        usual_ages=(60, 89),
        usual_span=60,
        fewest_years=15,
        fewest_ages=5,
        single_ages=False,
    )
    require_old_ages(window, "ou-levy-glm")
    return window


def require_old_ages(window: Window, chapter: str) -> None:
    """Refuse ages from which a life table cannot be closed."""
    if (top := window.data.ages[-1]) < _YOUNGEST_TOP_AGE:
        raise DataError(
            f"The chapter {chapter} prices an annuity, so it needs ages up to {_YOUNGEST_TOP_AGE} "
            f"or more, and these end at {top}. Raise max_age."
        )


def which_deaths(fit: RHHFit) -> str:
    """A paragraph on what the fit used as deaths, and on its dispersion."""
    if fit.counts == "observed":
        verdict = "more than" if fit.dispersion > 1.2 else "about as much as"
        verdict = "less than" if fit.dispersion < 0.8 else verdict
        return (
            "These data have counts of deaths and exposures, and we use them. The dispersion is "
            f"{fit.dispersion:.1f}, so deaths stray from the surface {verdict} Poisson chance "
            "would have them do."
        )
    start = "100,000 births"
    if fit.data.life_table("lx") is None:
        start = f"100,000 people aged {fit.data.ages[0]}"
    smoothed = " The publisher has also smoothed the rates." if fit.data.graduated else ""
    lack = "have no counts of deaths" if fit.data.deaths is None else "lack some years' counts"
    return (
        f"These data {lack}. In their place we use each "
        f"year's **life table**: the deaths and person-years that {start} would have at that "
        "year's rates. That gives the ages sensible weights, but the 100,000 is a convention, and "
        f"doubling it would double every deviance. The estimated dispersion, {fit.dispersion:.1f}, "
        f"would double too, so our comparisons do not depend on it.{smoothed}"
    )
