"""The chapter ``annuities``."""
