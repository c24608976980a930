"""From a contract's arguments to its value, through the engine that also values funds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortlib._core.checks import check_choice
from mortlib._core.errors import MortlibError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.contracts.repeating import by_sex, by_year, many_years
from mortlib.actuarial.engine.arguments import check_ages
from mortlib.actuarial.engine.bases import Basis, mortality_for
from mortlib.actuarial.engine.benefits import NOBODY, Benefits, Placed
from mortlib.actuarial.engine.lifelines import Values
from mortlib.actuarial.engine.schedules import Discount, Schedules
from mortlib.actuarial.engine.selection import selected
from mortlib.actuarial.engine.shocks import Shock
from mortlib.actuarial.engine.sources import Mortality
from mortlib.data.conversions import SEXES
from mortlib.forecast import Forecast

_MOST_VALUES = 250_000_000
_OTHER_SEX = {"female": "male", "male": "female", "total": "total"}


@dataclass(frozen=True)
class Life:
    """The arguments that describe one life. A spouse's mortality may be left to the member's."""

    mortality: Basis | None
    age: Any
    sex: str | None
    duration: int | None


@dataclass(frozen=True)
class Contract:
    """Payments by the arguments of ``schedule``, while all of ``lives`` are alive."""

    lives: list[Life]
    schedule: dict[str, Any]
    basis: str | None
    shock: Shock | None
    #: If given, the share that is paid to the second life after the death of the first instead.
    reverting: FloatArray | None = None
    #: Whether the values are chances of being alive.
    chances: bool = False

    def value(self, discount: Discount, year: Any, population: str | None) -> Values:
        """With an axis for the paths if any mortality is a forecast."""
        first = self.lives[0]

        def of_sex(mortality: Mortality, sex: str | None, population: str | None) -> Values:
            sources = [mortality, *(self._spouse(sex or mortality.sex, population))]
            if (years := many_years(year)) is None:
                return self._value(sources, discount, year)
            values = [self._value(sources, discount, one) for one in years]
            return by_year(values, years, _has_paths(sources), first.age, "value")

        return by_sex(of_sex, first.mortality, first.sex, population)  # type: ignore[arg-type]

    def _spouse(self, sex: str, population: str | None) -> list[Mortality]:
        if len(self.lives) == 1:
            return []
        member, spouse = self.lives
        basis: Any = member.mortality if spouse.mortality is None else spouse.mortality
        if spouse.sex is None and not isinstance(basis, Mapping):
            return [basis]
        own = _OTHER_SEX[sex] if spouse.sex is None else check_choice("sex", spouse.sex, SEXES)
        return mortality_for(basis, [own], population)

    def _value(self, sources: list[Mortality], discount: Discount, year: int | None) -> Values:
        given = [life.age for life in self.lives]
        ages = list(map(check_ages, ("age", "spouse_age"), given, sources))
        terms = {name: values for name, values in self.schedule.items() if name != "inflation"}
        share = 1.0 if self.reverting is None else self.reverting
        try:
            arrays = np.broadcast_arrays(share, *ages, *terms.values())
        except ValueError:
            raise MortlibError(
                "Arrays of ages, terms and so on must have the same length."
            ) from None
        shape, (share, *columns) = arrays[0].shape, [one.astype(float).ravel() for one in arrays]
        schedules = Schedules(
            **dict(zip(terms, columns[len(ages) :], strict=True)),
            inflation=self.schedule.get("inflation"),
        )
        placed = self._placed(sources, np.concatenate(columns[: len(ages)]), schedules, share, year)
        if share.size * placed.cohorts.n_paths > _MOST_VALUES:
            raise MortlibError(
                f"{share.size:,} values on each of {placed.cohorts.n_paths:,} paths are too many "
                "to hold. Ask for fewer; a Portfolio adds up any number of members."
            )
        valuation = placed.by_path(discount)
        values = np.concatenate([valuation(curves) for curves in placed.cohorts.curves()])
        if self.chances:
            # A tiny chance is always far off in proportion, so the years lived are judged.
            placed.cohorts.warn(lambda curves: curves.sum(axis=0), in_years=True)
        else:
            placed.cohorts.warn(valuation)
        values = values.reshape(-1, *shape)
        if _has_paths(sources):
            return values
        return values[0] if shape else float(values[0])

    def _placed(
        self,
        sources: list[Mortality],
        ages: FloatArray,
        schedules: Schedules,
        share: FloatArray,
        year: int | None,
    ) -> Placed:
        schedules, schedule = schedules.distinct()
        own = np.arange(count := len(schedule))
        nobody, spouse = np.full(count, NOBODY), own + count
        parts = [(share, [own, nobody if len(sources) == 1 else spouse])]
        if self.reverting is not None:
            parts = [(share, [spouse, nobody]), (-share, [own, spouse])]
        placed = Benefits(
            ages=ages,
            sources=np.repeat(np.arange(len(sources)), count),
            n_holders=count,
            schedules=schedules,
            holder=np.tile(own, len(parts)),
            amount=np.concatenate([amount for amount, _ in parts]),
            schedule=np.tile(schedule, len(parts)),
            lives=np.hstack([lives for _, lives in parts]),
        ).on(sources, _years(sources, year), self.basis, self.shock)
        lines = [
            [selected(line, life.duration) for line in own]
            for life, own in zip(self.lives, placed.cohorts.lines, strict=True)
        ]
        return replace(placed, cohorts=replace(placed.cohorts, lines=lines))


def _has_paths(sources: list[Mortality]) -> bool:
    return any(isinstance(source, Forecast) for source in sources)


def _years(sources: list[Mortality], year: int | None) -> list[int | None]:
    """Two lives have their ages at one date, so forecasts that start apart need to be told it."""
    starts = sorted({int(one.years[0]) for one in sources if isinstance(one, Forecast)})
    if year is None and len(starts) > 1:
        warn(
            f"One life is taken to have its age in {starts[0]} and the other in {starts[1]}, when "
            f"their forecasts start. Give the valuation year, as in year={starts[1]}."
        )
    return [year] * len(sources)
