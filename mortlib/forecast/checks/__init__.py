"""Checks that a forecast still looks like human mortality, and joins on to its data."""

from mortlib.forecast.checks.bands import bands_explode, bands_vanish
from mortlib.forecast.checks.course import falls_with_age, runs_away
from mortlib.forecast.checks.sample import History, Sample
from mortlib.forecast.checks.start import jumps_off, keeps_a_shock

__all__ = ["CHECKS", "History", "Sample", "flags_of"]

#: Each gives a sentence with the cause and the remedy, or an empty one.
CHECKS = {
    "runs away": runs_away,
    "falls with age": falls_with_age,
    "jumps off": jumps_off,
    "keeps a shock": keeps_a_shock,
    "bands vanish": bands_vanish,
    "bands explode": bands_explode,
}


def flags_of(sample: Sample) -> dict[str, str]:
    """The sentence of each check that fails, by the check's name."""
    if not sample.median.size:
        return {}
    return {name: words for name, check in CHECKS.items() if (words := check(sample))}
