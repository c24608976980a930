"""From a file to MortalityData, in five steps.

``sources`` gets the bytes, within the size limits; ``formats`` splits them into sheets of cells,
with ``publishers`` for layouts that are fixed; ``layouts`` finds each population's grids in the
sheets, by way of ``words`` and ``tables``; ``choice`` picks a population; ``grids`` checks the
grids of one sex and joins them.
"""
