"""Files, the sheets of text cells in them, and the options that a user states about them."""
