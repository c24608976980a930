"""A recipe for each recorded table that the library itself reads, and that outlives any chapter."""
