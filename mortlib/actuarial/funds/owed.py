"""From a checked table of members to the benefits that are owed, and the tables that they need."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib.actuarial.engine.benefits import NOBODY, Benefits, Placed
from mortlib.actuarial.engine.lifelines import OLD_ENOUGH, Mortality
from mortlib.actuarial.engine.schedules import COVER, Schedules
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.yields import Discount
from mortlib.actuarial.funds.members import COLUMNS, read_members
from mortlib.data.conversions import SEXES
from mortlib.data.records.table import Records, Source, bad_rows
from mortlib.forecast.closing import OLDEST_AGE

#: The status whose table serves every status that has none of its own.
OTHER = "other"
#: Which of a basis's tables: a status and a sex.
TableKey = tuple[str, str]

_MOST_DATES = 50_000
_NOT_YET_RETIRED = ("active", "deferred")
_INCREASES = [
    name + end
    for name in ("escalation", "revaluation")
    for end in ("", "_inflation", "_floor", "_cap")
]


@dataclass(frozen=True, eq=False)
class Owed:
    """The benefits of ``members``, whose lives are the members and then their spouses."""

    members: pd.DataFrame
    #: The error for some causes, each with the positions of its members.
    report: Callable[[Mapping[str, IntArray]], Exception]

    @cached_property
    def benefits(self) -> Benefits:
        """Their sources are positions in ``SEXES``."""
        members = self.members
        column = {name: members[name].to_numpy() for name in members.select_dtypes("number")}
        retired, married = np.flatnonzero(column["amount"] > 0), self._married
        insured = np.flatnonzero(column["sum_assured"] > 0)
        spouses = len(members) + np.arange(len(married))

        # Members alike in their pension are few, so the spouses' schedules are made from theirs.
        names = ["deferral", "term", "frequency", "escalation", "guarantee", *_INCREASES[1:]]
        given = {name: column[name][retired] for name in names}
        pensions = Schedules(_to_the_day(given.pop("deferral")), **given).in_whole_payments()
        pensions, of_pension = pensions.distinct()
        early = members["spouse_before_retirement"].to_numpy()[married]
        kinds = 2 * of_pension[np.searchsorted(retired, married)] + early
        kinds, of_widow = np.unique(kinds, return_inverse=True)
        widows = replace(pensions[kinds // 2], guarantee=0.0)
        widows = replace(widows, early=kinds % 2 * (widows.start > 0))
        terms, of_cover = np.unique(_to_the_day(column["cover_term"][insured]), return_inverse=True)
        none = np.zeros(len(terms))
        covers = Schedules(none, terms, none + COVER, none)
        schedules, position = Schedules.joined([pensions, widows, covers]).distinct()
        of_widow = position[len(pensions) + of_widow]
        of_cover = position[len(pensions) + len(widows) + of_cover]

        widowed = (column["amount"] * column["spouse_fraction"] * column["proportion_married"])[
            married
        ]
        # A spouse's pension is one for the spouse's life, less one for as long as both live.
        parts: list[tuple[ArrayLike, ...]] = [
            (retired, column["amount"][retired], position[of_pension], retired, NOBODY),
            (insured, column["sum_assured"][insured], of_cover, insured, NOBODY),
            (married, widowed, of_widow, spouses, NOBODY),
            (married, -widowed, of_widow, married, spouses),
        ]
        holder, amount, schedule, *lives = (
            np.concatenate(values)
            for values in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        )
        spouse_sexes = members["spouse_sex"].cat.codes.to_numpy()[married]
        return Benefits(
            ages=np.append(column["age"], column["spouse_age"][married]),
            sources=np.append(members["sex"].cat.codes, spouse_sexes).astype(int),
            n_holders=len(members),
            schedules=schedules,
            holder=holder,
            amount=amount,
            schedule=schedule,
            lives=np.stack(lives),
        )

    @cached_property
    def sexes(self) -> tuple[str, ...]:
        return tuple(SEXES[code] for code in np.unique(self.benefits.sources[self._followed]))

    @cached_property
    def youngest(self) -> int:
        return int(self.benefits.ages[self._followed].min())

    @property
    def linked(self) -> bool:
        """Whether any increase follows inflation."""
        return bool(self.benefits.schedules.follow_inflation.any())

    @property
    def horizon(self) -> int:
        """The years of forecast that serve every member."""
        return int(min(OLD_ENOUGH - self.youngest, self.benefits.schedules.years_needed.max()))

    def under(self, statuses: Collection[str]) -> "Assigned":
        """Give every life a table, among those of the ``statuses`` that a basis has."""
        names, own = list(statuses), self.members["status"].cat
        known = [*own.categories, "spouse", "pensioner"]
        status = np.append(own.codes, np.full(len(self._married), len(known) - 2))
        deferral = np.append(self.members["deferral"], np.zeros(len(self._married)))
        retires = np.isin(known, _NOT_YET_RETIRED)[status] & (deferral > 0)
        later = np.where(retires, len(known) - 1, status)

        table = np.zeros(len(known), dtype=int)
        for number in np.unique(np.append(status[self._followed], later[self._followed])):
            if not (found := [name for name in (known[number], OTHER) if name in names]):
                raise MortlibError(
                    f"The basis has no table for the status {known[number]!r}. Its keys are "
                    f'{", ".join(map(repr, names))}. A basis has the keys "female" and "male", or '
                    f'a key for each status, where "{OTHER}" serves all that are not named.'
                )
            table[number] = names.index(found[0])
        benefits, size = self.benefits, len(names) * len(SEXES)
        first, second = (table[codes] * len(SEXES) + benefits.sources for codes in (status, later))
        change = np.where(
            first == second, 0, np.round(benefits.ages + deferral).clip(0, OLDEST_AGE)
        )
        codes = (first * size + second) * (OLDEST_AGE + 1) + change.astype(int)
        used = np.flatnonzero(np.bincount(codes[self._followed]))
        first, second, change = np.unravel_index(used, (size, size, OLDEST_AGE + 1))
        tables, positions = np.unique([first, second], return_inverse=True)
        routes = list(zip(*positions.reshape(2, -1).tolist(), change.tolist(), strict=True))
        sources = np.searchsorted(used, codes).clip(max=len(used) - 1)
        keys = [(names[code // len(SEXES)], SEXES[code % len(SEXES)]) for code in tables]
        return Assigned(self, replace(benefits, sources=sources, routes=routes), keys)

    @cached_property
    def _married(self) -> IntArray:
        shares = self.members["spouse_fraction"] * self.members["proportion_married"]
        return np.flatnonzero(shares > 0)

    @cached_property
    def _followed(self) -> IntArray:
        """The lives on which some benefit rests."""
        lives = self.benefits.lives
        return np.flatnonzero(np.bincount(lives[lives != NOBODY]))


@dataclass(frozen=True, eq=False)
class Assigned:
    """Benefits whose sources of mortality are the tables with these ``keys``."""

    owed: Owed
    benefits: Benefits
    keys: list[TableKey]

    def on(
        self,
        sources: Sequence[Mortality],
        years: Sequence[int | None],
        inflation: Discount | None,
        shock: Shock | None = None,
    ) -> Placed:
        """Place the lives among the cohorts of a source of mortality for each key."""
        benefits = self.benefits
        first, later, change = np.array(benefits.routes).T[:, benefits.sources]
        starts = np.array([source.ages[0] for source in sources])
        faults: dict[str, Any] = {}
        for table, age in ((first, benefits.ages), (later, np.maximum(benefits.ages, change))):
            too_young = np.append(age < starts[table], False)
            for life in np.unique(table[too_young[:-1]]):
                lives = too_young & np.append(table == life, False)
                if (wrong := lives[benefits.lives].any(axis=0)).any():
                    status, least = self.keys[life][0], int(age[lives[:-1]].min())
                    which = "basis" if status == OTHER else f"table for the status {status!r}"
                    cause = (
                        f"the member or the spouse is under {starts[life]}, where the {which} "
                        f"starts; or else give a basis with ages from {least}"
                    )
                    faults[cause] = np.union1d(faults.get(cause, []), benefits.holder[wrong])
        if faults:
            raise self.owed.report({cause: rows.astype(int) for cause, rows in faults.items()})
        schedules = replace(benefits.schedules, inflation=inflation)
        return replace(benefits, schedules=schedules).on(sources, years, None, shock)


def _to_the_day(years: FloatArray) -> FloatArray:
    """Rounded if there are more of them than dates could give, since each is valued apart."""
    if len(years) <= _MOST_DATES or len(pd.unique(years)) <= _MOST_DATES:
        return years
    return np.maximum(np.round(years * 365), years > 0) / 365


def read_owed(table: Source, date: np.datetime64 | None, **options: Any) -> Owed:
    records = Records(table, COLUMNS, **options)
    members = read_members(records, date)
    return Owed(members, partial(_report, records.origin, records.rows, records.from_zero))


def _report(
    origin: str, rows: IntArray, from_zero: bool, causes: Mapping[str, IntArray]
) -> Exception:
    return bad_rows(origin, {cause: rows[own] for cause, own in causes.items()}, from_zero)


def by_status(basis: Any) -> dict[str, Any]:
    """A basis as a mapping from statuses, whether or not it was given as one."""
    keys = list(basis) if isinstance(basis, Mapping) else []
    if keys and all(isinstance(key, str) and key not in SEXES for key in keys):
        return {_status(key): own for key, own in basis.items()}
    return {OTHER: basis}


def _status(word: str) -> str:
    return " ".join(word.lower().replace("_", " ").replace("-", " ").split())
