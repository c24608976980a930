"""What a fit offers because its forecasts are driven by dynamics: refits and their uncertainty."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.types import Seed
from mortlib.dynamics.base import DynamicsFit
from mortlib.forecast.contract.fit import Fit, Made
from mortlib.forecast.contract.options import Options
from mortlib.models.period.bootstrap import KINDS, Bootstrap, bootstrap


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DrivenFit(Fit[Made], LikelihoodFit):
    """A fit whose indices move by ``walk``."""

    #: The fitted dynamics of the period indices, with its own likelihood.
    walk: DynamicsFit
    notes: tuple[str, ...] = ()

    @property
    def why_unsound(self) -> str:
        """What did not converge or is degenerate, and what to try; empty if the fit is sound."""
        return self._why_not_converged or self.walk._why_not_converged

    def bootstrap(
        self,
        n_refits: int = 200,
        *,
        kind: str | Sequence[str] = "semiparametric",
        seed: Seed = None,
        n_jobs: int = 1,
    ) -> Bootstrap:
        """Refit to resampled data, starting from this fit. Failures are counted and warned of.

        ``"semiparametric"`` draws Poisson deaths around the observed ones, and ``"residual"``
        reshuffles the fit's residuals. Both keep history as it was, and so barely move the period
        dynamics. ``"walk"``, alone or with one of them, refits that to a history drawn from it.
        The result does not depend on ``n_jobs``, the number of processes (-1 for all cores).
        """
        return bootstrap(self, n_refits, _names(kind), seed, n_jobs)

    @abstractmethod
    def _resampler(self, kind: str) -> Any:
        """What redraws this fit's data for a bootstrap of this kind."""

    @property
    def _remedies(self) -> frozenset[str]:
        return super()._remedies | {"skip_years", "uncertainty"}

    def _named_uncertainty(self, wanted: Any) -> Bootstrap | tuple[str, ...]:
        if isinstance(wanted, Bootstrap):
            if wanted.original.walk is not self.walk:
                raise MortlibError("These refits are of another fit. Call bootstrap() on this one.")
            return wanted
        names = [check_choice("uncertainty", name, ("drift", *KINDS)) for name in _names(wanted)]
        if "drift" in names and "walk" in names:
            raise MortlibError('"walk" includes the uncertainty of the drift: leave out "drift".')
        return tuple(names)

    def _drift_and_refits(
        self, options: Options, rng: np.random.Generator
    ) -> tuple[bool, Bootstrap | None]:
        """Whether each path draws a drift, and the refits that the paths share."""
        if isinstance(wanted := options.uncertainty, Bootstrap):
            return False, wanted
        names = ("drift",) if wanted is True else wanted or ()
        if "drift" in names:  # a dynamics without it refuses here, and not when paths are drawn
            self.walk.drift_errors(1, 1, np.random.default_rng(0))
        kinds = [name for name in names if name != "drift"]
        refits = bootstrap(self, options.n_refits, kinds, rng, options.n_jobs) if kinds else None
        return "drift" in names, refits


def shares_of(paths: range, n_paths: int, n_fits: int) -> list[tuple[int, int]]:
    """Which fits draw these of all the paths, in order, and how many each draws."""
    owners, counts = np.unique(np.array(paths) * n_fits // n_paths, return_counts=True)
    return list(zip(owners.tolist(), counts.tolist(), strict=True))


def _names(given: object) -> list:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]
