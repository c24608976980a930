"""The chapter on what a swap or a bond removes from a fund's risk, and what it leaves."""
