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
        cases[band] = Case(before - after > _CHARGE, f"{before:.1f} to {after:.1f}")
    return cases


def _logit_is_alike(figures: Figures) -> dict[str, Case]:
    cases = {}
    for band in ("15-25", "25-35", "37-43"):
        poisson, logit = _deviances(figures, _CHAPTER_1, band, "b = 0", "logit")
        cases[band] = Case(abs(logit / poisson - 1) < _ALIKE, f"{poisson:.1f} and {logit:.1f}")
    return cases


CLAIMS = (
    Claim(
        "A level to which the perturbation reverts improves the fit near ages 20 and 40",
        f"It lowers the least deviance of the band of ages by more than {_CHARGE}, as AIC asks.",
        (_CHAPTER_1,),
        partial(_lowers, _CHAPTER_1, ("15-25", "37-43"), "b = 0", "Brownian"),
    ),
    Claim(
        "The logit model fits about as well as the Poisson model",
        f"Their least deviances in the band of ages are within {_ALIKE:.0%}.",
        (_CHAPTER_1,),
        _logit_is_alike,
    ),
    Claim(
        "At older ages gamma jumps fit better than Brownian motion",
        f"With the thesis's formulas, they lower the least deviance by more than {_CHARGE}.",
        (_CHAPTER_2, "Table 2.9", "Table 2.11"),
        partial(_lowers, _CHAPTER_2, _OLDER_BANDS, "Brownian", "gamma"),
    ),
    Claim(
        "Jumps are the reason: the gain stays for processes that exist",
        "As the last, with both started at time 0 and with positive parameters. The thesis uses "
        "their formulas at negative times too.",
        (_CHAPTER_2, "Table 2.9", "Table 2.11"),
        partial(_lowers, FROM_TIME_ZERO, _OLDER_BANDS, "Brownian", "gamma"),
    ),
)
