"""What a fund owes, and the results that go with it."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import MortlibError, MortlibWarning
from mortlib._core.types import FloatArray
from mortlib.actuarial.engine.benefits import Placed
from mortlib.actuarial.engine.lifelines import Values
from mortlib.actuarial.engine.sources import is_projected
from mortlib.actuarial.engine.yields import Discount, shifted
from mortlib.actuarial.funds import change, saved
from mortlib.actuarial.funds.adjustment import Adjustment
from mortlib.actuarial.funds.assumptions import describe, plain
from mortlib.actuarial.funds.breakdown import GROUPS, breakdown
from mortlib.actuarial.funds.central import SIZE, Central, table_of
from mortlib.actuarial.funds.owed import Assigned, Owed, read_owed
from mortlib.actuarial.funds.sensitivities import sensitivities
from mortlib.actuarial.funds.workbook import write_workbook
from mortlib.data.records.dates import years_between

#: A saved group has at least so many members, unless the fund has fewer.
FEWEST_IN_A_GROUP = 5
_SMALL_STEP = 1e-5
# Valuations may miss a whole number of years by a fortnight.
_MOST_ODD_YEARS = 0.04


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Valuation:
    """What a fund owes. All but ``total`` are means over the paths."""

    #: The present value on each path; on observed data, a number.
    total: Values
    #: The year at whose start it is valued.
    year: int
    _placed: Placed
    _assigned: Assigned
    _statuses: tuple[str, ...]
    _discount: Discount
    #: For each source of mortality, if there are any.
    _adjustments: Sequence[Adjustment]
    #: The part of ``total`` that comes from who dies when.
    _chance: Values
    _about: Callable[[], dict[str, Any]]

    @property
    def liability(self) -> float:
        """The expected present value."""
        return float(np.mean(self.total - self._chance))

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
        return pd.Series(values, self._assigned.owed.members.index, name="value")

    @cached_property
    def duration(self) -> float:
        """Macaulay's duration: the mean years until a payment, weighted by its present value."""
        higher, lower = (
            self._worth(shifted(self._discount, step, force=True)).sum()
            for step in (-_SMALL_STEP, _SMALL_STEP)
        )
        return float(np.log(higher / lower) / (2 * _SMALL_STEP)) if lower > 0 else 0.0

    @cached_property
    def assumptions(self) -> dict[str, Any]:
        """The date, the basis, the curves, digests of the inputs, the seed and the version."""
        keys, cohorts = self._assigned.keys, self._placed.cohorts
        tables = []
        for (status, sex), (line, *_) in zip(keys, cohorts.lines, strict=True):
            by_cohort = is_projected(line.mortality, line.years[0])
            read = "by cohort" if by_cohort else f"by period, in {line.years[0]}"
            tables.append({"status": status, "sex": sex, "read": read} | describe(line.mortality))
        return plain(self._about() | {"mortality": tables})

    def breakdown(
        self, by: str | Sequence[str] = GROUPS, *, band: int = 10, fewest: int = 1
    ) -> pd.DataFrame:
        """The liability, members and pensions by any of ``"status"``, ``"sex"`` and ``"age"``.

        Age bands are ``band`` years wide. A spouse's pension counts with its member. Groups of
        under ``fewest`` members are merged, so that a report gives no member's row away.
        """
        return breakdown(self._assigned.owed.members, self.members.to_numpy(), by, band, fewest)

    def sensitivities(
        self, *, interest: float = 0.005, inflation: float = 0.005, improvement: float = 0.0025
    ) -> pd.DataFrame:
        """How the liability changes with one assumption at a time, on the median death rates.

        The discount rate moves by ``interest`` at every maturity and, if any increase follows it,
        inflation by ``inflation``. For one year more of life, each table's force of mortality is
        scaled until the cohort life expectancy at 65 is a year longer. The improvement rate rises
        by ``improvement`` at every age, in equal steps over 20 years.
        """
        moves = sensitivities(self._central, self._assigned, interest, inflation, improvement)
        columns = {"change": moves, "share of liability": moves / (self.liability or 1)}
        return pd.DataFrame(columns | {"liability": self.liability + moves}).rename_axis(
            "assumption"
        )

    def analysis_of_change(
        self, previous: Any, *, deaths: Any = None, benefits_paid: float | None = None
    ) -> pd.Series:
        """The steps from a ``previous`` liability to this one. All but the last add up to the last.

        ``previous`` is a valuation, a saved one or its path, up to three whole years earlier.
        ``deaths`` are the members who have died since: a :class:`Portfolio` of their rows as they
        stood then or, if ``previous`` has its members, their ids. Without it, deaths are not told
        from other movements. ``benefits_paid`` is the sum in the accounts; by default, the
        expected.
        """
        if isinstance(previous, str | Path):
            previous = saved.load_valuation(previous)
        if not isinstance(previous, Valuation | saved.SavedValuation):
            raise MortlibError(
                "previous is a valuation, or the path of a saved one, not a "
                f"{type(previous).__name__}. That of a capital result is its .valuation."
            )
        if benefits_paid is not None and not (
            isinstance(benefits_paid, Real) and 0 <= benefits_paid < np.inf
        ):
            raise MortlibError(f"benefits_paid is an amount of 0 or more, not {benefits_paid!r}.")
        return change.analysis_of_change(
            previous.liability,
            previous._expected,
            years_apart(previous.assumptions, self.assumptions),
            self.liability,
            replace(self._central, shock=None),
            self._assigned.owed,
            None if deaths is None else _dead(deaths, previous),
            benefits_paid,
        )

    def save(self, path: str | Path, *, members: bool = False) -> None:
        """Write the assumptions and results as JSON, for :func:`load_valuation` and next year.

        The members' rows are left out, unless ``members`` is true.
        """
        saved.save(self._saved(members), path)

    def to_excel(
        self, path: str | Path, sheets: Mapping[str, pd.DataFrame | pd.Series] | None = None
    ) -> None:
        """Write the results and assumptions to a workbook, with any further ``sheets`` by name."""
        write_workbook(self._saved(), path, sheets or {})

    def __repr__(self) -> str:
        paths = f", the mean of {np.size(self.total):,} paths" * (np.size(self.total) > 1)
        return f"<Valuation in {self.year}: {np.mean(self.total):,.2f}{paths}>"

    def _saved(self, members: bool = False) -> saved.SavedValuation:
        return replace(self._results, members=self._assigned.owed.members if members else None)

    @cached_property
    def _results(self) -> saved.SavedValuation:
        return saved.SavedValuation(
            assumptions=self.assumptions,
            liability=self.liability,
            duration=self.duration,
            cash_flows=self.cash_flows,
            breakdown=self.breakdown(fewest=FEWEST_IN_A_GROUP),
            sensitivities=self.sensitivities(),
            _expected=self._expected,
        )

    def _worth(self, discount: Discount) -> FloatArray:
        """The present value of each year's payments."""
        return self._placed.cash_flows(self._both_alive, discount)

    @cached_property
    def _both_alive(self) -> FloatArray:
        return self._placed.both_alive()

    @cached_property
    def _central(self) -> Central:
        keys, cohorts, ages = self._assigned.keys, self._placed.cohorts, np.arange(SIZE)
        adjustments = zip(keys, self._adjustments or [Adjustment()] * len(keys), strict=True)
        tables = zip(keys, cohorts.lines, strict=True)
        return Central(
            year=self.year,
            statuses=self._statuses,
            q={key: table_of(lines[0], self.year) for key, lines in tables},
            multiples={key: one.level * one.shape(ages) for key, one in adjustments},
            discount=self._discount,
            inflation=self._placed.benefits.schedules.inflation,
            shock=cohorts.shock,
        )

    @cached_property
    def _expected(self) -> change.Expected:
        return change.Expected.of(replace(self._central, shock=None), self._assigned)


