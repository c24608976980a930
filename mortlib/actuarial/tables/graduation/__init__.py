"""Smooth death rates from a fund's or a small region's own deaths and exposures."""

from mortlib.actuarial.tables.graduation.graduating import graduate
from mortlib.actuarial.tables.graduation.result import Graduation

__all__ = ["Graduation", "graduate"]
