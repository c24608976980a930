"""The description of the pooled model."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, overload

import numpy as np

from mortlib._core.checks import check_whole
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.populations import Populations, load_many
from mortlib.models.pooled import settings
from mortlib.models.pooled.ages import Cells
from mortlib.models.pooled.fit import PooledFit, PooledFits
from mortlib.models.pooled.history import History
from mortlib.models.pooled.pool import Pool, recorded_pool
from mortlib.models.pooled.state import estimate

FEWEST_YEARS = 5


@dataclass(frozen=True, kw_only=True)
class Pooled:
    r""":math:`m_{x,t} = e^{\ell_{x,t} + u_{x,t}} (1 + s_{x,t})`: a level, a swing and a shock.

    The swing :math:`u` and the shock :math:`s` pass. The level moves by

    .. math:: \ell_{x,t} - \ell_{x,t-1} = p_{x,t} + d_{x,t} + w_x c_{t-x} + \epsilon_{x,t},

    the pool's pace, a pace of its own that fades, the pace of its cohort, and a lasting step.
    Above age 75 it is also drawn to the pool's level. A Kalman filter estimates all these from the
    last 50 years, so they lean on the pool as far as the population's own deaths are few. Future
    shocks follow precedents in the pool since 1850, with an inverse Gaussian severity.

    Any ages will do, single or grouped, with counts or without. A fit uses the pool as it stood in
    the data's last year, and nothing later.

    :param peers: Populations to learn from, or anything that :func:`load_many` reads. By default
        a recorded summary of 35 HMD populations. Peers teach no shock that they have not seen.
    :param wars: Whether the precedents include countries at war. See ``fit.precedents()``.
    :param shocks: Whether the future holds new shocks. Past ones are cleared either way.
    :param cohorts: Whether generations have a pace of their own.
    :param sampling_noise: Whether paths include the chance of who dies, on the last exposures.
        Ask for it to compare with observed rates, as in a backtest, and not for a valuation.
    :param as_of: Use the pool as it stood in this year, if the data end later. A fit's ``model``
        has it set, so that fitting that to simulated years cannot read the real ones.

    Examples:
        >>> import mortlib as ml
        >>> fit = Pooled().fit(ml.load("denmark", sex="male", ages=(55, 89)))
        >>> fit.simulate(horizon=20, n_paths=100, seed=1)
        <Forecast by Pooled: 100 paths, ages 55 to 89, 2013 to 2032>
    """

    peers: Any = None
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
        if (found := int(cells.exposures.any(axis=0).sum())) < FEWEST_YEARS:
            raise DataError(
                f"{data.label}: the pooled model needs {FEWEST_YEARS} years of data among the last "
                f"{settings.WINDOW}, and there are {found}. Select more years."
            )
        outlook = pool.outlook(data.sex, read.years)
        state = estimate(cells, read.years, outlook, self.cohorts)
        return PooledFit(
            model=self, data=data, _pool=pool, _outlook=outlook, _cells=cells, _state=state
        )
