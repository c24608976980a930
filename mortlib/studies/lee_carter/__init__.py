"""The chapter ``lee-carter``."""
