"""``mortlib run``: chapters on populations that the user chooses."""
