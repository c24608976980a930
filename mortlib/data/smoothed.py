"""The warning of every model that learns how mortality moves from a moving average."""

from mortlib._core.warn import warn
from mortlib.data.mortality_data import MortalityData
from mortlib.data.periods import MOVING_AVERAGE


def warn_of_moving_average(data: MortalityData) -> tuple[str, ...]:
    """Warn the caller of ``fit`` if the periods overlap, and return the note for its result."""
    if not data.overlapping_periods:
        return ()
    warn(f"{data.label}: {MOVING_AVERAGE}")
    return (MOVING_AVERAGE,)
