"""What the replications of several chapters need."""
