"""What the two chapters on GLMs say of a fit."""

from mortlib.models.glm import RHHFit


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
