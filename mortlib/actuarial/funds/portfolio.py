"""A fund's members, and the value of what it owes them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

import mortlib
from mortlib._core.errors import MortlibError
from mortlib._core.limits import check_size
from mortlib._core.types import Seed
from mortlib._core.warn import warn
from mortlib.actuarial.engine.bases import Basis, mortality_for
from mortlib.actuarial.engine.benefits import Placed
from mortlib.actuarial.engine.lifelines import Mortality
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.sources import default_year
from mortlib.actuarial.engine.yields import Discount, check_rate
from mortlib.actuarial.funds.adjustment import Adjustments, adjustments_for, draw_factors
from mortlib.actuarial.funds.assumptions import describe_file, describe_members, repeatable
from mortlib.actuarial.funds.chance import WholeLives, deviations, yearly_deviations
from mortlib.actuarial.funds.owed import OTHER, Assigned, by_status, read_owed
from mortlib.actuarial.funds.valuation import Valuation
from mortlib.data import MortalityData
from mortlib.data.records.dates import calendar_time, read_date
from mortlib.data.records.table import Day, Source
from mortlib.forecast import Forecast

#: A basis for all, or one for each status.
Bases = Basis | Mapping[str, Basis]


class Portfolio:
    """Pensions and life cover, from a DataFrame or a file with a row for each member.

    The columns are ``age`` (or ``date_of_birth``, with a ``valuation_date``), ``sex`` and
    ``amount``: a year's pension, paid in advance. Optional are ``frequency``, ``escalation``,
    ``deferral`` (or ``retirement_age``) and ``term``, as in :func:`annuity_due`; ``spouse_age`` (or
    ``spouse_date_of_birth``), ``spouse_sex`` and ``spouse_fraction``, as in
    :func:`reversionary_annuity`; and ``sum_assured``, paid at the end of the year of a death within
    ``cover_term`` years, or else within ``term``. The manual's page on members has the other
    columns: ``guarantee``, ``revaluation``, ``proportion_married``, ``spouse_before_retirement``,
    increases that follow inflation, ``status`` and ``id``. ``columns`` maps these names to your
    own, and ``ignore`` lists columns and sheets that are meant to go unread.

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
        ignore: Collection[str] = (),
        day_first: bool | None = None,
        decimal: str | None = None,
        sheet: str | Sequence[str] | None = None,
        encoding: str | None = None,
    ) -> None:
        self.valuation_date = (
            None
            if valuation_date is None
            else read_date("valuation_date", valuation_date, day_first)
        )
        options = {"decimal": decimal, "day_first": day_first, "sheet": sheet, "encoding": encoding}
        self._owed = read_owed(
            table, self.valuation_date, columns=columns, ignore=ignore, **options
        )
        self._members, self.sexes = self._owed.members, self._owed.sexes
        self._file = None if isinstance(table, pd.DataFrame) else describe_file(table)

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
        return self._owed.youngest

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
        basis: Bases,
        discount: Discount,
        *,
        inflation: Discount | None = None,
        year: int | None = None,
        population: str | None = None,
        shock: Shock | None = None,
        adjustment: Adjustments | None = None,
        idiosyncratic_risk: bool = False,
        n_paths: int = 10_000,
        seed: Seed = None,
        chance: bool = False,
    ) -> Valuation:
        """Value the fund on a forecast, on observed data, or on a mapping of either by sex.

        A mapping by ``(name, sex)`` that has several names needs ``population``. A mapping by
        status gives each its own basis: ``"spouse"`` serves spouses, ``"other"`` any status that is
        not named, and deferred and active members move to that of ``"pensioner"`` when they retire.
        ``inflation``, a rate or a curve, is needed if any increase follows it.

        The members have their ages at the start of ``year``. By default that is the New Year
        nearest to the valuation date, or else a forecast's first year. Observed data are read by
        period, in that year, or in their last if they end before it.

        Each path draws the fund's own level of mortality from ``adjustment``, and with
        ``idiosyncratic_risk`` (also called ``chance``) who dies when. If the basis has only one
        path, they are drawn ``n_paths`` times.
        """
        chance, seed = bool(idiosyncratic_risk or chance), repeatable(seed)
        rng = np.random.default_rng(seed)
        placed, assigned, adjustments, year = self._placed(
            basis, discount, inflation, year, population, shock, adjustment, chance, n_paths, rng
        )
        cohorts, total = placed.cohorts, placed.total(discount)
        values, lucks, luck = [], [], None
        for curves in cohorts.curves():
            if chance and luck is None:
                usual = curves.mean(axis=2, keepdims=True)
                luck = deviations(placed, partial(WholeLives, discount=discount), usual, rng)
            lucks += [luck(curves)] if luck else []
            values.append(total(curves) + (lucks[-1] if luck else 0))
        cohorts.warn(total)
        totals = np.concatenate(values)
        projected = any(isinstance(source, Forecast) for source in cohorts.sources)
        about = {
            "discount": discount,
            "inflation": inflation,
            "adjustment": dict(zip((sex for _, sex in assigned.keys), adjustments, strict=False)),
            "shock": shock,
            "idiosyncratic_risk": chance,
            "n_paths": len(totals),
            "seed": seed if chance or any(one.sd for one in adjustments) else None,
        }
        return Valuation(
            total=totals if projected or len(totals) > 1 else float(totals[0]),
            year=year,
            _placed=placed,
            _assigned=assigned,
            _statuses=tuple(by_status(basis)),
            _discount=discount,
            _adjustments=adjustments,
            _chance=np.concatenate(lucks) if chance else 0.0,
            _about=partial(self._about, year, about),
        )

    def cash_flows(
        self,
        basis: Bases,
        *,
        discount: Discount = 0.0,
        inflation: Discount | None = None,
        year: int | None = None,
        population: str | None = None,
        shock: Shock | None = None,
        adjustment: Adjustments | None = None,
        idiosyncratic_risk: bool = False,
        n_paths: int = 10_000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Each year's payments on each path: paths by years. The arguments are as in :meth:`value`.

        With ``discount`` they are present values, and each row adds up to the liability on its
        path. With ``idiosyncratic_risk``, the deviations of all but the 200 largest members come
        from a normal law, so a late year with few survivors can fall below zero.
        """
        rng, chance = np.random.default_rng(seed), bool(idiosyncratic_risk)
        placed, _, _, year = self._placed(
            basis, discount, inflation, year, population, shock, adjustment, chance, n_paths, rng
        )
        expected, flows, luck = placed.flows_by_path(discount), [], None
        for curves in placed.cohorts.curves():
            flows.append(expected(curves))
            if chance and luck is None:
                usual = curves.mean(axis=2, keepdims=True)
                luck = yearly_deviations(placed, discount, usual, len(flows[0]), rng)
            flows[-1] += luck(curves) if luck else 0
        placed.cohorts.warn(lambda curves: expected(curves).sum(axis=0))
        table = np.hstack(flows).T
        table = table[:, : 1 + np.flatnonzero(table.any(axis=0)).max(initial=0)]
        years = pd.Index(year + np.arange(table.shape[1]), name="year")
        return pd.DataFrame(table, pd.RangeIndex(len(table), name="path"), years)

    @property
    def _horizon(self) -> int:
        """The years of forecast that serve every member."""
        return self._owed.horizon

    @property
    def _year(self) -> int | None:
        date = self.valuation_date
        return None if date is None else round(float(calendar_time(date)))

    @cached_property
    def _source(self) -> dict[str, Any]:
        return {"count": len(self)} | (self._file or describe_members(self._members))

    def _about(self, year: int, rest: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "mortlib_version": mortlib.__version__,
            "valuation_date": None if self.valuation_date is None else str(self.valuation_date),
            "year": year,
            "members": self._source,
            **rest,
        }

    def _placed(
        self,
        basis: Bases,
        discount: Discount,
        inflation: Discount | None,
        year: int | None,
        population: str | None,
        shock: Shock | None,
        adjustment: Adjustments | None,
        chance: bool,
        n_paths: int,
        rng: np.random.Generator,
    ) -> tuple[Placed, Assigned, list, int]:
        """The lives among their cohorts, their tables, the tables' adjustments, and the year."""
        check_rate("discount", discount)
        if inflation is not None:
            check_rate("inflation", inflation)
            if not self._owed.linked:
                warn(
                    "inflation is not used, since no member's increases follow it. Write "
                    '"inflation" in the escalation or revaluation of those whose do.'
                )
        bases = by_status(basis)
        assigned = self._owed.under(bases)
        if unused := set(bases) - {OTHER, *(status for status, _ in assigned.keys)}:
            held = ", ".join(map(repr, self._members["status"].cat.categories))
            warn(
                f"No life is valued on the table {min(unused)!r}. The members' statuses are {held}."
            )
        sources = [mortality_for(bases[one], [sex], population)[0] for one, sex in assigned.keys]
        year, years = self._years(sources, year)
        placed = assigned.on(sources, years, inflation, shock)
        adjustments, cohorts = adjustments_for(adjustment, self.sexes), placed.cohorts
        if cohorts.n_paths == 1 and (chance or any(one.sd for one in adjustments)):
            cohorts = replace(cohorts, least_paths=check_size("n_paths", n_paths))
        if adjustments:
            drawn = draw_factors(adjustments, cohorts.n_paths, rng)
            own = [self.sexes.index(sex) for _, sex in assigned.keys]
            adjustments = [adjustments[number] for number in own]
            shapes = [one.shape for one in adjustments]
            cohorts = replace(cohorts, factors=[drawn[number] for number in own], shapes=shapes)
        return replace(placed, cohorts=cohorts), assigned, adjustments, year

    def _years(self, sources: Sequence[Mortality], year: int | None) -> tuple[int, list[int]]:
        """That of the valuation, and the one in which each source is first read."""
        if year is not None:
            return year, [year] * len(sources)
        starts = {int(one.years[0]) for one in sources if isinstance(one, Forecast)}
        if len(starts) > 1 and self._year is None:
            raise MortlibError(
                f"The forecasts start in {min(starts)} and {max(starts)}. Say in which year the "
                f"members have their ages, as in year={max(starts)}."
            )
        year = self._year or max(starts or set(map(default_year, sources)))
        if starts and year < max(starts):
            raise MortlibError(
                f"The valuation date, {self.valuation_date}, is before the forecast starts in "
                f"{max(starts)}. Fit to data that end in {year - 1}, or give year={max(starts)}."
            )
        return year, [year if isinstance(one, Forecast) else self._period(one) for one in sources]

    def _period(self, data: MortalityData) -> int:
        first, last = data.years[[0, -1]].tolist()
        if (year := self._year or default_year(data)) < first < last:
            warn(
                f"The valuation date, {self.valuation_date}, is before {data.label} starts, so the "
                f"rates of {first} are used."
            )
        return min(max(year, first), last)
