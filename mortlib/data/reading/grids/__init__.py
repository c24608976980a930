"""Quantities by age and year: aligned, checked, and joined into MortalityData."""
