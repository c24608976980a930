"""The jump diffusion, and its fit."""
