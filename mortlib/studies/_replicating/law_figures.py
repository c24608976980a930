"""What the replications of Wang, Huang and Liu's two studies share."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from mortlib.data import MortalityData
from mortlib.laws import Law
from mortlib.replication.verdicts import Spans
from mortlib.stats import edf_statistics
from mortlib.studies._shared.error_tests import shape_of

Key = tuple[str, str, str]
Figures = dict[Key, float]

#: The papers' names for the laws.
NAMES = {"normal": "normal", "t": "t", "jd": "JD", "vg": "VG", "nig": "NIG", "ghst": "GHST"}
FITTED_YEARS, TEST_YEARS = (1900, 1999), 8
SPIKE = "Our variance gamma fit runs into its spike, so we have no sound figure"


def shape_figures(table: str, country: str, samples: Mapping[str, ArrayLike]) -> Figures:
    """Skewness, excess kurtosis and the Jarque-Bera statistic of each sample."""
    shapes = shape_of(samples)[["skewness", "excess kurtosis", "Jarque-Bera"]].stack()
    return {
        (table, f"{country}, {name}", column): value for (name, column), value in shapes.items()
    }


def edf_figures(table: str, row: str, sample: ArrayLike, law: Law) -> Figures:
    """The KS, AD and CvM statistics."""
    return {(table, row, test): value for test, value in edf_statistics(law.cdf(sample)).items()}


def unless_unsound(figures: Figures, sound: bool) -> Figures:
    """The figures of a sound fit; those of another are missing."""
    return figures if sound else dict.fromkeys(figures, math.nan)


def range_of(reason: str, key: Key, versions: Iterable[Figures]) -> list[Spans]:
    """The range that a figure runs through, if at least two versions have it."""
    values = [figures[key] for figures in versions if not math.isnan(figures.get(key, math.nan))]
    return [Spans(reason, min(values), max(values))] if len(values) > 1 else []


def with_even_births(data: MortalityData) -> MortalityData | None:
    """The data with the mean of two January populations as exposure, less their last year.

    Until 2017 HMD took births as spread evenly over each year, which makes its exposures nearly
    this mean. The papers were written on such data.
    """
    if data.population is None or data.deaths is None:
        return None
    people = data.population.to_numpy()
    exposures = data.deaths.iloc[:, :-1] * np.nan
    exposures[:] = (people[:, :-1] + people[:, 1:]) / 2
    return MortalityData.from_counts(
        data.deaths.iloc[:, :-1], exposures, open_age=data.open_age, name=data.name, sex=data.sex
    )
