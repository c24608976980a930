"""The model's description, and how it is fitted."""

from dataclasses import dataclass

import numpy as np

from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray
from mortlib.data import MortalityData
from mortlib.data.smoothed import warn_of_moving_average
from mortlib.models.glm.cells import Cells, life_table_counts, observed_counts
from mortlib.models.glm.design import Design
from mortlib.models.glm.estimation import estimate
from mortlib.models.glm.fit import RHHFit, middle_ages
from mortlib.models.glm.options import RHHOptions, Thesis

_THESIS_SPEEDS = np.setdiff1d(np.arange(-20.0, 51), [0])
_THESIS_LAMS = np.array([-15.0, -10, -5, -1, 1, 5, 10, 15])
_LAMS = np.concatenate([[1], 1 + np.geomspace(0.01, 99, 19)])
# A process faster than this is at its long-run law from the second year on.
_FASTEST = 3.0
_LARGEST_EXPONENT = 300


@dataclass(frozen=True, kw_only=True)
class RHH(RHHOptions):
    r"""The GLM of Renshaw, Haberman and Hatzopoulos, with an optional perturbation :math:`Y_t`:

    .. math:: \log m_{x,t} = \sum_{j=0}^{s} \beta_j L_j(x') + \sum_{i=1}^{r} \alpha_i t'^i
        + \sum_{(i,j)} \gamma_{ij} L_j(x')\,t'^i + \log E\,e^{Y_t}.

    The :math:`L_j` are Legendre polynomials, and primes mark age and year scaled to [-1, 1].

    Args:
        age_order: :math:`s`.
        time_order: :math:`r`.
        interactions: The pairs :math:`(i, j)`: a power of time and an order in age.
        perturbation: What drives the Ornstein-Uhlenbeck process :math:`Y`: ``"brownian"``,
            ``"gamma"``, ``"inverse-gaussian"``, or a number :math:`\alpha` from 0 to below 1, for
            the tempered stable subordinator. See :func:`~mortlib.models.glm.covariate`.
        level: Whether :math:`Y` reverts to a fitted level :math:`b`, or to 0.
        a: The speed of reversion, per year: a number, a grid to search, or None for the default.
        lam: Likewise :math:`\lambda \ge 1`, the rate at which large jumps become rare.
        link: ``"log"`` for Poisson deaths, or ``"logit"`` (of :math:`q`) for binomial ones.
        counts: ``"observed"`` or ``"life-table"``. By default observed, if the data have them.
        overdispersion: Whether to estimate the dispersion, which by default is done.
        thesis: Use the conventions of :class:`Thesis`, which also change the last two defaults.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="female", ages=(60, 89))
        >>> fit = ml.RHH(perturbation="gamma").fit(data)
        >>> fit.aic < ml.RHH().fit(data).aic
        True
    """

    def fit(self, data: MortalityData) -> RHHFit:
        """Maximize the likelihood; over ``a`` and ``lam`` on a grid, then between its points."""
        if not isinstance(data, MortalityData):
            raise MortlibError(f"Fit RHH to what ml.load returns, not to a {type(data).__name__}.")
        if data.open_age is not None:
            raise DataError(
                f"A polynomial in age has no place for the open group {data.open_age}+ of "
                f"{data.label}. Select closed ages, such as ages=(60, 89)."
            )
        observed = data.has_counts and not self.thesis
        counts = self.counts or ("observed" if observed else "life-table")
        design, cells = self._design(data), self._cells(data, counts)
        _check_size(design, cells, data)
        speeds, lams = self._grids(data)
        if (
            self.thesis
            and np.abs(np.outer(speeds, design.clock(data.years))).max() > _LARGEST_EXPONENT
        ):
            raise MortlibError(f"On scaled time, a must lie within ±{_LARGEST_EXPONENT}.")
        if self.perturbation is not None:
            warn_of_moving_average(data)
        return estimate(self, data, counts, design, cells, speeds, lams)

    def _design(self, data: MortalityData) -> Design:
        scale, ages = self.thesis or Thesis(), middle_ages(data)
        in_age = [(0, j) for j in range(self.age_order + 1)]
        in_time = [(i, 0) for i in range(1, self.time_order + 1)]
        first_year, oldest = scale.first_year or int(data.years[0]), scale.oldest_age or ages[-1]
        if first_year > data.years[0] or oldest < ages[-1]:
            raise MortlibError("A Thesis's first_year and oldest_age must enclose the fitted data.")
        return Design(
            terms=(*in_age, *in_time, *self.interactions),
            age_ends=(ages[0], oldest),
            year_ends=(first_year, int(data.years[-1]) + scale.horizon),
            driver=self.perturbation,
            level=self.level,
            scaled_clock=self.thesis is not None,
        )

    def _cells(self, data: MortalityData, counts: str) -> Cells:
        binomial = self.link == "logit"
        if counts == "observed":
            deaths, exposures = observed_counts(data, binomial)
        else:
            deaths, exposures = life_table_counts(data, binomial or self.thesis is not None)
        present = (deaths >= 0) & (exposures > 0)
        if self.thesis and not self.thesis.offset:
            exposures = np.ones_like(exposures)
        deaths, exposures = (np.where(present, v, 0).T.ravel() for v in (deaths, exposures))
        return Cells(deaths, exposures, binomial)

    def _grids(self, data: MortalityData) -> tuple[FloatArray, FloatArray]:
        # Much slower than the length of the data, a process is one more power of time.
        speeds, lams = np.geomspace(0.25 / len(data.years), _FASTEST, 25), _LAMS
        if self.thesis:
            speeds, lams = _THESIS_SPEEDS, _THESIS_LAMS
        if self.perturbation in (None, "brownian"):
            lams = np.array([np.inf])
        return (
            speeds if self.a is None else np.array(self.a, dtype=float, ndmin=1),
            lams if self.lam is None else np.array(self.lam, dtype=float, ndmin=1),
        )


def _check_size(design: Design, cells: Cells, data: MortalityData) -> None:
    present = cells.exposures.reshape(len(data.years), -1) > 0
    power, order = np.max(design.terms, axis=0)
    years_needed = power + 1 + len(design.names) - len(design.terms)
    ages, years = present.any(axis=0).sum(), present.any(axis=1).sum()
    if ages <= order or years < years_needed or cells.count <= len(design.names) + 2:
        raise DataError(
            f"This model needs at least {order + 1} ages, {years_needed} years and "
            f"{len(design.names) + 3} cells, and {data.label} has {ages}, {years} and "
            f"{cells.count}. Select more data, or lower the orders."
        )
    if not cells.deaths.any():
        raise DataError(f"{data.label} has no deaths at these ages and years. Select others.")
