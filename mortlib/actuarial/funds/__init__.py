"""A fund's members, its valuation and its experience."""
