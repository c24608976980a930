"""Forwards, swaps and bonds on a population's mortality, each as a fund that holds it sees it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.contracts.legs import Leg, check_fixed, legs_of
from mortlib.actuarial.engine.arguments import check_numbers
from mortlib.actuarial.engine.bases import Basis
from mortlib.actuarial.engine.lifelines import Lifeline, Mortality
from mortlib.actuarial.engine.yields import Discount
from mortlib.data.conversions import SEXES
from mortlib.data.mortality_data import SEX_IN_WORDS

# A premium can lift a fixed share of survivors a little above 1.
_MOST_FIXED = 1.1


@dataclass(frozen=True, kw_only=True)
class IndexHedge(ABC):
    """A contract that exchanges fixed payments for payments on a population's mortality.

    It runs for ``term`` years from the start of the year ``start``, by default the year in which
    it is valued, and pays at the ends of years. ``population`` and ``sex`` pick its index from a
    mapping of forecasts. ``fixed`` is the fixed leg for a notional of 1: one number, or one for
    each payment. :meth:`priced` sets it. Without it, the fixed leg is the best estimate of
    whichever forecast the contract is valued on.
    """

    age: int
    term: int
    notional: float = 1.0
    population: str | None = None
    sex: str | None = None
    start: int | None = None
    fixed: float | Sequence[float] | None = None

    _KIND: ClassVar[str]
    #: 1 if the holder receives the index, and -1 if the holder pays it.
    _SIGN: ClassVar[int] = 1

    def __post_init__(self) -> None:
        whole = {"age": 0, "term": 1} | ({} if self.start is None else {"start": 1000})
        for name, least in whole.items():
            object.__setattr__(self, name, check_whole(name, getattr(self, name), least))
        if check_numbers("notional", self.notional, "a finite number", -1e300).ndim:
            raise MortlibError(f"notional must be one number, not {self.notional!r}.")
        if self.sex is not None:
            check_choice("sex", self.sex, SEXES)
        if self.fixed is not None:
            meaning = "a probability from 0 to 1, such as 0.012 for 1.2%"
            fixed = check_fixed(self.fixed, len(self._ends), meaning, most=_MOST_FIXED)
            object.__setattr__(self, "fixed", fixed)

    def cash_flows(self, basis: Basis, *, year: float | None = None) -> pd.DataFrame:
        """What the holder receives at the end of each year, net: paths by years.

        ``basis`` is a forecast, observed data or a mapping of either. ``year`` is the valuation
        date, such as 2027 for the start of that year or 2027.5 for its middle, and earlier payments
        are left out. By default it is the forecast's first year or, on observed data, ``start``.
        """
        return self._held(legs_of([self], basis, year)[0]).cash_flows()

    def value(self, basis: Basis, discount: Discount, *, year: float | None = None) -> FloatArray:
        """The present value of :meth:`cash_flows` to the holder, on each path."""
        return self.notional * self._held(legs_of([self], basis, year)[0]).unit_value(discount)

    def priced(
        self,
        basis: Basis,
        *,
        price_of_risk: float = 0.0,
        df: float | None = None,
        year: float | None = None,
    ) -> Self:
        """The same contract with its ``start`` and its ``fixed`` leg set from a forecast.

        Each fixed payment is the mean of the floating one under :func:`wang_transform`, so a
        positive ``price_of_risk`` charges the holder for protection against longer lives. For a
        premium by the cost of capital, see :meth:`Position.priced`.
        """
        return self._struck(legs_of([self], basis, year)[0].loaded(price_of_risk, df))

    def __str__(self) -> str:
        whose = [self.population, self.sex and SEX_IN_WORDS[self.sex]]
        who = " ".join([*filter(None, whose), f"aged {self._ages_in_words}"])
        return f"{self.term}-year {self._KIND}, {who}"

    @property
    def _ages_in_words(self) -> str:
        return str(self.age)

    @property
    def _ends(self) -> IntArray:
        """The payment dates, in years from the start."""
        return np.array([self.term])

    def _held(self, leg: Leg) -> Leg:
        return leg

    def _struck(self, leg: Leg) -> Self:
        return replace(self, start=leg.start, fixed=leg.fixed.tolist())

    @abstractmethod
    def _lines(self, source: Mortality, start: int, year: int) -> list[Lifeline]:
        """The cohorts whose survival the index needs, for a valuation in ``year``."""

    @abstractmethod
    def _index(self, alive: FloatArray, elapsed: int) -> FloatArray:
        """From their curves (years, cohorts, paths), the index on each date: paths by dates.

        ``elapsed`` years of the contract have passed by the valuation year.
        """


@dataclass(frozen=True, kw_only=True)
class QForward(IndexHedge):
    r"""Pays :math:`N (K - q)` after ``term`` years, so the holder gains if fewer people die.

    :math:`N` is the ``notional``, :math:`K` the ``fixed`` rate, and :math:`q` the probability of
    dying at ``age`` in the last year of the term. With ``n_ages`` it is the average over so many
    ages from ``age`` up, which carries less of a small population's sampling noise.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 89))
    >>> forecast = ml.CBD().fit(data).simulate(10, 1000, seed=1)
    >>> forward = QForward(age=75, term=10, notional=1e6).priced(forecast)
    >>> forward.start, round(abs(float(forward.value(forecast, 0.02).mean())), 2)
    (2013, 0.0)
    """

    n_ages: int = 1

    _KIND = "q-forward"
    _SIGN = -1

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "n_ages", check_whole("n_ages", self.n_ages))

    @property
    def _ages_in_words(self) -> str:
        return f"{self.age}" + f" to {self.age + self.n_ages - 1}" * (self.n_ages > 1)

    def _lines(self, source: Mortality, start: int, year: int) -> list[Lifeline]:
        last, ages = start + self.term - 1, range(self.age, self.age + self.n_ages)
        if last > source.years[-1]:
            raise MortlibError(
                f"The {self} needs the death rates of {last}, and {source.label} ends in "
                f"{source.years[-1]}. Simulate a longer horizon, or shorten the term."
            )
        return [Lifeline.of(source, age, last, "cohort", 1) for age in ages]

    def _index(self, alive: FloatArray, elapsed: int) -> FloatArray:
        return 1 - alive[1].mean(axis=0)[:, np.newaxis]


@dataclass(frozen=True, kw_only=True)
class _OnSurvivors(IndexHedge):
    #: For a contract under way: the share of its cohort alive at the start of the valuation year.
    survived: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.survived is not None:
            check_numbers("survived", self.survived, "a share from 0 to 1", 0, 1)

    def _lines(self, source: Mortality, start: int, year: int) -> list[Lifeline]:
        if self.survived is None and start < source.years[0]:
            raise MortlibError(
                f"The {self} began in {start}, and {source.label} only in {source.years[0]}. Give "
                "it survived=, the share of its cohort alive at the start of the valuation year: "
                f"on observed data, ml.survival(data, {self.age}, {year - start}, year={start}, "
                'basis="cohort").'
            )
        if self.survived is not None and start >= year:
            raise MortlibError(
                f"survived= is for a contract that began before the valuation year, {year}. Leave "
                f"it out, or give the {self} an earlier start=."
            )
        elapsed = 0 if self.survived is None else year - start
        now = self.age + elapsed, start + elapsed
        return [Lifeline.of(source, *now, "cohort", self.term - elapsed)]

    def _index(self, alive: FloatArray, elapsed: int) -> FloatArray:
        # Past the oldest age the curves end, at zero.
        share, skipped = (1, 0) if self.survived is None else (self.survived, elapsed)
        return share * alive[(self._ends - skipped).clip(0, len(alive) - 1), 0].T


@dataclass(frozen=True, kw_only=True)
class SurvivorForward(_OnSurvivors):
    r"""Pays :math:`N (S(T) - K)` after ``term`` years, so the holder gains if more people survive.

    :math:`S(T)` is the share still alive of those aged ``age`` at the ``start``. A contract that
    began before the forecast also needs ``survived``, that share at the start of the valuation
    year.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male")
    >>> forward = SurvivorForward(age=65, term=10, start=2000, fixed=0.7, notional=100)
    >>> forward.cash_flows(data).round(1).to_dict("records")
    [{2009: 4.9}]
    """

    _KIND = "survivor forward"


@dataclass(frozen=True, kw_only=True)
class LongevitySwap(_OnSurvivors):
    r"""An index swap: pays :math:`N (S(t) - K_t)` at the end of each of ``term`` years.

    It is a :class:`SurvivorForward` for every year, so the notional is a yearly pension.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", ages=(60, 89))
    >>> forecast = ml.CBD().fit(data).simulate(20, 1000, seed=1)
    >>> swap = LongevitySwap(age=65, term=20).priced(forecast, price_of_risk=0.2)
    >>> swap.cash_flows(forecast).shape, bool(swap.value(forecast, 0.02).mean() < 0)
    ((1000, 20), True)
    """

    _KIND = "index swap"

    @property
    def _ends(self) -> IntArray:
        return np.arange(1, self.term + 1)


@dataclass(frozen=True, kw_only=True)
class LongevityBond(_OnSurvivors):
    r"""Pays :math:`N S(T)` after ``term`` years or, with ``coupons``, :math:`N S(t)` every year.

    Its value is that of :func:`longevity_bond`. It is bought outright, for the present value of
    ``fixed``, and its own cash flows leave that price out. A :class:`Position` charges the price
    as a fixed leg, so there the bond acts as the forward or the swap with the same payments.
    """

    coupons: bool = False

    _KIND = "longevity bond"

    @property
    def _ends(self) -> IntArray:
        return np.arange(1 if self.coupons else self.term, self.term + 1)

    def _held(self, leg: Leg) -> Leg:
        return replace(leg, fixed=np.zeros_like(leg.fixed))
