"""The steps of Ahmadi and Gaillardetz's (2014) study of the CBD model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import Seed
from mortlib.data import MortalityData
from mortlib.forecast import Forecast
from mortlib.laws import LawFit, fit_laws
from mortlib.models.period.projection import ProjectableFit
from mortlib.stats import (
    best_fit,
    doornik_hansen,
    likelihood_ratio,
    ljung_box,
    mcleod_li,
    shapiro_wilk,
)

_NINE_LAWS = {
    "normal": "normal",
    "t": "symmetric t",
    "ghst": "skewed t",
    "symmetric nig": "symmetric NIG",
    "nig": "skewed NIG",
    "symmetric hyp": "symmetric hyperbolic",
    "hyp": "skewed hyperbolic",
    "symmetric gh": "symmetric GH",
    "gh": "skewed GH",
}
_TEST_COLUMNS = ["statistic", "df", "p-value"]


def fit_nine_laws(steps: pd.DataFrame) -> dict[str, LawFit]:
    """The normal law, and the t, NIG, hyperbolic and GH laws, each symmetric and skewed."""
    fits = fit_laws(steps.to_numpy(), ["normal", "ghst", "nig", "hyp", "gh"], symmetric="both")
    return {label: fits[key] for key, label in _NINE_LAWS.items()}


def best_heavy_tailed(fits: Mapping[str, LawFit]) -> str:
    """The name of the sound fit with the lowest AIC, other than the normal."""
    best = best_fit([fit for name, fit in fits.items() if name != "normal"])
    return next(name for name, fit in fits.items() if fit is best)


def beside_best_rival(
    gaussian: ProjectableFit, laws: Mapping[str, LawFit]
) -> dict[str, ProjectableFit]:
    """The Gaussian fit, and the same factors under the best heavy-tailed one of ``laws``."""
    rival = best_heavy_tailed(laws)
    heavy = gaussian.with_innovations(laws[rival].name, symmetric=laws[rival].symmetric)
    return {"Gaussian": gaussian, rival: heavy}


def independence_tests(period: pd.DataFrame, lags: int) -> pd.DataFrame:
    """Ljung-Box and McLeod-Li tests on the steps of each factor."""
    steps = period.diff().iloc[1:]
    results = {
        f"{name}, {factor}": test(steps[factor], lags)
        for name, test in (("Ljung-Box", ljung_box), ("McLeod-Li", mcleod_li))
        for factor in steps
    }
    return pd.DataFrame(results.values(), index=list(results)).set_axis(_TEST_COLUMNS, axis=1)


def normality_tests(steps: pd.DataFrame) -> pd.DataFrame:
    """Two tests of bivariate normality."""
    results = {"Doornik-Hansen": doornik_hansen(steps), "Shapiro-Wilk": shapiro_wilk(steps)}
    tests = pd.DataFrame(results.values(), index=list(results)).set_axis(_TEST_COLUMNS, axis=1)
    return tests.astype({"df": "Int64"})


def shapiro_wilk_by_simulation(
    steps: pd.DataFrame, seed: Seed, n_samples: int = 999
) -> tuple[float, float]:
    """A p-value for the Shapiro-Wilk statistic, and how often its nominal 5% test rejects normals.

    No linear map changes the statistic, so standard normal samples stand for every normal law.
    """
    samples = np.random.default_rng(seed).standard_normal((n_samples, *steps.shape))
    nominal = np.array([shapiro_wilk(sample).p_value for sample in samples])
    as_extreme = np.sum(nominal <= shapiro_wilk(steps).p_value)
    return float(1 + as_extreme) / (n_samples + 1), float(np.mean(nominal < 0.05))


def ratio_tests(fits: Mapping[str, LawFit]) -> pd.DataFrame:
    """Each sound heavy-tailed fit against the normal."""
    results = {
        name: likelihood_ratio(fits["normal"], fit)
        for name, fit in fits.items()
        if name != "normal" and fit.sound
    }
    return pd.DataFrame(results.values(), index=list(results)).set_axis(_TEST_COLUMNS, axis=1)


def observed_cohort(data: MortalityData, age: int, year: int) -> pd.Series:
    """q by year for those aged ``age`` in ``year``, as far back and forward as the data go."""
    ages = age + data.years - year
    known = np.isin(ages, data.ages)
    cells = zip(ages[known], data.years[known], strict=True)
    return pd.Series([data.q.at[cell] for cell in cells], index=data.years[known])


def cohort_errors(forecast: Forecast, data: MortalityData, age: int) -> pd.Series:
    """The mean, 90th and 95th percentile over paths of a cohort's MAPE, in percent.

    The cohort is aged ``age`` in the year before the forecast. Years in which it has no deaths or
    no data have no percentage error, and are left out.
    """
    paths = forecast.cohort(age + 1)
    observed = observed_cohort(data, age, forecast.years[0] - 1).reindex(paths.columns)
    observed = observed[observed > 0]
    if observed.empty:
        raise DataError(
            f"{data.label} has no deaths from {forecast.years[0]} on in the cohort then aged "
            f"{age + 1}. Choose another age, or end the fit earlier."
        )
    errors = 100 * (paths[observed.index] / observed - 1).abs().mean(axis=1)
    return pd.Series(
        {"mean": errors.mean(), "90%": errors.quantile(0.9), "95%": errors.quantile(0.95)}
    )
