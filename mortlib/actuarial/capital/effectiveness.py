"""How much of a fund's risk its hedges remove, what is left, and the notionals that do best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.capital.hedged_valuation import HedgedValuation
from mortlib.actuarial.capital.one_year import Capital
from mortlib.actuarial.capital.outcomes import (
    ROUNDING,
    Hedge,
    Outcomes,
    best_notionals,
    index_hedges,
    share_swapped,
)
from mortlib.actuarial.engine.arguments import check_numbers

_PARTS = ("population basis risk", "idiosyncratic risk", "mismatch of ages and terms")
_FUTURES_FOR_EACH_NOTIONAL = 20
_RESAMPLES = 100


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Effectiveness:
    """What :func:`hedge_effectiveness` found. Losses are in money, measured from the mean."""

    #: The hedges, with the notionals that were measured. ``Position(fund, hedges)`` holds them.
    hedges: tuple[Hedge, ...]
    level: float
    #: The share of the unhedged liability's variance that the hedges remove.
    variance_reduction: float
    #: The loss at ``level`` without the hedges, and with them.
    unhedged_loss: float
    hedged_loss: float
    #: The Monte Carlo standard errors of ``variance_reduction`` and ``loss_reduction``.
    errors: tuple[float, float]
    #: The variance that is left, by its cause, as shares of the unhedged variance.
    remaining: pd.Series
    _idiosyncratic_share: float

    @property
    def loss_reduction(self) -> float:
        """The share of the unhedged loss at ``level`` that the hedges remove."""
        return 1 - self.hedged_loss / self.unhedged_loss

    @property
    def notionals(self) -> pd.Series:
        """The notional of each hedge on an index."""
        hedges = index_hedges(self.hedges)
        return pd.Series(
            [one.notional for one in hedges], list(map(str, hedges)), float, "notional"
        )

    def summary(self) -> pd.Series:
        """The reductions, and the shares of the unhedged variance that are left."""
        removed = {"variance removed": self.variance_reduction, "loss removed": self.loss_reduction}
        return pd.Series(removed | dict(self.remaining), name="effectiveness")

    def by_size(self, multiples: Sequence[float]) -> pd.DataFrame:
        """Shares of the unhedged variance, for funds with so many times as many like members.

        Idiosyncratic variance per member falls in proportion to their number, and nothing else
        changes.
        """
        sizes = np.ravel(check_numbers("multiples", multiples, "above 0, such as 10", 1e-12))
        if not self._idiosyncratic_share:
            raise MortlibError(
                "A fund's size matters through who dies, which these paths leave out. Value the "
                "position with idiosyncratic_risk=True."
            )
        left = pd.DataFrame([self.remaining] * len(sizes), pd.Index(sizes, name="multiple"))
        left[_PARTS[1]] /= sizes
        left = left.div(1 + self._idiosyncratic_share * (1 / sizes - 1), axis=0)
        return pd.concat([(1 - left.sum(axis=1)).rename("variance removed"), left], axis=1)

    def __repr__(self) -> str:
        return (
            f"<Effectiveness: removes {self.variance_reduction:.1%} ± {self.errors[0]:.1%} of the "
            f"variance, and {self.loss_reduction:.1%} ± {self.errors[1]:.1%} of the loss at "
            f"{self.level:.1%}>"
        )


def hedge_effectiveness(
    result: HedgedValuation | Capital,
    *,
    optimize: bool = False,
    allow_short: bool = False,
    level: float | None = None,
) -> Effectiveness:
    r"""The share :math:`1 - \operatorname{Var}(V - H) / \operatorname{Var}(V)` of risk removed.

    :math:`V` is the liability and :math:`H` what the hedges pay. ``result`` comes from
    :meth:`Position.value`, for the risk in run-off, or from :func:`one_year_var` of a position, for
    that of one year. The loss is that at ``level``: by default one in 200, or the capital's level.

    With ``optimize``, half of the paths choose the notionals that minimize the variance, and the
    other half measure them. No notional is negative, unless ``allow_short``. The share of an
    :class:`IndemnitySwap` stays as it is.

    What is left has three causes. *Idiosyncratic risk* is who happens to die. *Population basis
    risk* is what the best notionals leave, over what they would leave if the contracts followed the
    fund's own population; it includes any uncertainty in the fund's ``adjustment``. The rest is the
    *mismatch of ages and terms*, which includes that of notionals that are not the best.

    >>> import pandas as pd
    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 89))
    >>> forecast = ml.CBD().fit(data).simulate(45, 2000, seed=1)
    >>> fund = ml.Portfolio(pd.DataFrame({"age": [70], "sex": ["male"], "amount": [1]}))
    >>> position = ml.Position(fund, [ml.QForward(age=80, term=10)])
    >>> found = hedge_effectiveness(position.value(forecast, 0.02), optimize=True)
    >>> round(found.variance_reduction, 1)
    0.8
    """
    outcomes, level = _checked(result, optimize, allow_short, level)
    everything = np.ones(len(outcomes.futures), dtype=bool)
    chosen_on = outcomes.futures % 2 == 0 if optimize else everything
    measured = ~chosen_on if optimize else everything
    retained = max(1 - share_swapped(outcomes.hedges), 0.0)
    systematic = retained * outcomes.systematic
    notionals = np.array([one.notional for one in index_hedges(outcomes.hedges)], dtype=float)
    short = allow_short or (not optimize and bool((notionals < 0).any()))
    best, best_on_own = (
        best_notionals(systematic[chosen_on], units[chosen_on], allow_short=short)
        for units in (outcomes.on_index, outcomes.on_own)
    )
    notionals = best if optimize else notionals

    def variance(values: FloatArray) -> float:
        return float(values[measured].var())

    basis = variance(systematic - outcomes.on_index @ best)
    basis = max(basis - variance(systematic - outcomes.on_own @ best_on_own), 0.0)
    parts = np.array(
        [
            basis + variance(retained * outcomes.level),
            variance(retained * outcomes.idiosyncratic),
            max(variance(systematic - outcomes.on_index @ notionals) - basis, 0.0),
        ]
    )
    before = outcomes.liability[measured]
    after = retained * before - outcomes.on_index[measured] @ notionals
    left, losses = after.var() / before.var(), [_loss(one, level) for one in (before, after)]
    sized = iter(notionals.tolist())
    return Effectiveness(
        hedges=tuple(
            replace(one, notional=next(sized)) if index_hedges([one]) else one
            for one in outcomes.hedges
        ),
        level=level,
        variance_reduction=float(1 - left),
        unhedged_loss=losses[0],
        hedged_loss=losses[1],
        errors=_errors(before, after, level),
        # The causes are independent, so their variances miss the total only by sampling error.
        remaining=pd.Series(parts * left / (parts.sum() or 1), _PARTS, name="remaining"),
        _idiosyncratic_share=min(variance(outcomes.idiosyncratic) / before.var(), 1.0),
    )


def _checked(
    result: HedgedValuation | Capital, optimize: bool, allow_short: bool, level: float | None
) -> tuple[Outcomes, float]:
    if not isinstance(result, HedgedValuation | Capital):
        raise MortlibError(
            "Give the result of position.value(forecast, discount), or of one_year_var for a "
            f"position, not {type(result).__name__}."
        )
    if allow_short and not optimize:
        raise MortlibError("allow_short is about choosing notionals, so it needs optimize=True.")
    run_off = isinstance(result, HedgedValuation)
    outcomes = result._outcomes if run_off else Outcomes.over_one_year(result)  # type: ignore[union-attr, arg-type]
    level = getattr(result, "level", 0.995) if level is None else level
    check_numbers("level", level, "a probability such as 0.995", 0.5, 1 - 1e-12)
    liability, count = outcomes.liability, len(np.unique(outcomes.futures))
    if liability.std() <= ROUNDING * abs(liability.mean()):
        raise MortlibError(
            "The liability is the same on every path, so there is no risk to remove. Value the "
            "position on the result of simulate()."
        )
    hedges = outcomes.on_index.shape[1]
    if optimize and count < (needed := 2 * _FUTURES_FOR_EACH_NOTIONAL * max(hedges, 1)):
        raise MortlibError(
            f"To choose the notionals on half of the paths and measure them on the rest takes at "
            f"least {needed}, and there are {count}. Raise {'n_paths' if run_off else 'n_refits'}."
        )
    if (measured := len(liability) // (1 + optimize)) * (1 - level) < 0.999:
        warn(
            f"{measured:,} paths are too few to measure a {level:.2%} quantile, so both losses are "
            "too low. Raise n_paths."
        )
    if hedges and count < len(liability) / 2:
        warn(
            f"The {len(liability):,} paths share {count:,} refits, chosen for the risk of the fund "
            "and not for what a hedge leaves. The effectiveness is much rougher than its errors "
            "say. Leave out n_refits, to refit on every path."
        )
    return outcomes, float(level)


def _loss(values: FloatArray, level: float) -> float:
    return float(np.quantile(values, level) - values.mean())


def _errors(before: FloatArray, after: FloatArray, level: float) -> tuple[float, float]:
    """By resampling the paths. The seed is fixed, so that the same paths give the same errors."""
    rng, ratios = np.random.default_rng(0), []
    for _ in range(_RESAMPLES):
        rows = rng.integers(len(before), size=len(before))
        old, new = before[rows], after[rows]
        if old.var() and _loss(old, level):
            ratios.append((new.var() / old.var(), _loss(new, level) / _loss(old, level)))
    variance, loss = np.std(ratios, axis=0)
    return float(variance), float(loss)
