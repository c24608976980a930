"""How indices move in time. Nothing here knows about ages."""

from mortlib.dynamics.base import Dynamics, DynamicsFit

__all__ = ["Dynamics", "DynamicsFit"]
