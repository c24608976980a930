"""One-in-200 losses on three contracts, from a model and from Solvency II's standard shocks.

A model's loss runs over the whole contract. Solvency II's one-in-200 loss is over one year.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.types import FloatArray
from mortlib.actuarial.contracts.present_values import Shock, annuity_due, term_insurance
from mortlib.forecast import Forecast
from mortlib.models.apc.fit import APCFit
from mortlib.models.period.bootstrap import Bootstrap
from mortlib.models.period.projection import ProjectableFit

ANNUITY, LONG_COVER, SHORT_COVER = "annuity", "10-year cover", "1-year cover"
COVER_TERM = 10

#: Articles 138, 137 and 143 of Delegated Regulation (EU) 2015/35.
STANDARD_SHOCKS = {
    "rates down 20%": Shock(factor=0.8),
    "rates up 15%": Shock(factor=1.15),
    "1.5 per thousand for a year": Shock(first_year=0.0015),
}
# One year is cheap to simulate, and it is where a tail quantile needs the most paths.
_MORE_PATHS_FOR_ONE_YEAR = 10


@dataclass(frozen=True, kw_only=True)
class Contracts:
    """An annuity paid up to the end of the fitted ages, and term insurance for ten years and one.

    Each is held by so many lives that only the death rates are uncertain.
    """

    annuity_age: int = 65
    cover_age: int = 60
    discount: float = 0.02

    def losses(self, fit: ProjectableFit, n_paths: int, seed: int, **options: Any) -> pd.Series:
        """How far the 99.5% quantile of each value lies above its median, as a share of that.

        ``options`` go to ``simulate``.
        """
        losses = {}
        for name, (forecast, value) in self._valuations(fit, n_paths, seed, options).items():
            median, extreme = np.quantile(value(forecast), [0.5, 0.995])
            losses[name] = extreme / median - 1
        return pd.Series(losses)

    def standard_losses(self, fit: ProjectableFit, seed: int) -> pd.DataFrame:
        """The rise in each median value under each standard shock; missing where it is a gain."""
        losses = pd.DataFrame(
            {
                contract: {
                    name: np.median(value(forecast, shock=shock)) / np.median(value(forecast)) - 1
                    for name, shock in STANDARD_SHOCKS.items()
                }
                for contract, (forecast, value) in self._valuations(fit, 200, seed, {}).items()
            }
        )
        return losses.where(losses > 0)

    def _valuations(
        self, fit: ProjectableFit, n_paths: int, seed: int, options: dict[str, Any]
    ) -> dict[str, tuple[Forecast, Callable[..., FloatArray]]]:
        fit, options = _smooth(fit), {"jump_off": "observed"} | options
        if isinstance(refits := options.get("uncertainty"), Bootstrap):
            options["uncertainty"] = replace(refits, fits=tuple(map(_smooth, refits.fits)))
        years_of_pension = int(fit.data.ages[-1]) + 1 - self.annuity_age
        decades = fit.simulate(max(years_of_pension, COVER_TERM), n_paths, seed, **options)
        one_year = fit.simulate(1, _MORE_PATHS_FOR_ONE_YEAR * n_paths, seed, **options)
        pension = partial(annuity_due, age=self.annuity_age, discount=self.discount)
        cover = partial(term_insurance, age=self.cover_age, discount=self.discount)
        return {
            ANNUITY: (decades, partial(pension, term=years_of_pension + 1)),
            LONG_COVER: (decades, partial(cover, term=COVER_TERM)),
            SHORT_COVER: (one_year, partial(cover, term=1)),
        }


def _smooth(fit: ProjectableFit) -> ProjectableFit:
    """A book spreads over ages, so the noise of a single cell is no risk to it."""
    return fit.without_cell_errors() if isinstance(fit, APCFit) else fit
