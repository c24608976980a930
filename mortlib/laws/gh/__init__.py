"""The generalized hyperbolic family, and its fit."""
