"""A polynomial trend with a pandemic dummy and autoregressive errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit, stdtr

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.residuals import ResidualSeries, callable_residuals
from mortlib._core.types import FloatArray, Seed
from mortlib._core.warn import warn
from mortlib.data.axes import spans
from mortlib.models.index.fits import FEWEST_YEARS, Index, IndexFit, as_paths, rates_to_fit
from mortlib.models.index.pandemics import COVID_YEARS, SEVERE_PANDEMICS, pandemic_history

_LARGEST_PHI = 0.999
# A pandemic term below this, a rise of about a tenth, is no catastrophe.
_MILD = 0.1
_FEWEST_CALM_YEARS = 5


def orthogonal_polynomials(known: ArrayLike, degree: int, at: ArrayLike) -> FloatArray:
    r"""Columns :math:`P_0 = 1, P_1, \dots` at the times ``at``, by the three-term recurrence.

    Over the times ``known`` they are orthogonal and, but for the first, of length 1, as R's are.
    """
    size = np.size(known)
    times = np.concatenate([known, at]).astype(float)
    times -= times[:size].mean()
    columns, previous, length = [np.full(len(times), size**-0.5)], np.zeros(len(times)), 0.0
    for _ in range(degree):
        current = columns[-1]
        raised = (times - times[:size] @ current[:size] ** 2) * current - length * previous
        previous, length = current, float(np.linalg.norm(raised[:size]))
        columns.append(raised / length)
    return np.column_stack([np.ones(len(times)), *columns[1:]])[size:]


@dataclass(frozen=True, kw_only=True)
class PandemicRegression:
    r"""The model of Ahmadi (2013, chapter 5) for a mortality index :math:`I_t`:

    .. math::

        \operatorname{logit} I_t = \sum_{j=0}^{N} \beta_j P_j(t) + \beta_F F_t + \varepsilon_t,
        \qquad \varepsilon_t = \phi \varepsilon_{t-1} + \nu_t, \quad \nu_t \sim N(0, \sigma^2).

    The :math:`P_j` are orthogonal polynomials up to ``degree``, and :math:`F_t` is 1 in the
    ``pandemic_years``. With ``errors="ar1"`` the fit is by exact maximum likelihood, and with
    ``"independent"`` by ordinary least squares. If the index holds none of the pandemic years,
    the dummy is left out. If it holds several, each has a size of its own, and :math:`\beta_F` is
    their mean. The default years are the thesis's severe influenza pandemics. ``covid`` adds 2020
    to 2022, which happens by default unless you name years of your own.

    >>> import mortlib as ml
    >>> index = ml.mortality_index("us-ssa", years=(1900, 1998))
    >>> fit = ml.PandemicRegression(degree=2).fit(index)
    >>> round(fit.pandemic_effect, 1)
    0.3
    >>> fit.simulate(horizon=8, n_paths=1000, seed=1).shape
    (1000, 8)
    """

    degree: int = 2
    errors: str = "ar1"
    pandemic_years: Sequence[int] = SEVERE_PANDEMICS
    covid: bool | None = None

    def __post_init__(self) -> None:
        check_count("degree", self.degree, 0)
        check_choice("errors", self.errors, ("ar1", "independent"))
        years = np.ravel(self.pandemic_years).tolist()
        checked = tuple(check_count("A pandemic year", year) for year in years)
        object.__setattr__(self, "pandemic_years", checked)
        if not isinstance(self.covid, bool | None):
            raise MortlibError(f"covid is True, False or None, not {self.covid!r}.")

    @property
    def _all_pandemic_years(self) -> tuple[int, ...]:
        covid = self.pandemic_years == SEVERE_PANDEMICS if self.covid is None else self.covid
        return (*self.pandemic_years, *COVID_YEARS * covid)

    def fit(self, index: Index) -> "RegressionFit":
        """Fit to an index. Missing years are allowed: the errors decay across them."""
        rates, _ = rates_to_fit(index, max(FEWEST_YEARS, self.degree + 10))
        if rates.max() >= 1:
            raise DataError(
                f"The index is {rates.max():g} in {rates.idxmax()}, and a logit needs it below 1. "
                "Give deaths per person, not per 1,000 or 100,000."
            )
        years, logits = rates.index.to_numpy(), logit(rates.to_numpy())
        design = orthogonal_polynomials(years, self.degree, years)
        names = [f"P{power}" for power in range(self.degree + 1)]
        struck = years[np.isin(years, self._all_pandemic_years)]
        if len(years) - len(struck) < self.degree + _FEWEST_CALM_YEARS:
            which = "Every year" if len(struck) == len(years) else "Nearly every year"
            raise MortlibError(f"{which} of the index is a pandemic year. Name fewer.")
        # From the mean size and the later years' differences from it, to each year's own size.
        contrasts = np.eye(len(struck))
        contrasts[:1], contrasts[:, :1] = -1, 1
        design = np.hstack([design, (years[:, np.newaxis] == struck) @ contrasts])
        names += ["pandemic", *(f"{year} over the mean" for year in struck[1:])][: len(struck)]
        gaps = np.diff(years)
        phi = _best_phi(logits, design, gaps) if self.errors == "ar1" else 0.0
        found = _generalized_least_squares(logits, design, gaps, phi)
        # The density of the log index is that of its logit times d logit / d log = 1 / (1 - I).
        log_densities = pd.Series(found.log_densities, rates.index) - np.log1p(-rates)
        residuals = _on_every_year(logits - design @ found.beta, rates.index)
        unit_root = abs(phi) > _LARGEST_PHI - 1e-4
        return RegressionFit(
            label=f"Regression of degree {self.degree}, {self.errors} errors",
            loglik=float(found.log_densities.sum()),
            n_params=len(names) + (2 if self.errors == "ar1" else 1),
            n_obs=len(years),
            degenerate=unit_root,
            message="The errors are not stationary. Try a higher degree." if unit_root else "",
            model=self,
            rates=rates,
            parameters=pd.Series([*found.beta, phi, found.sigma], [*names, "phi", "sigma"]),
            log_densities=log_densities.iloc[1:],
            coefficients=_t_tests(found, names),
            pandemic_sizes=pd.Series(contrasts @ found.beta[self.degree + 1 :], struck, float),
            residuals=callable_residuals(residuals, found.sigma / (1 - phi**2) ** 0.5, False),
            innovations=_on_every_year(found.innovations, rates.index),
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionFit(IndexFit):
    r"""A fitted :class:`PandemicRegression`.

    ``coefficients`` has the standard errors and t tests, as R's ``lm`` and ``nlme::gls`` give them.
    ``residuals`` are the :math:`\varepsilon_t` and ``innovations`` the :math:`\nu_t`, by year.
    ``residuals()`` serves too, as in other models.
    """

    model: PandemicRegression
    coefficients: pd.DataFrame
    #: What each pandemic year added to the logit of the index.
    pandemic_sizes: pd.Series
    residuals: ResidualSeries
    innovations: pd.Series

    @property
    def phi(self) -> float:
        """The share of an error that lasts into the next year."""
        return float(self.parameters["phi"])

    @property
    def sigma(self) -> float:
        r"""The standard deviation of the innovations :math:`\nu_t`."""
        return float(self.parameters["sigma"])

    @property
    def stationary_sd(self) -> float:
        r"""The standard deviation of the errors, :math:`\sigma / \sqrt{1 - \phi^2}`."""
        return self.sigma / (1 - self.phi**2) ** 0.5

    @property
    def pandemic_effect(self) -> float | None:
        r""":math:`\beta_F`, or None if the index holds no pandemic year."""
        return float(self.parameters["pandemic"]) if "pandemic" in self.parameters else None

    def trend(self, years: ArrayLike) -> pd.Series:
        """The index on its polynomial trend, in any years."""
        degree, at = self.model.degree, np.ravel(years)
        basis = orthogonal_polynomials(self.rates.index, degree, at)
        level = expit(basis @ self.parameters.to_numpy()[: degree + 1])
        return pd.Series(level, pd.Index(at, name="year"), name="trend")

    def project(self, horizon: int, **others: Any) -> pd.DataFrame:
        """The central path, as a table of one row: no innovations, and no pandemic."""
        return self.simulate(horizon, 1, 0, pandemics=0, sigma=0, **others)

    def simulate(
        self,
        horizon: int,
        n_paths: int = 10_000,
        seed: Seed = None,
        *,
        pandemics: float | pd.DataFrame | None = None,
        pandemic_effect: float | None = None,
        sigma: float | None = None,
        **others: Any,
    ) -> pd.DataFrame:
        """The index as paths by years, going on from the last residual.

        ``pandemics`` is a yearly probability, by default the share of years since 1500 with severe
        influenza or COVID-19. It may also be a table of zeros and ones, paths by years, in which a
        year left out has no pandemic. If the index holds several pandemic years, a new one's size
        is drawn from a normal law with their mean and spread. ``pandemic_effect`` fixes that size,
        and ``sigma`` replaces the fitted value.
        """
        years, random = self._future(horizon, n_paths, **others), np.random.default_rng(seed)
        finish = self._checked if sigma is None else as_paths
        sigma = self.sigma if sigma is None else sigma
        if not (isinstance(sigma, Real) and 0 <= sigma < np.inf):
            raise MortlibError(f"sigma must be a number of at least 0, not {sigma!r}.")
        logits = sigma * random.standard_normal((horizon, n_paths))
        logits[0] += self.phi * self.residuals.iloc[-1]
        for step in range(1, horizon):
            logits[step] += self.phi * logits[step - 1]
        logits += logit(self.trend(years).to_numpy())[:, None]
        if pandemics is None:
            history = pandemic_history(years[0] - 1)
            covid = history.index.isin(set(COVID_YEARS) & set(self.model._all_pandemic_years))
            pandemics = float((history | covid).mean())
        effect = self.pandemic_effect if pandemic_effect is None else pandemic_effect
        if effect is not None and not (isinstance(effect, Real) and np.isfinite(effect)):
            raise MortlibError(f"pandemic_effect must be a number, such as 0.3, not {effect!r}.")
        if (struck := _struck(pandemics, years, n_paths, random)).any():
            if effect is None:
                raise MortlibError(
                    "The index holds no pandemic year, so the size of a pandemic is unknown. Give "
                    "pandemic_effect from a longer series such as us-ssa, or pandemics=0."
                )
            logits[struck] += effect
            if pandemic_effect is None:
                logits[struck] += self._differences(int(struck.sum()), random)
        return finish(expit(logits, out=logits), years)

    def _differences(self, count: int, random: np.random.Generator) -> FloatArray | float:
        """How far new pandemics are from the mean size, allowing for the error in that mean."""
        sizes = self.pandemic_sizes
        if sizes.mean() < _MILD:
            warn(
                f"The pandemic years in this index ({spans(sizes.index.to_numpy())}) moved it by "
                f"{np.expm1(sizes.mean()):+.0%} on average, and simulated pandemics are as mild. "
                "So a bond's expected loss is too low. Give pandemic_effect from a series that "
                "holds 1918: for us-ssa it is about 0.3."
            )
        if len(sizes) == 1:
            return 0.0
        return random.normal(0, sizes.std() * (1 + 1 / len(sizes)) ** 0.5, count)


def _struck(
    pandemics: float | pd.DataFrame, years: pd.Index, n_paths: int, random: np.random.Generator
) -> np.ndarray:
    if isinstance(pandemics, Real) and 0 <= float(pandemics) <= 1:
        return random.random((len(years), n_paths)) < float(pandemics)
    if (
        isinstance(pandemics, pd.DataFrame)
        and len(pandemics) == n_paths
        and pandemics.columns.isin(years).all()
        and np.isin(pandemics, (0, 1)).all()
    ):
        return pandemics.reindex(columns=years, fill_value=0).to_numpy(dtype=bool).T
    raise MortlibError(
        f"pandemics must be a probability, or a DataFrame of zeros and ones with {n_paths:,} rows "
        f"whose columns are years from {years[0]} to {years[-1]}."
    )


@dataclass(frozen=True)
class _Solution:
    beta: FloatArray
    sigma: float
    design: FloatArray
    innovations: FloatArray
    log_densities: FloatArray


def _generalized_least_squares(
    values: FloatArray, design: FloatArray, gaps: FloatArray, phi: float
) -> _Solution:
    """The maximum over all but phi, from least squares on the scaled one-step errors."""
    carried = np.concatenate([[0.0], phi**gaps])
    spread = np.sqrt((1 - carried**2) / (1 - phi**2))
    both = np.column_stack([values, design])
    white = (both - carried[:, None] * np.roll(both, 1, axis=0)) / spread[:, None]
    beta = np.linalg.lstsq(white[:, 1:], white[:, 0])[0]
    innovations = white[:, 0] - white[:, 1:] @ beta
    sigma = float(np.sqrt(np.mean(innovations**2)))
    log_densities = -0.5 * (innovations / sigma) ** 2 - np.log(np.sqrt(2 * np.pi) * sigma * spread)
    return _Solution(beta, sigma, white[:, 1:], innovations, log_densities)


def _best_phi(values: FloatArray, design: FloatArray, gaps: FloatArray) -> float:
    def loss(phi: float) -> float:
        return -_generalized_least_squares(values, design, gaps, phi).log_densities.sum()

    # The profile can have two peaks, so a grid finds the higher one first.
    grid = np.linspace(-_LARGEST_PHI, _LARGEST_PHI, 41)
    best = int(np.argmin([loss(phi) for phi in grid]))
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(minimize_scalar(loss, bounds=bracket, options={"xatol": 1e-9}).x)


def _t_tests(found: _Solution, names: list[str]) -> pd.DataFrame:
    freedom = len(found.innovations) - len(names)
    variance = found.innovations @ found.innovations / freedom
    errors = np.sqrt(variance * np.diag(np.linalg.inv(found.design.T @ found.design)))
    t = found.beta / errors
    columns = {"estimate": found.beta, "standard error": errors, "t": t}
    return pd.DataFrame(columns | {"p-value": 2 * stdtr(freedom, -np.abs(t))}, names)


def _on_every_year(values: FloatArray, years: pd.Index) -> pd.Series:
    return pd.Series(values, years).reindex(pd.RangeIndex(years[0], years[-1] + 1, name="year"))
