"""The chapter ``ou-levy-glm``."""
