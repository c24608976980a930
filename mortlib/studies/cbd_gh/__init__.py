"""The chapter ``cbd-gh``."""
