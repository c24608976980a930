"""Tests of the claims that several papers make about laws. A row is "country, law"."""

import math

from mortlib.page.wording import p_equals
from mortlib.replication.claims import Case
from mortlib.replication.verdicts import Figures

#: A forecast is better if its mean error is lower by this share, which is beyond simulation noise.
CLEAR_GAIN = 0.01

_ABBREVIATED = {"JD": "jump diffusion", "VG": "variance gamma", "GHST": "skew t"}


def spelt_out(law: str) -> str:
    """The name of a law that the papers' tables abbreviate."""
    return _ABBREVIATED.get(law, law)


def by_law(figures: Figures, table: str, country: str, column: str) -> dict[str, float]:
    """The figure of each law that has a sound one."""
    return {
        row.removeprefix(f"{country}, "): value
        for (name, row, heading), value in figures.items()
        if (name, heading) == (table, column)
        and row.startswith(f"{country}, ")
        and not math.isnan(value)
    }


def gained(points: float) -> str:
    """A fall in AIC or BIC, in words."""
    return f"{abs(points):,.1f} {'better' if points > 0 else 'worse'}"


def rejected(p_value: float) -> Case:
    """Whether a test rejects its hypothesis at 5%."""
    return Case(p_value < 0.05, p_equals(p_value))


def beats_the_normal(bics: dict[str, float], by: float = 0) -> Case:
    """Whether the best heavy-tailed law's BIC is below the normal's by more than ``by``."""
    heavy = [bic for law, bic in bics.items() if law != "normal"]
    if not heavy or "normal" not in bics:
        return Case(None, "no sound fit")
    gain = bics["normal"] - min(heavy)
    return Case(gain > by, gained(gain))


def wins(bics: dict[str, float], named: str) -> Case:
    """Whether the law that the paper names has the lowest BIC."""
    if named not in bics:
        return Case(False, f"the {spelt_out(named)} has no sound maximum")
    first, second = sorted(bics, key=bics.__getitem__)[:2]
    rival = second if first == named else named
    lead = bics[rival] - bics[first]
    return Case(first == named, f"{spelt_out(first)} beats {spelt_out(rival)} by {lead:.1f}")


def forecasts_better(errors: dict[str, float], law: str) -> Case:
    """Whether the law's mean error is clearly below the normal's."""
    if law not in errors:
        return Case(None, f"the {spelt_out(law)} has no sound fit")
    ratio = errors[law] / errors["normal"]
    return Case(ratio < 1 - CLEAR_GAIN, f"{spelt_out(law)}, error ratio {ratio:.3f}")
