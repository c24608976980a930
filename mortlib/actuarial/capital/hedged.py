"""A fund together with its hedges: its value, its cash flows and the price of the hedges."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.capital.hedged_valuation import HedgedValuation, twins, unit_values
from mortlib.actuarial.capital.indemnity import IndemnitySwap
from mortlib.actuarial.capital.one_year import Capital
from mortlib.actuarial.capital.outcomes import (
    Hedge,
    Outcomes,
    check_hedges,
    index_hedges,
    share_swapped,
)
from mortlib.actuarial.capital.risk_margin import cost_of_holding
from mortlib.actuarial.contracts.hedges import IndexHedge
from mortlib.actuarial.contracts.legs import Leg, key_of, legs_of
from mortlib.actuarial.engine.bases import Basis
from mortlib.actuarial.engine.yields import Discount
from mortlib.actuarial.funds.adjustment import Adjustment
from mortlib.actuarial.funds.portfolio import Portfolio
from mortlib.forecast import Forecast
from mortlib.forecast.together import simulated_together


class Position:
    """A fund and its ``hedges``. :func:`one_year_var` takes it in place of the fund.

    A hedge is a :class:`QForward`, :class:`SurvivorForward`, :class:`LongevitySwap`,
    :class:`LongevityBond` or :class:`IndemnitySwap`. The methods take the options of
    :meth:`Portfolio.value`. There ``population`` names the fund's population, which a hedge
    follows unless it names another. The hedges read ``basis`` too, unless the fund is valued on a
    table of its own: then give the national forecasts as ``index``.

    >>> import pandas as pd
    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 89))
    >>> forecast = ml.CBD().fit(data).simulate(45, 1000, seed=1)
    >>> fund = ml.Portfolio(pd.DataFrame({"age": [70], "sex": ["male"], "amount": [1]}))
    >>> result = ml.Position(fund, [ml.LongevitySwap(age=70, term=25)]).value(forecast, 0.02)
    >>> round(float(result.total.std() / result.unhedged.total.std()), 2)
    0.22
    """

    def __init__(self, fund: Portfolio, hedges: Hedge | Iterable[Hedge]) -> None:
        if not isinstance(fund, Portfolio):
            raise MortlibError(f"fund is a Portfolio, as in ml.Portfolio(table), not {fund!r}.")
        self.fund = fund
        self.hedges = check_hedges(hedges)
        #: The share of the fund's own payments that no indemnity swap covers.
        self.retained = max(1 - share_swapped(self.hedges), 0.0)

    def __repr__(self) -> str:
        return "\n- ".join([f"<Position: {len(self.fund):,} members>", *map(str, self.hedges)])

    def value(
        self, basis: Basis, discount: Discount, *, index: Basis | None = None, **options: Any
    ) -> HedgedValuation:
        """The fund's liability less what its hedges pay, on each path."""
        index = _index(basis, index, options)
        unhedged = self.fund.value(basis, discount, **options)

        @cache
        def systematic() -> Any:
            sure = _without_uncertainty(options.get("adjustment"))
            if sure is options.get("adjustment"):
                return unhedged.total - unhedged._chance
            kept = {name: options[name] for name in options.keys() - _DRAWS}
            return self.fund.value(basis, discount, **kept | {"adjustment": sure}).total

        return HedgedValuation(
            unhedged=unhedged,
            _hedges=self.hedges,
            _index=index,
            _population=options.get("population"),
            _systematic=systematic,
        )

    def cash_flows(
        self, basis: Basis, *, discount: Discount = 0.0, index: Basis | None = None, **options: Any
    ) -> pd.DataFrame:
        """What the fund pays each year, less what its hedges pay it: paths by years.

        With ``discount`` each payment is discounted to the valuation date.
        """
        flows = self.fund.cash_flows(basis, discount=discount, **options)
        legs = self._legs(basis, discount, index, options, flows)
        tables = [flows, *(-leg.cash_flows(discount) for leg in legs)]
        years = pd.RangeIndex(
            flows.columns[0], 1 + max(year for one in tables for year in one), name="year"
        )
        net = sum(one.reindex(columns=years, fill_value=0.0).to_numpy() for one in tables)
        return pd.DataFrame(net, columns=years).rename_axis("path")

    def priced(
        self,
        basis: Basis,
        discount: Discount,
        *,
        price_of_risk: float = 0.0,
        df: float | None = None,
        capital: Capital | None = None,
        cost_of_capital: float | None = None,
        index: Basis | None = None,
        **options: Any,
    ) -> Self:
        """The same position, with every fixed leg at the best estimate plus a risk premium.

        With ``price_of_risk``, each fixed payment is the mean of the floating one under
        :func:`wang_transform`. With ``capital``, the result of :func:`one_year_var` for these
        hedges, the premium is what the seller's capital costs at ``cost_of_capital`` a year (6% by
        default). The seller holds the one-year value-at-risk of all the hedges together. It is
        shared among them by their covariances with the total, and each share runs off with that
        hedge's expected floating payments. With neither, there is no premium.
        """
        if capital is None and cost_of_capital is not None:
            raise MortlibError(
                "A cost of capital needs the capital too: give capital=ml.one_year_var(model, "
                "data, position, discount)."
            )
        if capital is not None and (price_of_risk or df):
            raise MortlibError("Give price_of_risk or capital, not both: each is a whole premium.")
        legs = self._legs(basis, discount, index, options)
        legs = [leg.loaded(price_of_risk, df) for leg in legs]
        if capital is not None:
            rate = 0.06 if cost_of_capital is None else cost_of_capital
            held = Outcomes.over_one_year(capital).sellers_capital(self.hedges, capital.level)
            legs = [
                leg.charged(
                    share * cost_of_holding(leg.run_off(discount), discount, rate), discount
                )
                for leg, share in zip(legs, held, strict=True)
            ]
        pairs = zip(self.hedges, legs, strict=True)
        return type(self)(self.fund, [hedge._struck(leg) for hedge, leg in pairs])

    def _legs(
        self,
        basis: Basis,
        discount: Discount,
        index: Basis | None,
        options: Mapping[str, Any],
        flows: Any = None,
    ) -> list[Leg]:
        """Each hedge's payments. The fund's discounted ``flows`` are found only if needed."""
        signature(self.fund.cash_flows).bind(basis, **options)
        index, year = _index(basis, index, options), options.get("year")
        if flows is None and (year is None or len(index_hedges(self.hedges)) < len(self.hedges)):
            flows = self.fund.cash_flows(basis, discount=discount, **options)
        year, population = year or int(flows.columns[0]), options.get("population")
        others = iter(legs_of(index_hedges(self.hedges), index, year, population))
        return [
            one._leg(flows, discount) if isinstance(one, IndemnitySwap) else next(others)
            for one in self.hedges
        ]

    def _needs(self, data: Mapping, population: str | None, year: int) -> tuple[list, int]:
        """For ``one_year_var``: the keys that the hedges read, and for how many years."""
        hedges = index_hedges(self.hedges)
        keys = [key_of(one, data, population) for one in hedges + twins(hedges, data, population)]
        ends = [(one.start or year) + one.term for one in hedges]
        return list(dict.fromkeys(keys)), max([year, *ends]) - year

    def _valuer(
        self,
        central: Mapping[Any, Forecast],
        discount: Discount,
        year: int,
        population: str | None,
        best_estimate: float,
    ) -> Callable[[Mapping[Any, Forecast]], FloatArray]:
        """For ``one_year_var``: on each path, what the hedges are worth, and ``Outcomes``' columns.

        Hedges without a fixed leg are struck on the central forecast.
        """
        hedges = index_hedges(self.hedges)
        both = hedges + twins(hedges, central, population)
        legs = legs_of(both, central, year, population)
        struck = [one._struck(leg) for one, leg in zip(both, legs, strict=True)]
        certain = sum(
            one.share * (best_estimate - one._fixed_value(best_estimate, discount, year))
            for one in self.hedges
            if isinstance(one, IndemnitySwap)
        )
        return partial(_one_year_values, struck, certain, discount, year, population)


