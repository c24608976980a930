"""Several fitted dynamics, driven by one joint law."""
