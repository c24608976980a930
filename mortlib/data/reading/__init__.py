"""From a file to MortalityData, in five steps.

``files`` gets the bytes, within the size limits; ``formats`` splits them into sheets of cells, with
``publishers`` for layouts that are fixed; ``layouts`` finds each population's ages-by-years grids
in the sheets; ``choice`` picks a population; ``assembly`` joins the grids of one sex.
"""
