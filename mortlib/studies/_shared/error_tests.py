"""The tests of fit that the Lee-Carter and Renshaw-Haberman chapters share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.types import FloatArray, Seed
from mortlib.laws import Law, LawFit
from mortlib.models.apc.cells import PoissonCells
from mortlib.models.apc.cox import log_residuals
from mortlib.models.apc.fit import APCFit
from mortlib.stats import goodness_of_fit, jarque_bera

SIX_LAWS = ("normal", "t", "jd", "vg", "nig", "ghst")
#: Lower edges of the age groups 0, 1-4, 5-9 ... 90-94 and 95+.
ABRIDGED_AGES = (0, 1, *range(5, 100, 5))


def log_rate_errors(fit: APCFit) -> FloatArray:
    """Observed less fitted log rates, in the cells that had weight."""
    cells, estimate = fit._seen.cells, fit._estimate
    if isinstance(cells, PoissonCells):
        return log_residuals(cells, estimate.predictor)[estimate.structure.used]
    return (cells.observed - estimate.predictor)[estimate.structure.used]


def shape_of(samples: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Each sample's skewness and excess kurtosis, and the Jarque-Bera test that adds them up."""
    rows = {}
    for name, sample in samples.items():
        values = np.ravel(sample)
        scores = (values - values.mean()) / values.std()
        test = jarque_bera(values)
        rows[name] = {
            "size": len(values),
            "skewness": np.mean(scores**3),
            "excess kurtosis": np.mean(scores**4) - 3,
            "Jarque-Bera": test.statistic,
            "p-value": test.p_value,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def fit_tests(
    cases: Mapping[str, tuple[ArrayLike, Law | LawFit]],
    *,
    refit: bool,
    n_samples: int = 199,
    seed: Seed = None,
) -> pd.DataFrame:
    """The KS, AD and CvM statistics of each sample under its law, and their 5% critical values."""
    rows = {}
    # With known parameters the critical values depend on the sample's size alone.
    known: dict[int, pd.Series] = {}
    for name, (sample, law) in cases.items():
        size = np.size(sample)
        tests = goodness_of_fit(
            sample, law, refit=refit, n_samples=1 if size in known else n_samples, seed=seed
        )
        if not refit:
            tests["critical 5%"] = known.setdefault(size, tests["critical 5%"])
        rows[name] = tests[["statistic", "critical 5%"]].stack()
    return pd.DataFrame(rows).T.rename_axis(index="law", columns=[None, None])
