"""What every method of graduation returns."""

from dataclasses import dataclass, field

from mortlib._core.types import FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """Log rates and their standard errors, each ages by years."""

    log_rates: FloatArray
    errors: FloatArray
    edf: float
    smoothing: tuple[float, ...] = ()
    parameters: dict[str, float] = field(default_factory=dict)
