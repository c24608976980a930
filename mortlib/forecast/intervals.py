"""Central intervals, as forecasts and bootstraps report them."""

from numbers import Real

from mortlib._core.errors import MortlibError

INTERVAL = ["lower", "median", "upper"]


def interval_levels(level: float) -> list[float]:
    """The probabilities of a central interval's lower end, median and upper end."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise MortlibError(f"level is a probability between 0 and 1, such as 0.95, not {level!r}.")
    return [(1 - level) / 2, 0.5, (1 + level) / 2]
