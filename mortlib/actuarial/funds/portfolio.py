"""A fund's members, and the value of what it owes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size
from mortlib._core.types import FloatArray, Seed
from mortlib.actuarial.engine.bases import Basis, mortality_for
from mortlib.actuarial.engine.benefits import NOBODY, Placed
from mortlib.actuarial.engine.lifelines import OLD_ENOUGH, Mortality, Values
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.yields import YieldCurve
from mortlib.actuarial.funds.adjustment import Adjustments, adjustments_for, draw_factors
from mortlib.actuarial.funds.chance import WholeLives, deviations
from mortlib.actuarial.funds.members import COLUMNS, read_members
from mortlib.actuarial.funds.owed import benefits_of
from mortlib.data.records.dates import calendar_time, read_date
from mortlib.data.records.table import Day, Records, Source, bad_rows
from mortlib.forecast import Forecast


class Portfolio:
    """Pensions and life cover, from a DataFrame or a file with a row for each member.

    The columns are ``age`` (or ``date_of_birth``, with a ``valuation_date``), ``sex`` and
    ``amount``: a year's pension, paid in advance. Optional are ``frequency``, ``escalation``,
    ``deferral`` (or ``retirement_age``) and ``term``, as in :func:`annuity_due`; ``spouse_age`` (or
    ``spouse_date_of_birth``), ``spouse_sex`` and ``spouse_fraction``, as in
    :func:`reversionary_annuity`; and ``sum_assured``, paid at the end of the year of a death within
    ``cover_term`` years, or else within ``term``. ``columns`` maps these names to your own.

    Bad rows are reported together, by number and cause. ``decimal`` and ``day_first`` settle
    numbers and dates that could be read in two ways; ``sheet`` and ``encoding`` are as in
    :func:`load`.

    >>> import pandas as pd
    >>> import mortlib as ml
    >>> members = {"age": [66.5, 72], "sex": ["female", "male"], "amount": [9000, 14000]}
    >>> fund = ml.Portfolio(pd.DataFrame(members))
    >>> fund
    <Portfolio of 2 members>
    >>> data = {sex: ml.load("denmark", sex=sex) for sex in ("female", "male")}
    >>> fund.value(data, discount=0.02).members.round(-3).tolist()
    [142000.0, 157000.0]
    """

    def __init__(
        self,
        table: Source,
        *,
        valuation_date: Day | None = None,
        columns: Mapping[str, str] | None = None,
        day_first: bool | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self.valuation_date = (
            None
            if valuation_date is None
            else read_date("valuation_date", valuation_date, day_first)
        )
        options = {"decimal": decimal, "day_first": day_first, "sheet": sheet, "encoding": encoding}
        records = Records(table, COLUMNS, columns=columns, **options)  # type: ignore[arg-type]
        self._members = read_members(records, self.valuation_date)
        self._benefits, self.sexes = benefits_of(self._members)
        self._rows = records.rows
        self._report = partial(bad_rows, records.origin, counted_from_zero=records.from_zero)

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"<Portfolio of {len(self):,} member{'s' * (len(self) > 1)}>"

    @property
    def members(self) -> pd.DataFrame:
        """The rows as they were understood, with exact ages and every default filled in."""
        return self._members.copy()

    @property
    def youngest(self) -> int:
        """The whole age at which a basis must start, for members and spouses."""
        lives = self._benefits.lives
        return int(self._benefits.ages[lives[lives != NOBODY]].min())

    def summary(self) -> pd.DataFrame:
        """Counts and sums by sex."""
        table = self._members
        columns = {
            "members": 1,
            "deferred": (table["deferral"] > 0) & (table["amount"] > 0),
            "with a spouse": table["spouse_fraction"] > 0,
            "yearly pensions": table["amount"],
            "sums assured": table["sum_assured"],
        }
        return (
            pd.DataFrame(columns)
            .groupby(table["sex"].array, observed=True)
            .sum()
            .rename_axis("sex")
        )

    def value(
        self,
        basis: Basis,
        discount: float | YieldCurve,
        *,
        year: int | None = None,
        population: str | None = None,
        shock: Shock | None = None,
        adjustment: Adjustments | None = None,
        chance: bool = False,
        n_paths: int = 10_000,
        seed: Seed = None,
    ) -> "Valuation":
        """Value the fund on a forecast, on observed data, or on a mapping of either by sex.

        A mapping by ``(name, sex)`` that has several names needs ``population``. The members have
        their ages at the start of ``year``. By default that is a forecast's New Year nearest to the
        valuation date, or its first year; data are read by period, in their last year.

        Each path draws the fund's own level of mortality from ``adjustment``, and with ``chance``
        also who dies when. If the basis has only one path, they are drawn ``n_paths`` times.
        """
        placed = self._placed(mortality_for(basis, self.sexes, population), year, shock)
        adjustments, rng = adjustments_for(adjustment, self.sexes), np.random.default_rng(seed)
        cohorts = placed.cohorts
        if cohorts.n_paths == 1 and (chance or any(one.sd for one in adjustments)):
            cohorts = replace(cohorts, least_paths=check_size("n_paths", n_paths))
        cohorts = replace(cohorts, factors=draw_factors(adjustments, cohorts.n_paths, rng))
        placed, total = replace(placed, cohorts=cohorts), placed.total(discount)
        values, luck = [], None
        for curves in cohorts.curves():
            if chance and luck is None:
                usual = curves.mean(axis=2, keepdims=True)
                luck = deviations(placed, partial(WholeLives, discount=discount), usual, rng)
            values.append(total(curves) + (luck(curves) if luck else 0))
        cohorts.warn(total)
        totals = np.concatenate(values)
        projected = any(isinstance(source, Forecast) for source in cohorts.sources)
        dated = self._year if year is None else None
        return Valuation(
            total=totals if projected or len(totals) > 1 else float(totals[0]),
            year=dated or max(int(lines[0].years[0]) for lines in cohorts.lines),
            _placed=placed,
            _discount=discount,
            _index=self._members.index,
        )

    @property
    def _horizon(self) -> int:
        """The years of forecast that serve every member."""
        return int(min(OLD_ENOUGH - self.youngest, self._benefits.schedules.years_needed.max()))

    @property
    def _year(self) -> int | None:
        return (
            None
            if self.valuation_date is None
            else round(float(calendar_time(self.valuation_date)))
        )

    def _placed(
        self, sources: Sequence[Mortality], year: int | None, shock: Shock | None
    ) -> Placed:
        benefits = self._benefits
        least = np.array([source.ages[0] for source in sources])[benefits.sources]
        too_young = np.append(benefits.ages < least, False)[benefits.lives].any(axis=0)
        if too_young.any():
            cause = (
                f"the member or the spouse is under {least.max()}, where the basis starts; or else "
                f"give a basis with ages from {self.youngest}"
            )
            raise self._report({cause: self._rows[np.unique(benefits.holder[too_young])]})
        forecasts = [source for source in sources if isinstance(source, Forecast)]
        starts = {int(forecast.years[0]) for forecast in forecasts}
        if year is not None or not starts:
            return benefits.on(sources, [year] * len(sources), None, shock)
        if len(starts) > 1 and self._year is None:
            raise MortlibError(
                f"The forecasts start in {min(starts)} and {max(starts)}. Say in which year the "
                f"members have their ages, as in year={max(starts)}."
            )
        if (year := self._year or max(starts)) < max(starts):
            raise MortlibError(
                f"The valuation date, {self.valuation_date}, is before the forecast starts in "
                f"{max(starts)}. Fit to data that end in {year - 1}, or give year={max(starts)}."
            )
        years = [year if isinstance(source, Forecast) else None for source in sources]
        return benefits.on(sources, years, None, shock)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Valuation:
    """What a fund owes. ``cash_flows`` and ``members`` are means over the paths."""

    #: The present value on each path; on observed data, a number.
    total: Values
    #: The year at whose start it is valued.
    year: int
    _placed: Placed
    _discount: float | YieldCurve
    _index: pd.Index

    @cached_property
    def cash_flows(self) -> pd.Series:
        """Each year's expected payments, not discounted. A claim counts in the year of death."""
        flows = np.trim_zeros(self._placed.cash_flows(self._both_alive), "b")
        return pd.Series(
            flows, pd.Index(self.year + np.arange(len(flows)), name="year"), name="paid"
        )

    @cached_property
    def members(self) -> pd.Series:
        """Each member's expected present value, by the table's index or the file's row."""
        values = self._placed.by_member(self._both_alive, self._discount)
        return pd.Series(values, self._index, name="value")

    @cached_property
    def _both_alive(self) -> FloatArray:
        return self._placed.cohorts.both_alive()

    def __repr__(self) -> str:
        paths = f", the mean of {np.size(self.total):,} paths" * (np.size(self.total) > 1)
        return f"<Valuation in {self.year}: {np.mean(self.total):,.2f}{paths}>"
