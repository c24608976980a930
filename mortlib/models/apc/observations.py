"""Turn mortality data and weights into the cells that a fit sees."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import BoolArray, FloatArray
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.data.conversions import years_lived_by_those_dying
from mortlib.models.apc.cells import BinomialCells, GaussianCells, PoissonCells
from mortlib.models.apc.structure import Structure, Terms, cohort_of_cells

COUNT_ERRORS = ("poisson", "binomial")
_FEWEST_AGES = 2
_FEWEST_YEARS = 3


@dataclass(frozen=True)
class Observations:
    """Counts, or log rates as ``GaussianCells``, with what a reader should know about them."""

    structure: Structure
    cells: PoissonCells | GaussianCells
    notes: tuple[str, ...]


def cell_weights(data: MortalityData, weights: ArrayLike | None, clip_cohorts: int) -> FloatArray:
    """The user's weights as an array, with none for the oldest and youngest cohorts seen."""
    shape = data.rates.shape
    if isinstance(weights, pd.DataFrame):
        weights = weights.reindex(index=data.ages, columns=data.years)
    try:
        values = np.ones(shape) if weights is None else np.array(weights, dtype=float, order="C")
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != shape or not np.all(np.isfinite(values) & (values >= 0)):
        raise MortlibError(
            f"The weights must give a number of at least 0 for each of the data's {shape[0]} ages "
            f"(rows) and {shape[1]} years (columns)."
        )
    if clip_cohorts:
        cohort = cohort_of_cells(*shape)
        seen = np.unique(cohort[~np.isnan(data.rates.to_numpy())])
        values[~np.isin(cohort, seen[clip_cohorts:-clip_cohorts])] = 0
    return values


def observe(data: MortalityData, terms: Terms, errors: str, weights: FloatArray) -> Observations:
    """The cells that ``errors`` can use. Those missing or without exposure get no weight."""
    rates = data.rates.to_numpy()
    if errors not in COUNT_ERRORS:
        return _log_rates(data, terms, weights)
    if data.deaths is None or data.exposures is None:
        raise DataError(
            f"With {errors} errors a fit needs deaths and exposures, and {data.label} has only "
            'rates. Fit the log rates instead, with errors="normal" or another law.'
        )
    deaths, exposures = data.deaths.to_numpy(), data.exposures.to_numpy()
    counted = ~np.isnan(deaths) & (exposures > 0)
    uncounted = data.years[(~np.isnan(rates) & ~counted).any(axis=0)]
    used, notes = _estimable(data, terms, counted & (weights > 0), deaths > 0)
    if uncounted.size:
        notes += (f"Rates without counts ({spans(uncounted)}) get no weight.",)
    family = PoissonCells
    if errors == "binomial":
        family, exposures = BinomialCells, _lives_at_start(data, deaths, exposures)
    cells = family(np.where(used, deaths, 0), np.where(used, exposures, 1), weights * used)
    return Observations(Structure(terms, used), cells, notes)


def _lives_at_start(data: MortalityData, deaths: FloatArray, exposures: FloatArray) -> FloatArray:
    """Deaths over q: at single ages, the exposure plus half the deaths."""
    if data.open_age is not None:
        raise DataError(
            f"Everyone in the open age group of {data.label} dies in it, so binomial errors cannot "
            f'serve. Select ages below {data.open_age}, or use errors="poisson".'
        )
    widths = data.widths[:, np.newaxis]
    lived = years_lived_by_those_dying(data.rates, data.ages, data.widths, data.sex)
    return np.maximum((exposures + (widths - lived) * deaths) / widths, deaths)


def _log_rates(data: MortalityData, terms: Terms, weights: FloatArray) -> Observations:
    if np.any((weights != 0) & (weights != 1)):
        raise MortlibError("With a law for the errors, a weight is 0 (leave the cell out) or 1.")
    rates = data.rates.to_numpy(copy=True)
    empty = (rates == 0) & (weights > 0)
    notes: tuple[str, ...] = ()
    if empty.any():
        count = f"Cells without deaths ({empty.sum()})"
        if data.exposures is None:
            notes = (f"{count} have no log rate and get no weight.",)
        else:
            # Leaving them out would keep only the unlucky cells, and so overstate mortality.
            rates[empty] = 0.5 / data.exposures.to_numpy()[empty]
            notes = (f"{count} are given half a death, to have a log rate.",)
    used, more = _estimable(data, terms, (rates > 0) & (weights > 0), ~empty)
    cells = GaussianCells(np.log(np.where(used, rates, 1)), used.astype(float))
    return Observations(Structure(terms, used), cells, notes + more)


def _estimable(
    data: MortalityData, terms: Terms, offered: BoolArray, has_deaths: BoolArray
) -> tuple[BoolArray, tuple[str, ...]]:
    """Drop each age, year and cohort with so few deaths that its estimates would be infinite."""
    used, cohort = offered, cohort_of_cells(*offered.shape)
    while True:
        informative = used & has_deaths
        kept = used & (informative.sum(axis=1, keepdims=True) >= terms.n_by_age)
        kept &= informative.sum(axis=0) >= terms.n_indices
        if terms.has_cohort:
            kept &= np.bincount(cohort.ravel(), informative.ravel())[cohort] > 0
        if np.array_equal(kept, used):
            break
        used = kept
    ages, years = used.any(axis=1), used.any(axis=0)
    if ages.sum() < max(_FEWEST_AGES, terms.n_indices + 1) or years.sum() < max(
        _FEWEST_YEARS, terms.n_by_age
    ):
        raise DataError(
            f"Only {ages.sum()} ages and {years.sum()} years of {data.label} have both deaths and "
            "weight, too few for this model. Select more, or check the weights."
        )
    notes = []
    if terms.n_by_age and not ages.all():
        notes.append(
            f"Ages with too few deaths to estimate ({spans(data.ages[~ages])}) get no weight, and "
            "take the parameters of the nearest age."
        )
    if lost := int((offered & ~used)[ages].sum()):
        notes.append(f"Cells of years or cohorts with too few deaths ({lost}) get no weight.")
    return used, tuple(notes)
