"""The chapter ``backtest``."""
