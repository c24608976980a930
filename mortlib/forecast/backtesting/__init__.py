"""Judge forecasts by what happened next."""

from mortlib.forecast.backtesting.measures import Target, standardized_log_rate
from mortlib.forecast.backtesting.results import Backtest
from mortlib.forecast.backtesting.rolling import backtest

__all__ = ["Backtest", "Target", "backtest", "standardized_log_rate"]
