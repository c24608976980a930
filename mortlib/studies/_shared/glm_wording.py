"""What the two chapters on GLMs say of a fit."""

from mortlib.models.glm import RHHFit


def which_deaths(fit: RHHFit) -> str:
    """A paragraph on what the fit used as deaths, and on its dispersion."""
    if fit.counts == "observed":
        verdict = "more than" if fit.dispersion > 1.2 else "about as much as"
        verdict = "less than" if fit.dispersion < 0.8 else verdict
        return (
            "These data have counts of deaths and exposures, and we use them. The dispersion is "
            f"{fit.dispersion:.1f}, so deaths vary around the fitted model {verdict} Poisson "
            "counts would."
        )
    start = "100,000 births"
    if fit.data.life_table("lx") is None:
        start = f"100,000 people aged {fit.data.ages[0]}"
    smoothed = " The publisher has also smoothed the rates." if fit.data.graduated else ""
    lack = "have no counts of deaths" if fit.data.deaths is None else "lack some years' counts"
    return (
        f"These data {lack}. In their place we use each year's **period life table**: the deaths "
        f"and person-years that {start} would have at that year's rates. That gives the ages "
        "sensible weights. The 100,000 is only a convention, and doubling it would double every "
        f"deviance. But the estimated dispersion of {fit.dispersion:.1f} would double too, so our "
        f"comparisons do not depend on it.{smoothed}"
    )


def about_the_search(fit: RHHFit) -> str:
    """What an edge or a flat profile in the speed means for the gamma model's projection."""
    profile = fit.profile
    if profile is None:
        return ""
    if "a" in profile.flat:
        return "The data hardly determine the speed of reversion $a$, so other values fit as well."
    if "a" not in profile.on_edge:
        return ""
    if profile.a < 1:
        return (
            "The best speed of reversion $a$ is the slowest that we tried. With so slow a speed, "
            "the perturbation acts much like a quadratic term in time."
        )
    return (
        "The best speed of reversion $a$ is the fastest that we tried. The perturbation then "
        "serves only to fit the first year or two."
    )
