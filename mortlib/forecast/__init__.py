"""What every model returns, with its checks, intervals and oldest ages; and backtests."""

from mortlib.forecast.paths import Forecast

__all__ = ["Forecast"]