def years_apart(then: Mapping[str, Any], now: Mapping[str, Any]) -> int:
    """Between the assumptions of two valuations."""
    dates = [one["valuation_date"] for one in (then, now)]
    if None in dates and then["year"] == now["year"]:
        raise MortlibError(
            f"Both valuations are labelled {now['year']}, so the time between them is unknown. "
            'Give each Portfolio its date, as in valuation_date="2026-12-31".'
        )
    years = now["year"] - then["year"]
    if None not in dates:
        first, last = np.array(dates, dtype="datetime64[D]")
        years = float(years_between(np.array([first]), last)[0])
    whole = abs(years - round(years)) <= _MOST_ODD_YEARS
    if not (whole and 0 <= round(years) <= change.MOST_YEARS and then["year"] <= now["year"]):
        named = [one["valuation_date"] or one["year"] for one in (then, now)]
        raise MortlibError(
            f"The previous valuation is at {named[0]}, and this one at {named[1]}. An analysis of "
            f"change needs the previous one to be 0 to {change.MOST_YEARS} whole years earlier."
        )
    return round(years)


def _dead(deaths: Any, previous: Valuation | saved.SavedValuation) -> Owed | tuple[()]:
    date = previous.assumptions["valuation_date"]
    if isinstance(owed := getattr(deaths, "_owed", None), Owed):
        if date and deaths.valuation_date is not None and str(deaths.valuation_date) != date:
            raise MortlibError(
                "The dead members' rows must be as they stood at the previous valuation. Read them "
                f"with valuation_date={date!r}, not {str(deaths.valuation_date)!r}."
            )
        return owed
    if not isinstance(deaths, Collection) or isinstance(deaths, str | pd.DataFrame):
        raise MortlibError(
            "deaths is a list of ids, or the dead members' rows as a Portfolio, as in "
            f"ml.Portfolio(rows, valuation_date={date!r})."
        )
    if not (ids := set(map(_id, deaths))):
        return ()
    rows = previous._assigned.owed.members if isinstance(previous, Valuation) else previous.members
    if rows is None or "id" not in rows:
        raise MortlibError(
            "The previous valuation holds no members' ids. Give the dead members' rows as they "
            f"stood then, as in deaths=ml.Portfolio(rows, valuation_date={date!r})."
        )
    if unknown := ids - set(own := rows["id"].map(_id)):
        raise MortlibError(
            f"{len(unknown):,} of the {len(ids):,} ids in deaths are not in the previous "
            "valuation. Leave out members who joined after it."
        )
    # Any doubt about these rows was raised when they were first read.
    with warnings.catch_warnings(action="ignore", category=MortlibWarning):
        return read_owed(rows[own.isin(ids)], None)


def _id(given: Any) -> str:
    """As text, so that 7, 7.0 and "7" are one member."""
    return str(int(given) if isinstance(given, float) and given.is_integer() else given).strip()
