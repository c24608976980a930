"""The atlas: one page on which a reader picks any country, drawn from recorded results."""
