"""What the replications of Wang, Huang and Liu's two studies share."""

import math
from collections.abc import Mapping

from numpy.typing import ArrayLike

from mortlib.laws import Law
from mortlib.replication.verdicts import Figures
from mortlib.stats import edf_statistics
from mortlib.studies._shared.error_tests import shape_of

#: The papers' names for the laws.
NAMES = {"normal": "normal", "t": "t", "jd": "JD", "vg": "VG", "nig": "NIG", "ghst": "GHST"}
FITTED_YEARS, TEST_YEARS = (1900, 1999), 8
SPIKE = "the point at which the authors' search stopped, since our variance gamma fit is degenerate"


def shape_figures(table: str, country: str, samples: Mapping[str, ArrayLike]) -> Figures:
    """Skewness, excess kurtosis and the Jarque-Bera statistic of each sample."""
    shapes = shape_of(samples).stack()
    return {
        (table, f"{country}, {name}", column): value for (name, column), value in shapes.items()
    }


def edf_figures(table: str, row: str, sample: ArrayLike, law: Law) -> Figures:
    """The KS, AD and CvM statistics."""
    return {(table, row, test): value for test, value in edf_statistics(law.cdf(sample)).items()}


def unless_unsound(figures: Figures, sound: bool) -> Figures:
    """The figures of a sound fit; those of another are missing."""
    return figures if sound else dict.fromkeys(figures, math.nan)


def normal_row(row: str) -> str:
    """The row of the same country's normal law."""
    return f"{row.partition(',')[0]}, normal"
