"""The chapter ``many-populations``."""
