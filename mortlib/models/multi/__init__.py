"""Models of several populations, whose forecasts belong together."""

from mortlib.models.multi.joint import Joint
from mortlib.models.multi.li_lee import LiLee

__all__ = ["Joint", "LiLee"]
