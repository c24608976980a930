"""Survival along a life, benefits, schedules, yield curves and shocks."""
