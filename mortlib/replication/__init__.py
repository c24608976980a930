"""Recorded results: how they are made and checked, and how a paper's figures are judged.

A *recipe* is a module with a function ``record(sources)`` that yields ``Table`` objects. A
chapter's is ``mortlib/studies/NAME/replication.py``; that of a table which the library itself reads
is ``mortlib/replication/library/NAME.py``. ``mortlib replicate`` finds both by looking there.
"""
