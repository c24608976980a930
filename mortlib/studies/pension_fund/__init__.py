"""The chapter ``pension-fund``."""
