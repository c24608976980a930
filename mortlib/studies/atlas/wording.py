"""What the atlas's figures mean, in sentences."""

import pandas as pd

from mortlib.page.wording import out_of, versus
from mortlib.studies.atlas.record import GAUSSIAN, HEAVY, PEOPLE, POOLED


def about_a_population(name: str, sex: str, start: int, figures: pd.DataFrame) -> str:
    """Its forecast, which model to believe, and how 2020 went. ``figures`` has a row by model."""
    pooled, usual = figures.loc[POOLED], figures.loc[GAUSSIAN]
    sentences = [
        f"{name}: on the pooled model, {PEOPLE[sex]} aged 65 in {start} have a cohort life "
        f"expectancy of {pooled['life expectancy']:.1f} years, and the cost of their pension has "
        f"a one-in-200 chance of being {pooled['annuity limit']:.1%} or more above its median."
    ]
    if pd.notna(usual["life expectancy"]):
        sentences.append(
            f"Gaussian Lee-Carter gives {usual['life expectancy']:.1f} years and "
            f"{usual['annuity limit']:.1%}."
        )
    return " ".join([*sentences, _which_to_believe(pooled, usual)])


def _which_to_believe(pooled: pd.Series, usual: pd.Series) -> str:
    if pd.isna(pooled["CRPS 10"]) or pd.isna(usual["CRPS 10"]):
        evidence = "these data are too short to test a model on, and it does not rest on them alone"
    else:
        tried = f"its past ten-year forecasts here ({pooled['forecasts 10']:.0f} of them)"
        evidence = versus(
            pooled["CRPS 10"],
            usual["CRPS 10"],
            ".1%",
            less=f"{tried} had smaller errors than Lee-Carter's",
            more=f"{tried} had larger errors than Lee-Carter's, but so few prove little, and it "
            "did better over all countries together",
            same=f"{tried} were as accurate as Lee-Carter's, and it did better over all countries "
            "together",
        )
    warned = " Read its warning below first." * isinstance(pooled["warnings"], str)
    return f"We would use the pooled model: {evidence}.{warned}"


def about_2020(figures: pd.DataFrame) -> str:
    """How often each model's limit was breached, over the populations whose data reach 2020."""
    breached = figures["breached"].dropna().unstack("model")
    pooled, usual, heavy = (
        out_of(breached[m].sum(), len(breached)) for m in (POOLED, GAUSSIAN, HEAVY)
    )
    countries = breached.index.unique("code").size
    return (
        f"The data of {countries} countries reach 2020, which gives {len(breached)} populations "
        f"of women or men. Mortality in that year breached the one-in-200 limit of Gaussian "
        f"Lee-Carter in {usual}, that of heavy-tailed Lee-Carter in {heavy}, and that of the "
        f"pooled model in {pooled}."
    )


def about_heavy_tails(figures: pd.DataFrame) -> str:
    """What heavy tails add to Lee-Carter's one-in-200 losses, in the median and at the extremes."""
    cover, annuity = (
        (limits[HEAVY] / limits[GAUSSIAN] - 1).dropna()
        for limits in (figures[name].unstack("model") for name in ("rate limit", "annuity limit"))
    )
    return (
        f"In the median of {len(cover)} populations, heavy tails change Lee-Carter's one-in-200 "
        f"loss on a year of life cover by {cover.median():+.0%}; single populations range from "
        f"{cover.min():+.0%} to {cover.max():+.0%}. The loss on an annuity, over its whole term, "
        f"changes by {annuity.median():+.0%} in the median population."
    ).replace(" -", " −")
