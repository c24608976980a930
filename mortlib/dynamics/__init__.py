"""How indices move in time. Nothing here knows about ages."""
