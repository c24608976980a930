"""The chapter ``olivier-smith``."""
