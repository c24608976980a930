"""Graduation beside statsmodels' generalized additive model, each choosing its own smoothing.

R's WH is the closer peer, but neither Debian nor conda-forge has it.
"""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import statsmodels.api as sm
from harness import Comparison, print_table, timed
from scipy.special import xlogy
from statsmodels.gam.api import BSplines, GLMGam

import mortlib as ml
from mortlib._core.types import FloatArray
from mortlib.actuarial.tables.graduation import graduate


def _gam(data: ml.MortalityData) -> FloatArray:
    deaths, exposure = (np.ravel(counts) for counts in (data.deaths, data.exposures))
    splines = BSplines(data.ages.astype(float), df=[20], degree=[3])

    def model(alpha: float) -> GLMGam:
        ones, family = np.ones((len(deaths), 1)), sm.families.Poisson()
        return GLMGam(deaths, ones, splines, alpha, family=family, offset=np.log(exposure))

    with warnings.catch_warnings(action="ignore"):
        first = model(1000.0)
        first.fit()
        # Its default search, basin hopping, is slower still.
        alpha = first.select_penweight(method="nm", disp=False)[0]
        return model(alpha).fit().fittedvalues / exposure


def comparisons() -> Iterator[Comparison]:
    """Each graduates a random half of a year's deaths, and is scored on the other half."""
    rng, halves, held = np.random.default_rng(1), [], []
    for sex, year in product(("female", "male"), range(1974, 2013)):
        data = ml.load("denmark", sex=sex, ages=(30, 98), years=(year, year))
        assert data.deaths is not None and data.exposures is not None
        half = 0 * data.deaths + rng.binomial(data.deaths.to_numpy(dtype=int), 0.5)
        halves.append(ml.MortalityData.from_counts(half, data.exposures / 2))
        held.append(np.ravel(data.deaths - half))
    ours = timed(lambda: [np.ravel(graduate(half).table.rates) for half in halves])
    theirs = timed(lambda: [_gam(half) for half in halves])

    def deviance(rates: list[FloatArray]) -> float:
        expected = np.array(rates) * [np.ravel(half.exposures) for half in halves]
        return float(2 * (xlogy(held, held / expected) - held + expected).sum())

    own, other = deviance(ours.answer), deviance(theirs.answer)
    yield Comparison(
        job=f"graduate {len(halves)} tables of 69 ages, choosing the smoothing",
        peer="statsmodels GLMGam",
        ours=ours.seconds,
        theirs=theirs.seconds,
        target=3,
        as_good=own <= other,
        check=f"deviance on held-out deaths {own:.1f} against {other:.1f}",
    )


if __name__ == "__main__":
    print_table(comparisons())
