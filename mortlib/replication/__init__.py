"""Recompute the papers' tables and compare them with what was published.

Each chapter's study has a module ``replication`` whose
``compute(sources)`` yields a ``Computed`` for every row of
``data/published/<chapter>.csv``.
"""
