"""A fitted GLM: its tables, residuals and projections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, expit

from mortlib._core.errors import MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.residuals import ResidualTable, callable_residuals
from mortlib._core.types import FloatArray, IntArray
from mortlib.data import MortalityData
from mortlib.data.conversions import rates_from_q
from mortlib.forecast.contract import Fit, Options
from mortlib.forecast.paths import Forecast, Quantity
from mortlib.models.glm.cells import Cells
from mortlib.models.glm.design import Design
from mortlib.models.glm.options import RHHOptions
from mortlib.models.glm.processes import Process
from mortlib.models.glm.profile import Profile
from mortlib.models.glm.solver import Solver

# A polynomial soon overflows exp() outside the data; at these bounds nobody, or everybody, dies.
_PREDICTOR_BOUNDS = (-200.0, 20.0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RHHFit(Fit[Forecast], LikelihoodFit):
    """The result of :meth:`RHH.fit`.

    With overdispersion ``loglik`` is the extended quasi-likelihood, which ranks these models among
    themselves whatever the radix of a life table. Standard errors take ``a`` and ``lam`` as known.

    ``project`` gives the expected rates. ``simulate`` draws the perturbation around the
    polynomials, or refuses with :attr:`why_no_process`. The fit estimates the law of that process
    but not its path, so each path starts at 0 in the first fitted year, not from the last observed
    rates. The mean rates (with the logit link, the mean odds) are those of ``project``.

    Examples:
        >>> import mortlib as ml
        >>> fit = ml.RHH().fit(ml.load("denmark", sex="female", ages=(60, 89)))
        >>> fit.coefficients.index.tolist()
        ['1', 'L1', 'L2', 'L3', 't', 'L1 t', 'L2 t']
        >>> fit.predict(ages=[65, 80], years=2030).shape
        (2, 1)
    """

    model: RHHOptions
    data: MortalityData
    #: ``"observed"`` or ``"life-table"``.
    counts: str
    #: Estimate, standard error, z and p-value of each term.
    coefficients: pd.DataFrame
    deviance: float
    #: Pearson's estimate, or 1 without overdispersion.
    dispersion: float
    #: None without a perturbation.
    profile: Profile | None
    _design: Design
    _cells: Cells
    _predictor: FloatArray

    _refusals: ClassVar[Mapping[str, str]] = {
        "uncertainty": "Its paths take the coefficients as known. Leave the option out, and read "
        "their standard errors in .coefficients, or use ml.LeeCarter() or ml.Pooled().",
        "jump_off": "Its forecast continues the fitted polynomials. Leave the option out, or use "
        "ml.LeeCarter() or ml.CBD(), which can start from the observed rates.",
    }

    @property
    def why_unsound(self) -> str:
        """What did not converge or is degenerate, and what to try; empty if the fit is sound."""
        return self._why_not_converged

    @property
    def quantity(self) -> Quantity:
        """What is modelled: ``"q"`` if deaths are set against survivors, else ``"rate"``."""
        survivors = self.model.thesis is not None and self.counts == "life-table"
        return "q" if survivors or self.model.link == "logit" else "rate"

    @property
    def residuals(self) -> ResidualTable:
        """Deviance residuals over the root of the dispersion, ages by years.

        ``residuals()`` gives the same, and ``residuals(scaled=False)`` does not divide.
        """
        cells = self._cells
        mean = cells.moments(self._predictor)[0]
        size = np.sqrt(cells.deviance_by_cell(mean) / self.dispersion)
        residuals = np.where(cells.exposures > 0, np.sign(cells.deaths - mean) * size, np.nan)
        table = _table(residuals.reshape(-1, len(self.data.ages)), self.data.ages, self.data.years)
        return callable_residuals(table, self.dispersion**0.5, is_scaled=True)

    def predict(
        self, *, ages: ArrayLike | None = None, years: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The expected :attr:`quantity` at any ages and years; by default at the fitted ones."""
        ages = None if ages is None else _axis("ages", ages)
        years = self.data.years if years is None else _axis("years", years)
        predictor = self._matrix(ages, years) @ self.coefficients.estimate.to_numpy()
        return _table(
            self._inverse_link(predictor), self.data.ages if ages is None else ages, years
        )

    def analysis_of_deviance(self, order: Sequence[str] | None = None) -> pd.DataFrame:
        """Add the terms one by one, in the ``order`` of their names, and test each step."""
        names = self._design.names
        order = names if order is None else ["1", *(name for name in order if name != "1")]
        if sorted(order) != sorted(names):
            raise MortlibError(f"The order must name each term once: {', '.join(names)}.")
        columns = self._matrix(None, self.data.years)[..., [names.index(name) for name in order]]
        sizes = np.arange(1, len(order) + 1)
        left = np.array([Solver(columns[..., :size]).fit(self._cells).deviance for size in sizes])
        drop = -np.diff(left, prepend=np.nan)
        table = {"drop": drop, "residual df": self.n_obs - sizes, "residual deviance": left}
        p_values = chdtrc(1, np.maximum(drop, 0) / self.dispersion)
        return pd.DataFrame(table | {"p-value": p_values}, index=pd.Index(order, name="term"))

    @property
    def why_no_process(self) -> str:
        """Why the coefficients describe no random process; empty if they do."""
        if self.profile is None:
            return "The model has no perturbation, so nothing in it is random."
        if self.model.thesis:
            return "On the thesis's scaled time the data start before the process does."
        if (c := self.coefficients.estimate["c"]) <= 0:
            meaning = "variance" if self.model.perturbation == "brownian" else "jump intensity"
            return f"The fitted {meaning} c is {c:.3g}, and a process needs a positive one."
        return ""

    @property
    def process(self) -> Process | None:
        """The process that the coefficients describe, if there is one."""
        if self.why_no_process or self.profile is None or self.model.perturbation is None:
            return None
        return Process(
            driver=self.model.perturbation,
            a=self.profile.a,
            b=float(self.coefficients.estimate.get("b", 0)),
            c=float(self.coefficients.estimate["c"]),
            lam=self.profile.lam,
        )

    def _fitted_rates(self) -> pd.DataFrame:
        self._check_fits_rates()
        data, fitted = self.data, self.predict()
        if self.quantity == "q":
            fitted[:] = rates_from_q(fitted.to_numpy(), data.ages, data.widths, data.sex)
        return fitted

    def _central(self, options: Options) -> Forecast:
        expected = self.predict(years=self._future(options.horizon))
        return Forecast.from_table(expected, self.data, label=self.label, quantity=self.quantity)

    def _draws(self, options: Options, rng: np.random.Generator) -> Forecast:
        horizon = options.horizon
        process, start = self.process, len(self.data.years) - 1
        if process is None:
            raise MortlibError(
                f"{self.label} cannot be simulated. {self.why_no_process} "
                "project() gives its curve as a forecast of one path."
            )
        estimates, spread = self.coefficients.estimate, process.standard_deviation(start + 1)
        polynomials = self._design.polynomials(middle_ages(self.data), self._future(horizon))
        trend = (polynomials @ estimates.to_numpy()[: polynomials.shape[2]]).T

        def draw(paths: range, rng: np.random.Generator) -> FloatArray:
            shifts = process.paths(start, horizon, len(paths), rng)
            return self._inverse_link(trend + shifts[:, np.newaxis])

        return Forecast.from_draws(
            draw,
            self.data,
            label=self.label,
            horizon=horizon,
            n_paths=options.n_paths,
            seed=rng,
            quantity=self.quantity,
            notes=[
                "The paths do not start from the last observed rates: in the first year the "
                f"perturbation has a standard deviation of {spread:.2g}."
            ],
        )

    def summary(self) -> pd.Series:
        """The fit's main figures."""
        figures = {"deviance": round(self.deviance, 2), "dispersion": round(self.dispersion, 3)}
        if self.profile:
            shape = {"a": self.profile.a, "lam": self.profile.lam}
            figures |= {name: round(value, 4) for name, value in shape.items() if value < np.inf}
        more = pd.Series(figures | {"deaths": self.counts}, dtype=object)
        return pd.concat([super().summary(), more]).rename(self.label)

    def _check_fits_rates(self) -> None:
        if self.model.thesis and not self.model.thesis.offset:
            raise MortlibError("Without an offset the model fits deaths, not rates. Use predict().")

    def _future(self, horizon: int) -> IntArray:
        self._check_fits_rates()
        return self.data.years[-1] + 1 + np.arange(horizon)

    def _matrix(self, ages: IntArray | None, years: IntArray) -> FloatArray:
        shape = (self.profile.a, self.profile.lam) if self.profile else (np.nan, np.nan)
        return self._design.matrix(middle_ages(self.data) if ages is None else ages, years, *shape)

    def _inverse_link(self, predictor: FloatArray) -> FloatArray:
        if self.model.link == "logit":
            return expit(predictor)
        thesis = self.model.thesis
        values = np.exp(predictor.clip(*_PREDICTOR_BOUNDS))
        return (
            np.minimum(values, 1) if self.quantity == "q" and thesis and thesis.offset else values
        )


def middle_ages(data: MortalityData) -> FloatArray:
    """The age at which each interval enters the polynomials."""
    return data.ages + (data.widths - 1) / 2


def _axis(name: str, given: ArrayLike) -> IntArray:
    values = np.atleast_1d(given)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise MortlibError(f"{name} is a number or a list of numbers, not {given!r}.")
    return values


def _table(values: FloatArray, ages: IntArray, years: IntArray) -> pd.DataFrame:
    return pd.DataFrame(values.T, pd.Index(ages, name="age"), pd.Index(years, name="year"))
