"""The flags of a forecast that bear on one life."""

from mortlib._core.errors import MortlibError
from mortlib.forecast.checks import flags_of
from mortlib.forecast.paths import Forecast

_ADULT = 40


def projection_flags(forecast: Forecast, *, age: int = 40, until: int | None = None) -> list[str]:
    """``forecast.flags``, for the years up to ``until`` and the ages from 40, or a lower ``age``.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 90))
    >>> projection_flags(ml.CBD().fit(data).simulate(horizon=50, n_paths=200, seed=1))
    []
    """
    if not isinstance(forecast, Forecast):
        raise MortlibError(
            f"Give a Forecast, not {type(forecast).__name__}. A fitted model gives one through "
            "simulate()."
        )
    sample = forecast._sample
    return list(flags_of(sample.select(sample.ages >= min(age, _ADULT), until)).values())
