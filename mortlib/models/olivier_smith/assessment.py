"""Does the gamma law fit the shocks, and which copula joins them?"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.checks import check_count
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, Seed
from mortlib.data import MortalityData
from mortlib.laws.tweedie import Tweedie, fit_tweedie
from mortlib.models.olivier_smith.model import OlivierSmith
from mortlib.stats import edf_statistics


def gamma_fits(
    samples: Mapping[str, ArrayLike], *, n_samples: int = 0, seed: Seed = None
) -> pd.DataFrame:
    r"""For each sample, a gamma law's shape and rate, and three statistics of its fit.

    They are Anderson and Darling's :math:`A^2`, Kolmogorov's :math:`D` and Cramér and von Mises's
    :math:`W^2`, modified for the sample's size as Stephens proposed. Their 5% points for *known*
    parameters are 2.492, 1.358 and 0.461, which is too lenient for fitted ones. So with
    ``n_samples``, ``p_value`` is that of :math:`A^2` among so many simulated and refitted samples.

    >>> import mortlib as ml
    >>> from mortlib.models.olivier_smith import observed_shocks
    >>> shocks = observed_shocks(ml.load("denmark", sex="female", ages=(60, 90)))
    >>> list(gamma_fits({"age 65": shocks.table.loc[65]}))
    ['n', 'shape', 'rate', 'A²', 'D', 'W²']
    """
    if not isinstance(samples, Mapping):
        raise MortlibError("Give the samples as a dict, by name.")
    check_count("n_samples", n_samples, 0)
    rng = np.random.default_rng(seed)
    rows = []
    for sample in samples.values():
        values = np.asarray(sample, dtype=float)
        values = values[~np.isnan(values)]
        n, (law, statistics) = len(values), _gamma_fit(values)
        row = {
            "n": n,
            "shape": 1 / law.dispersion,
            "rate": 1 / (law.dispersion * law.mean),
            "A²": statistics["AD"],
            "D": statistics["KS"] * (np.sqrt(n) + 0.12 + 0.11 / np.sqrt(n)),
            "W²": (statistics["CvM"] - 0.4 / n + 0.6 / n**2) * (1 + 1 / n),
        }
        if n_samples:
            draws = law.sample((n_samples, n), rng)
            worse = sum(_gamma_fit(draw)[1]["AD"] >= statistics["AD"] for draw in draws)
            row["p_value"] = (1 + worse) / (1 + n_samples)
        rows.append(row)
    return pd.DataFrame(rows, index=pd.Index(list(samples), name="sample"))


def _gamma_fit(values: FloatArray) -> tuple[Tweedie, pd.Series]:
    law = fit_tweedie(values, "gamma").law
    return law, edf_statistics(law.cdf(values))


def copula_aics(
    data: MortalityData, bands: Sequence[tuple[int, int]], *, pattern: str = "unstructured"
) -> pd.DataFrame:
    """AIC in each band of ages, for Gaussian and t copulas with normal and gamma marginals.

    The rows are (band, copula, marginals). ``copula alone`` can compare copulas, but only ``whole
    model`` can compare marginals. An unsound fit gets NaN.

    >>> import mortlib as ml
    >>> copula_aics(ml.load("denmark", sex="female"), [(80, 84)]).shape
    (4, 2)
    """
    if not all(np.shape(band) == (2,) for band in bands):
        raise MortlibError(f"bands is a list of pairs of ages, such as [(60, 70)], not {bands!r}.")
    rows = {}
    for low, high in bands:
        band = data.select(ages=(low, high))
        for copula, name in (("gaussian", "Gaussian"), ("t", "t")):
            for shocks in ("normal", "gamma"):
                fit = OlivierSmith(shocks=shocks, copula=copula, pattern=pattern).fit(band)
                assert fit.dependence is not None
                aics = (
                    (fit.dependence.aic, fit.aic) if fit.status == "converged" else (np.nan, np.nan)
                )
                rows[f"{low}–{high}", name, shocks] = aics
    index = pd.MultiIndex.from_tuples(list(rows), names=["ages", "copula", "marginals"])
    return pd.DataFrame(list(rows.values()), index=index, columns=["copula alone", "whole model"])
