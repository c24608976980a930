"""Present values, life tables, bonds, forwards and swaps."""
