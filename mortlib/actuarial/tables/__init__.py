"""Generational tables, improvement scales, select rates and graduation."""
