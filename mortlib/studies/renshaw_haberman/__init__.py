"""The chapter ``renshaw-haberman``."""
