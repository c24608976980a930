"""What every model driven by period indices shares: its options, projection and bootstrap."""