# The options of a valuation that only serve to draw who dies.
_DRAWS = {"chance", "idiosyncratic_risk", "n_paths", "seed"}


def _index(basis: Basis, index: Basis | None, options: Mapping[str, Any]) -> Basis:
    """The mortality that the hedges read."""
    if options.get("shock") is not None:
        raise MortlibError(
            "A position takes no shock, since it could mean the fund's mortality or the index's. "
            "Stress the fund alone with adjustment=, or value the position on a stressed forecast."
        )
    index = basis if index is None else index
    given = [*_forecasts_in(basis), *_forecasts_in(index)]
    if len({one.n_paths for one in given} - {1}) > 1:
        raise MortlibError(
            "The fund's forecast and the index's have different numbers of paths. Fit the "
            "populations together, with Pooled(), LiLee() or Joint(model), and simulate once."
        )
    if any(one._warns for one in given) and not simulated_together(*given):
        warn(
            "These forecasts were not simulated together, so how the hedges move with the fund is "
            "an accident of their seeds, and their effectiveness means nothing. Fit the "
            "populations together, with Pooled(), LiLee() or Joint(model), and simulate once."
        )
    return index


def _forecasts_in(basis: Any) -> list[Forecast]:
    if isinstance(basis, Mapping):
        return [one for part in basis.values() for one in _forecasts_in(part)]
    return [basis] if isinstance(basis, Forecast) else []


def _one_year_values(
    struck: Sequence[IndexHedge],
    certain: float,
    discount: Discount,
    year: int,
    population: str | None,
    forecasts: Mapping[Any, Forecast],
) -> FloatArray:
    units = unit_values(legs_of(struck, forecasts, year, population), discount)
    units = np.broadcast_to(units, (max(one.n_paths for one in forecasts.values()), len(struck)))
    held = len(struck) // 2
    total = certain + units[:, :held] @ np.array([one.notional for one in struck[:held]])
    return np.column_stack([total, units])


def _without_uncertainty(adjustment: Any) -> Any:
    """The same adjustments with no standard deviation; the very same object if they have none."""
    if isinstance(adjustment, Mapping):
        sure = {key: _without_uncertainty(one) for key, one in adjustment.items()}
        return adjustment if all(sure[key] is adjustment[key] for key in sure) else sure
    uncertain = isinstance(adjustment, Adjustment) and adjustment.sd
    return replace(adjustment, sd=0.0) if uncertain else adjustment
