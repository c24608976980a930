"""The options that every fit's ``project`` and ``simulate`` take, once they are checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mortlib._core.errors import MortlibError
from mortlib.forecast.long_term import CONVERGENCE

JUMP_OFFS = ("fitted", "observed")


class MisuseError(MortlibError):
    """A mistake in the call, which would recur whatever the data."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """What a caller asked of a forecast."""

    horizon: int
    jump_off: str = "fitted"
    #: None, unless the family converges to a long-term improvement rate by its own means.
    long_term_rate: float | None = None
    convergence: int = CONVERGENCE
    n_paths: int = 1
    #: True or False. A family that can be bootstrapped also gets names, or the refits.
    uncertainty: Any = False
    n_refits: int = 200
    n_jobs: int = 1
    #: The options that this family alone has.
    own: Mapping[str, Any] = field(default_factory=dict)
