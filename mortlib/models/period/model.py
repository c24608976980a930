"""The options that every model driven by period indices shares."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_count
from mortlib._core.errors import MortlibError
from mortlib.data import MortalityData
from mortlib.dynamics.random_walk import RandomWalkFit, fit_random_walk
from mortlib.laws import LAW_NAMES

if TYPE_CHECKING:
    from mortlib.models.period.projection import ProjectableFit


@dataclass(frozen=True, kw_only=True)
class PeriodModel(ABC):
    """How a model's period indices move: a random walk whose steps follow ``innovations``.

    Given several laws, each fit takes the best on its own years by ``choose_by``, ``"aic"`` or
    ``"bic"``. ``symmetric`` holds the skewness at zero.

    A random walk keeps a shock for ever. With ``transitory_jumps`` it is Gaussian, and the fit
    decides which years held a shock that passed. The years in ``skip_years`` get no weight at all:
    they, and the steps into and out of them, are treated as missing. Years outside the data are
    ignored, so one model serves every origin of a backtest.
    """

    innovations: str | Sequence[str] = "normal"
    symmetric: bool = False
    choose_by: str = "aic"
    transitory_jumps: bool = False
    skip_years: Sequence[int] = ()

    def __post_init__(self) -> None:
        if isinstance(self.innovations, list | tuple) and self.innovations:
            laws = tuple(check_choice("law", name, LAW_NAMES) for name in self.innovations)
            object.__setattr__(self, "innovations", laws)
        else:
            check_choice("law", self.innovations, LAW_NAMES)
        check_choice("criterion", self.choose_by, ("aic", "bic"))
        if self.transitory_jumps and self.innovations != "normal":
            raise MortlibError(
                'Transitory jumps are added to innovations="normal". For jumps that last, use '
                'innovations="jd" without transitory_jumps.'
            )
        several = isinstance(self.skip_years, Iterable) and not isinstance(self.skip_years, str)
        given: Iterable = self.skip_years if several else [self.skip_years]
        years = {check_count("Each of skip_years", year) for year in given}
        object.__setattr__(self, "skip_years", tuple(sorted(years)))

    @abstractmethod
    def fit(self, data: MortalityData) -> "ProjectableFit":
        """Estimate the model."""

    def _without_skipped(self, data: MortalityData) -> MortalityData:
        skipped = np.isin(data.years, self.skip_years)
        if not skipped.any():
            return data
        frames: dict[str, Any] = {
            name: frame * np.where(skipped, np.nan, 1)
            for name in ("rates", "q", "deaths", "exposures")
            if (frame := getattr(data, name)) is not None
        }
        return replace(data, **frames)

    def _fit_walk(self, period: pd.DataFrame, like: RandomWalkFit | None = None) -> RandomWalkFit:
        """Fit the indices' dynamics; given ``like``, keep its law and start from it."""
        if like is not None:
            return like.refit(period)
        if self.transitory_jumps:
            from mortlib.dynamics.jump_walk import fit_jump_walk

            return fit_jump_walk(period)
        return fit_random_walk(
            period, self.innovations, symmetric=self.symmetric, choose_by=self.choose_by
        )
