"""Sentences about fitted distributions, which stay true whatever the population."""

from collections.abc import Mapping

from mortlib._core.likelihood import LikelihoodFit
from mortlib.laws import Law
from mortlib.page.wording import listed
from mortlib.stats import rank_fits

LAW_LABELS = {
    "normal": "normal",
    "t": "t",
    "jd": "jump diffusion",
    "vg": "variance gamma",
    "nig": "normal inverse Gaussian",
    "ghst": "skew t",
}

# Leads in AIC or BIC. One below the first is too small to choose by.
_LEVEL, _SLIGHT, _MODERATE = 0.5, 4, 10
# The margins are quantiles of simulated paths, which are uncertain by a few per cent of themselves.
_ALIKE = 0.1
# Beyond this a t is normal for any practical purpose.
_MOST_DEGREES = 30


def evidence(lead: float) -> str:
    """How strong a lead in AIC or BIC is: ``no``, ``slight``, ``moderate`` or ``strong``."""
    if lead < _LEVEL:
        return "no"
    return "strong" if lead > _MODERATE else "moderate" if lead > _SLIGHT else "slight"


def preference(fits: Mapping[str, LikelihoodFit], what: str, by: str = "bic") -> str:
    """Which distribution a criterion prefers for ``what``, and by how much over the normal."""
    order = rank_fits(fits, by=by).query("status == 'converged'").index
    rival = next((name for name in order if name != "normal"), None)
    if rival is None or "normal" not in order:
        return f"Too few fits are sound to compare the normal distribution with others for {what}."
    label, lead = (
        LAW_LABELS.get(rival, rival),
        getattr(fits["normal"], by) - getattr(fits[rival], by),
    )
    opening, size = f"For {what}, {by.upper()}", f"{abs(lead):,.{0 if abs(lead) >= 100 else 1}f}"
    if abs(lead) < _LEVEL:
        return f"{opening} finds the normal and the {label} distribution about equally good."
    if lead < 0:
        return (
            f"{opening} prefers the **normal** distribution, by {size} points over the best "
            f"alternative, the {label}."
        )
    return (
        f"{opening} prefers the **{label}** distribution, by {size} points over the normal, "
        f"which is {evidence(lead)} evidence."
    )


def times(value: float, reference: float) -> str:
    """``about the same as``, ``1.4 times`` or ``0.7 times``: for two simulated margins."""
    ratio = value / reference
    if abs(ratio - 1) < _ALIKE:
        return "about the same as"
    return f"{ratio:.{0 if ratio > 10 else 2 if ratio < 0.3 else 1}f} times"


def no_mean_rate(laws: Mapping[str, Law]) -> str:
    """Why these distributions of an index's changes give death rates no expected value."""
    if not laws:
        return ""
    names = listed((LAW_LABELS[name] for name in laws), "or")
    opening = (
        f"There is no mean error on rates for the {names}, because the expected rate is infinite."
    )
    degrees = [law.parameters["nu"] for law in laws.values() if "nu" in law.parameters]
    if len(degrees) < len(laws):
        return f"{opening} A rate is the exponential of the index, whose tail falls off too slowly."
    reason = f"{opening} A rate is the exponential of the index, and that has no mean under any t."
    if min(degrees) <= _MOST_DEGREES:
        return reason
    return (
        f"{reason} Here this is a technicality: with more than {_MOST_DEGREES} degrees of freedom, "
        "the fitted t is close to the normal."
    )
