"""The chapter ``swiss-re-bond``."""
