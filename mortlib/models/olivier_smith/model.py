"""The three models: their description, and how they are fitted."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.likelihood import LikelihoodFit
from mortlib._core.warn import warn
from mortlib.data import MortalityData
from mortlib.data.smoothed import warn_of_moving_average
from mortlib.laws.copulas.correlations import PATTERNS
from mortlib.laws.copulas.law import FAMILIES, METHODS, fit_copula
from mortlib.laws.tweedie import Tweedie, fit_tweedie, tweedie_power
from mortlib.models.olivier_smith.fit import OlivierSmithFit
from mortlib.models.olivier_smith.observed import ZERO_RULES, observed_shocks

# Beyond this the marginal's probability underflows.
_LARGEST_SCORE = 30.0


@dataclass(frozen=True, kw_only=True)
class OlivierSmith:
    r"""Each year, every forward survival probability :math:`p` becomes :math:`p^{bZ}`.

    The shock :math:`Z` has mean one, and :math:`b` keeps each cohort's survival a martingale.

    Args:
        shocks: The Tweedie law of :math:`Z`: ``"gamma"``, ``"normal"``, ``"poisson"``,
            ``"compound-poisson"``, ``"inverse-gaussian"``, or its power.
        copula: None gives all ages one shock. With ``"gaussian"``, ``"t"`` or ``"independent"``
            each age has its own shock and variance.
        pattern: The copula's correlations: ``"minimum"`` or ``"unstructured"``.
        method: ``"likelihood"`` (inference for margins) or ``"kendall"``.
        volatility: The size of simulated shocks. ``"observed"`` takes the fitted laws as they
            are, and so treats temporary noise as permanent. ``"lasting"`` scales their variances to
            the ten-year changes of average mortality. A number is the standard deviation wanted
            for the shock averaged over ages.
        trend: Whether today's forward rates continue the past improvement, or repeat the latest
            year.
        zeros: The rule for zero rates, as in :func:`observed_shocks`.

    Examples:
        >>> import mortlib as ml
        >>> data = ml.load("denmark", sex="female", ages=(60, 95))
        >>> fit = ml.OlivierSmith(copula="gaussian").fit(data)
        >>> fit.aic < ml.OlivierSmith(copula="independent").fit(data).aic
        True
        >>> fit.simulate(horizon=10, n_paths=200, seed=1).q.shape
        (200, 36, 10)
    """

    shocks: str | float = "gamma"
    copula: str | None = None
    pattern: str = "minimum"
    method: str = "likelihood"
    volatility: str | float = "lasting"
    trend: bool = True
    zeros: str = "half"

    def __post_init__(self) -> None:
        law = Tweedie(tweedie_power(self.shocks), 1.0, 1.0)
        if self.copula is not None:
            check_choice("copula", self.copula, (*FAMILIES, "independent"))
            if not law.continuous:
                raise MortlibError(
                    f"A copula needs continuous shocks, and {law.name} shocks have atoms. "
                    "Choose gamma, normal or inverse-gaussian."
                )
        check_choice("pattern", self.pattern, PATTERNS)
        check_choice("method", self.method, METHODS)
        check_choice("rule for zeros", self.zeros, ZERO_RULES)
        if self.trend not in (True, False):
            raise MortlibError(f"trend must be True or False, not {self.trend!r}.")
        if not isinstance(self.volatility, Real):
            check_choice("volatility", self.volatility, ("lasting", "observed"))
        elif not 0 < float(self.volatility) < 1:
            raise MortlibError(
                f"A volatility lies between 0 and 1 (0.02 for 2% a year), not {self.volatility}."
            )

    def fit(self, data: MortalityData) -> OlivierSmithFit:
        """Fit the marginals to the observed shocks, and then the copula.

        Without a copula one law is fitted to all the shocks, as if they were independent.
        """
        observed = observed_shocks(data, zeros=self.zeros)
        notes = [*observed.notes, *warn_of_moving_average(data)]
        if data.graduated:
            notes.append(
                f"The rates of {data.label} are graduated: smoothing shrinks their shocks and ties "
                "neighbouring ages together. Prefer raw rates."
            )
            warn(notes[-1])
        table = observed.table
        if (still := table.std(axis=1) < 1e-6).any():
            raise DataError(
                f"{data.label} has no shocks at age {still.idxmax()}: its rate follows a smooth "
                "trend. Use raw rates, or leave that age out."
            )
        samples = [table.to_numpy()] if self.copula is None else list(table.to_numpy())
        margins = [fit_tweedie(sample, self.shocks) for sample in samples]
        laws = [margin.law for margin in margins] * (len(table) // len(margins))
        dependence = None
        if self.copula in FAMILIES:
            complete = observed.complete()
            if left_out := table.notna().any().sum() - complete.shape[1]:
                notes.append(f"The copula leaves out years that lack some ages ({left_out}).")
            scores = [
                law.normal_scores(row) for law, row in zip(laws, complete.values, strict=True)
            ]
            dependence = fit_copula(
                np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE).T,
                self.copula,
                pattern=self.pattern,
                method=self.method,
            )
        parts: list[LikelihoodFit] = [*margins, *([dependence] if dependence else [])]
        joined = dependence.label if dependence else self.copula
        return OlivierSmithFit(
            model=self,
            data=observed.data,
            observed=observed,
            marginals=pd.Series(laws, index=table.index, name="law"),
            dependence=dependence,
            notes=tuple(notes),
            label=f"Olivier-Smith, {laws[0].name} shocks, {joined or 'common to all ages'}",
            loglik=sum(part.loglik for part in parts),
            n_params=sum(part.n_params for part in parts),
            n_obs=int(table.count().sum()),
            converged=all(part.converged for part in parts),
            degenerate=any(part.degenerate for part in parts),
            message=parts[-1].message,
        )
