"""The headline claims of chapters 1 and 2 of Ahmadi (2013)."""

from collections.abc import Sequence
from functools import partial

from mortlib.replication.claims import Case, Claim
from mortlib.replication.verdicts import Figures

#: Chapter 2's searches with the process started at time 0.
FROM_TIME_ZERO = "Text of chapter 2, from time 0"

_CHAPTER_1, _CHAPTER_2 = "Text of chapter 1", "Text of chapter 2"
_OLDER_BANDS = ("45-55", "57-62", "78-82")
# What AIC charges for one more parameter.
_CHARGE = 2
_ALIKE = 0.01


def _deviances(figures: Figures, table: str, band: str, *models: str) -> list[float]:
    return [figures[table, f"Ages {band}, {model}", "deviance"] for model in models]


def _lowers(
    table: str, bands: Sequence[str], plain: str, richer: str, figures: Figures
) -> dict[str, Case]:
    cases = {}
    for band in bands:
        before, after = _deviances(figures, table, band, plain, richer)
        cases[band] = Case(before - after > _CHARGE, f"from {before:.1f} to {after:.1f}")
    return cases


def _logit_is_alike(figures: Figures) -> dict[str, Case]:
    cases = {}
    for band in ("15-25", "25-35", "37-43"):
        poisson, logit = _deviances(figures, _CHAPTER_1, band, "b = 0", "logit")
        figure = f"Poisson {poisson:.1f}, logit {logit:.1f}"
        cases[band] = Case(abs(logit / poisson - 1) < _ALIKE, figure)
    return cases


CLAIMS = (
    Claim(
        "Letting the perturbation revert to a fitted level improves the fit near ages 20 and 40",
        f"It lowers the deviance by more than {_CHARGE}, which is AIC's penalty for a parameter.",
        (_CHAPTER_1,),
        partial(_lowers, _CHAPTER_1, ("15-25", "37-43"), "b = 0", "Brownian"),
    ),
    Claim(
        "The logit model fits about as well as the Poisson model",
        f"The two models' deviances are within {_ALIKE:.0%} of each other.",
        (_CHAPTER_1,),
        _logit_is_alike,
    ),
    Claim(
        "At older ages gamma jumps fit better than Brownian motion",
        f"With the thesis's formulas, jumps lower the deviance by more than {_CHARGE}.",
        (_CHAPTER_2, "Table 2.9", "Table 2.11"),
        partial(_lowers, _CHAPTER_2, _OLDER_BANDS, "Brownian", "gamma"),
    ),
    Claim(
        "The better fit comes from the jumps, and so remains when both processes are well defined",
        "The test of claim 3, with both processes started at time 0 and given positive "
        "parameters. The thesis also uses their formulas at negative times.",
        (_CHAPTER_2, "Table 2.9", "Table 2.11"),
        partial(_lowers, FROM_TIME_ZERO, _OLDER_BANDS, "Brownian", "gamma"),
    ),
)
