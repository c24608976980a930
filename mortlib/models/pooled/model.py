"""The description of the pooled model."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, overload

import numpy as np

from mortlib._core.checks import check_whole
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.populations import Populations, load_many
from mortlib.forecast.long_term import check_long_term_rate
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import Cells
from mortlib.models.pooled.estimate import Estimate
from mortlib.models.pooled.fit import PooledFit
from mortlib.models.pooled.fits import PooledFits
from mortlib.models.pooled.history import History
from mortlib.models.pooled.pool import Pool, recorded_pool

FEWEST_YEARS = 5


@dataclass(frozen=True, kw_only=True)
class Pooled:
    r""":math:`m_{x,t} = e^{\ell_{x,t} + u_{x,t}} (1 + s_{x,t})`: a level, a swing and a shock.

    The swing :math:`u` and the shock :math:`s` pass. :math:`h` years ahead, the level moves by

    .. math:: \ell_{x,t} - \ell_{x,t-1} = -w_h (p_x + d_{x,t} + c_{t-x}) - (1 - w_h) r_x + e_{x,t}.

    Today's improvement rate is that of a pool of reference populations, :math:`p`, plus the
    population's own deviation :math:`d`, which decays, and a cohort effect :math:`c`. Over twenty
    years :math:`w` falls from 1 to 0, and it converges to a long-term rate :math:`r`. The error
    :math:`e` includes an error in the pool's trend, as large as those of the pool's past forecasts.

    A Kalman filter estimates the level, :math:`d` and :math:`c` from the last 50 years, so they
    lean on the pool as far as the population's own deaths are few. Only the pool's trend is
    borrowed, never its level. Future shocks follow precedents in the pool since 1850, with an
    inverse Gaussian severity.

    Any ages will do, single or grouped, with counts or without. Ages from 65 are forecast from
    those ages alone. A fit uses the pool as it stood in the data's last year, and nothing later.

    :param peers: The reference populations, or anything that :func:`load_many` reads. By default
        a recorded summary of 39 populations of the Human Mortality Database. Simulated shocks come
        only from the history of the reference populations.
    :param long_term_rate: The yearly improvement rate in the long run, such as 0.015. It is an
        assumption. By default it is the pool's rate over the last few decades, at ages 20 to 89.
    :param wars: Whether the precedents include countries at war. See ``fit.precedents()``.
    :param shocks: Whether the future holds new shocks. Past ones are cleared either way.
    :param cohorts: Whether each generation has an improvement rate of its own.
    :param sampling_noise: Whether paths include the chance of who dies, on the last exposures.
        Ask for it to compare with observed rates, as in a backtest, and not for a valuation.
    :param as_of: Use the pool as it stood in this year, if the data end later. A fit's ``model``
        has it set, so that fitting that to simulated years cannot read the real ones. In later
        years the population's own surprises revise the pool's improvement rate.

    Examples:
        >>> import mortlib as ml
        >>> fit = Pooled().fit(ml.load("denmark", sex="male", ages=(55, 89)))
        >>> fit.simulate(horizon=20, n_paths=100, seed=1)
        <Forecast by Pooled: 100 paths, ages 55 to 89, 2013 to 2032>
    """

    peers: Any = None
    long_term_rate: float | None = None
    wars: bool = False
    shocks: bool = True
    cohorts: bool = True
    sampling_noise: bool = False
    as_of: int | None = None

    #: Several populations can be fitted in one call, and are then drawn together.
    draws_together: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name in ("wars", "shocks", "cohorts", "sampling_noise"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise MortlibError(f"{name} is True or False, not {getattr(self, name)!r}.")
        object.__setattr__(self, "long_term_rate", check_long_term_rate(self.long_term_rate))
        if self.as_of is not None:
            object.__setattr__(self, "as_of", check_whole("as_of", self.as_of))
        if not isinstance(self.peers, Pool | None):
            peers = self.peers if isinstance(self.peers, Populations) else load_many(self.peers)
            object.__setattr__(self, "peers", History.of(peers).summary())

    @overload
    def fit(self, data: MortalityData) -> PooledFit: ...
    @overload
    def fit(self, data: Populations) -> PooledFits: ...
    def fit(self, data: MortalityData | Populations) -> PooledFit | PooledFits:
        """Fit one population, or several whose paths are then drawn together."""
        several = Populations(data)
        model = replace(self, as_of=min(self.as_of or several.years[-1], several.years[-1]))
        pool = (self.peers or recorded_pool()).until(model.as_of or 0)
        fits = {key: model._fitted(one, pool) for key, one in several.items()}
        for fit in fits.values():
            for caution in fit.cautions:
                warn(caution)
        if isinstance(data, MortalityData):
            return next(iter(fits.values()))
        return PooledFits(fits, model=model, data=several)

    def _fitted(self, data: MortalityData, pool: Pool) -> PooledFit:
        last = int(data.years[-1])
        read = data.select(years=(max(int(data.years[0]), last - settings.WINDOW + 1), last))
        cells = Cells.of(read)
        if (n_years := int(cells.exposures.any(axis=0).sum())) < FEWEST_YEARS:
            raise DataError(
                f"{data.label}: the pooled model needs {FEWEST_YEARS} years of data among the last "
                f"{settings.WINDOW}, and there are {n_years}. Select more years."
            )
        outlook = pool.outlook(data.sex, read.years)
        found = Estimate.of(cells, data.ages, read.years, outlook, self.cohorts)
        return PooledFit(
            model=self, data=data, _pool=pool, _outlook=outlook, _cells=cells, _estimate=found
        )
