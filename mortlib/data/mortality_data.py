"""The one container for observed mortality."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError
from mortlib._core.types import FloatArray, IntArray
from mortlib.data.axes import Span, age_label, age_labels, rows_of, spans, within
from mortlib.data.conversions import SEXES, q_from_rates, rates_from_q
from mortlib.data.periods import MOVING_AVERAGE, Period, middle, overlap
from mortlib.data.pooling import Lookup, grouped_column, pool_ages, ratio
from mortlib.data.surfaces import (
    check_not_swapped,
    check_range,
    complete_surface,
    describe_gaps,
    ends_in_a_closed_group,
    labelled,
    matching_exposures,
)

LIFE_TABLE_COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
SEX_IN_WORDS = {"female": "females", "male": "males", "total": "both sexes"}

# Data that reach this age leave out too few people to matter to a last, open group.
_PRACTICALLY_OPEN = 100


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MortalityData:
    r"""Central death rates :math:`m_{x,t} = D_{x,t}/E_{x,t}` of one population and sex.

    ``rates``, ``q`` (death probabilities), ``deaths`` and ``exposures`` (central: person-years)
    are DataFrames of ages by years; the two counts are None where the data have none. An age is
    the lower edge of an interval whose length is in ``widths``. The years leave no gap: a missing
    year is a column of NaN. ``source`` is the credit, ``notes`` says what a reader should know,
    and ``graduated`` that the publisher smoothed the rates. ``periods`` has the first and last
    year of each period of several years; its figures stand under the middle year.

    ``projected_from`` is the first year that a publisher projected rather than observed, if there
    is one. ``by_age_alone`` marks a single table whose source has no axis of years, and
    ``given_as_q`` one whose rates were derived from its probabilities. A select table has its
    ultimate rates in ``q``, and in ``select_q`` those by age at selection and by whole years since
    selection, from 0.

    Get one from :func:`~mortlib.data.load` or from one of the ``from_`` methods, which take the
    keywords ``name``, ``code``, ``sex``, ``source``, ``notes``, ``graduated`` and ``open_age``.

    >>> import mortlib as ml
    >>> data = ml.load("denmark", sex="male", years=(2000, 2012))
    >>> data
    <MortalityData: Denmark, males; ages 0 to 99+, years 2000-2012; deaths and exposures>
    >>> data.group_ages([0, 65, 85]).deaths[2012].tolist()
    [5685.0, 13929.0, 6297.0]
    """

    rates: pd.DataFrame
    q: pd.DataFrame
    widths: FloatArray
    deaths: pd.DataFrame | None = None
    exposures: pd.DataFrame | None = None
    name: str = "Own data"
    code: str = "own-data"
    sex: str = "total"
    source: str = "Own data"
    notes: tuple[str, ...] = ()
    graduated: bool = False
    periods: tuple[Period, ...] = ()
    projected_from: int | None = None
    by_age_alone: bool = False
    given_as_q: bool = False
    select_q: pd.DataFrame | None = None
    _lookup: Lookup | None = None

    def __post_init__(self) -> None:
        check_choice("sex", self.sex, SEXES)
        if self.deaths is None or self.exposures is None or np.isnan(self.deaths.to_numpy()).all():
            object.__setattr__(self, "deaths", None)
            object.__setattr__(self, "exposures", None)
        if self.projected_from is not None and self.projected_from > self.years[-1]:
            object.__setattr__(self, "projected_from", None)

    @classmethod
    def from_counts(
        cls,
        deaths: pd.DataFrame,
        exposures: pd.DataFrame,
        *,
        open_age: int | None = None,
        **about: Any,
    ) -> Self:
        """From deaths and person-years, each ages by years. No exposure gives a missing rate."""
        deaths, widths = complete_surface(deaths, "deaths", open_age)
        exposures = matching_exposures(exposures, deaths, open_age)
        check_not_swapped(deaths, exposures)
        rates = deaths / exposures.where(exposures > 0)
        return cls._with_q(rates, widths, deaths=deaths, exposures=exposures, **about)

    @classmethod
    def from_rates(
        cls,
        rates: pd.DataFrame,
        exposures: pd.DataFrame | None = None,
        *,
        open_age: int | None = None,
        **about: Any,
    ) -> Self:
        """From central rates. With exposures, the deaths are rates times exposures."""
        rates, widths = complete_surface(rates, "rates", open_age)
        if exposures is None:
            return cls._with_q(rates, widths, **about)
        exposures = matching_exposures(exposures, rates, open_age)
        deaths = (rates * exposures).mask(exposures == 0, 0.0)
        return cls._with_q(rates, widths, deaths=deaths, exposures=exposures, **about)

    @classmethod
    def from_q(cls, q: pd.DataFrame, *, open_age: int | None = None, **about: Any) -> Self:
        """From the probabilities of dying in each age interval.

        A last group whose probability is under 1, and follows on from that of the group before it,
        is as wide as that group, whatever its label.
        """
        q, widths = complete_surface(q, "probabilities", open_age)
        if ends_in_a_closed_group(q, widths):
            widths[-1] = widths[-2]
            note = (
                f"The last probability is read as that of the group "
                f"{age_label(q.index[-1], widths[-1])}: it is too high for one year, and not the 1 "
                "of an open group."
            )
            about["notes"] = (*about.get("notes", ()), note)
        rates = rates_from_q(q, q.index, widths, about.get("sex", "total"))
        if np.isinf(widths[-1]):
            q.iloc[-1] = np.where(q.iloc[-1].isna(), np.nan, 1.0)
        frame = labelled(rates, q.index, q.columns)
        return cls(rates=frame, q=q, widths=widths, given_as_q=True, **about)

    @classmethod
    def _with_q(cls, rates: pd.DataFrame, widths: FloatArray, **fields: Any) -> Self:
        q = q_from_rates(rates, rates.index, widths, fields.get("sex", "total"))
        return cls(rates=rates, q=labelled(q, rates.index, rates.columns), widths=widths, **fields)

    @property
    def ages(self) -> IntArray:
        """The lower edge of each age interval."""
        return self.rates.index.to_numpy(dtype=np.int64)

    @property
    def years(self) -> IntArray:
        """Every calendar year from the first to the last."""
        return self.rates.columns.to_numpy(dtype=np.int64)

    @property
    def open_age(self) -> int | None:
        """Where the open age group starts (110 for ``110+``), if there is one."""
        return int(self.ages[-1]) if np.isinf(self.widths[-1]) else None

    @property
    def single_ages(self) -> bool:
        """Whether every interval but an open last one is one year wide."""
        return bool(((self.widths == 1) | np.isinf(self.widths)).all())

    @property
    def overlapping_periods(self) -> bool:
        """Whether the years are periods that overlap, which makes the series a moving average."""
        return overlap(self.periods)

    @property
    def has_counts(self) -> bool:
        """Whether there are deaths and exposures wherever there are rates."""
        if self.deaths is None:
            return False
        return not (np.isnan(self.deaths.to_numpy()) & ~np.isnan(self.rates.to_numpy())).any()

    @property
    def label(self) -> str:
        """Name and sex, such as ``"Italy, males"``."""
        return f"{self.name}, {SEX_IN_WORDS[self.sex]}"

    @property
    def gaps(self) -> tuple[str, ...]:
        """Sentences that say which years and cells of this selection have no rate."""
        return describe_gaps(self.rates, self.exposures)

    @property
    def population(self) -> pd.DataFrame | None:
        """The population on 1 January, ages by years, if the source has it (HMD does)."""
        return self._looked_up("population")

    def life_table(self, column: str) -> pd.DataFrame | None:
        """A column of the source's own period life tables, ages by years, or None without them.

        The columns are HMD's: ``mx``, ``qx``, ``ax``, ``lx``, ``dx``, ``Lx``, ``Tx`` and ``ex``.
        """
        return self._looked_up(check_choice("life table column", column, LIFE_TABLE_COLUMNS))

    def _looked_up(self, column: str) -> pd.DataFrame | None:
        table = self._lookup(column) if self._lookup else None
        if table is None:
            return None
        return self._labelled(table.reindex(index=self.ages, columns=self.years).to_numpy())

    def _labelled(self, values: FloatArray) -> pd.DataFrame:
        # Building the two indexes anew would take a quarter of a bootstrap refit.
        return pd.DataFrame(values, self.rates.index, self.rates.columns, copy=True)

    def select(self, *, ages: Span | None = None, years: Span | None = None) -> Self:
        """The ages and years in ``(first, last)``, both included. None leaves an end as it is."""
        rows = within("ages", ages, self.ages, self.widths, self.label)
        columns = within("years", years, self.years, np.ones(len(self.years)), self.label)
        cells, kept = np.ix_(rows, columns), (self.ages[rows], self.years[columns])
        frames: dict[str, Any] = {
            name: labelled(frame.to_numpy()[cells], *kept)
            for name in ("rates", "q", "deaths", "exposures")
            if (frame := getattr(self, name)) is not None
        }
        periods = tuple(period for period in self.periods if middle(period) in kept[1])
        notes = tuple(note for note in self.notes if note != MOVING_AVERAGE or overlap(periods))
        return replace(self, widths=self.widths[rows], periods=periods, notes=notes, **frames)

    def complete_years(self, counts: bool = False, positive: bool = False) -> IntArray:
        """The years in which every age has a rate; if asked, also counts, or a rate above zero."""
        rates = self.rates.to_numpy()
        usable = rates > 0 if positive else ~np.isnan(rates)
        if counts:
            usable &= False if self.deaths is None else ~np.isnan(self.deaths.to_numpy())
        return self.years[usable.all(axis=0)]

    def with_deaths(self, deaths: ArrayLike) -> Self:
        """The same exposures with other deaths, as a bootstrap needs."""
        if self.exposures is None:
            raise DataError(f"{self.label}: the data have no counts, so no deaths to replace.")
        values = np.asarray(deaths, dtype=float)
        if values.shape != self.rates.shape:
            raise DataError(f"The deaths must have shape {self.rates.shape}, not {values.shape}.")
        new_deaths = self._labelled(values)
        check_range(new_deaths, "deaths")
        rates = ratio(values, self.exposures.to_numpy())
        q = self._labelled(q_from_rates(rates, self.ages, self.widths, self.sex))
        return replace(self, deaths=new_deaths, rates=self._labelled(rates), q=q)

    def group_ages(self, edges: Sequence[int] | IntArray) -> Self:
        """Pool ages into the groups with these lower edges. Younger ages are left out.

        The last group is open, unless the data stop short of age 100 without an open group: then
        it ends where they do. Counts are added. Without counts the rates are weighted by the
        stationary population of each year's life table, and ``notes`` says so.
        """
        starts = rows_of(edges, self.ages, self.label)
        ages = self.ages[starts]
        top = self.ages[-1] + self.widths[-1]
        widths = np.diff(ages, append=np.inf if top >= _PRACTICALLY_OPEN else top)
        rates = pool_ages(self.rates.to_numpy(), self.ages, self.widths, self.sex, starts)
        weighted = ~np.isnan(rates)
        frames: dict[str, Any] = {}
        if self.deaths is not None and self.exposures is not None:
            deaths = np.add.reduceat(self.deaths.to_numpy(), starts)
            exposures = np.add.reduceat(self.exposures.to_numpy(), starts)
            weighted &= np.isnan(deaths + exposures)
            rates = np.where(weighted, rates, ratio(deaths, exposures))
            frames = {"deaths": deaths, "exposures": exposures}
        frames |= {"rates": rates, "q": q_from_rates(rates, ages, widths, self.sex)}
        frames = {name: labelled(values, ages, self.years) for name, values in frames.items()}
        notes = self.notes
        if weighted.any():
            notes += (
                f"There are no counts for {spans(self.years[weighted.any(axis=0)])}, so ages are "
                "weighted within groups by the life table's stationary population.",
            )
        lookup = (
            partial(grouped_column, self._lookup, self.ages, starts, widths)
            if self._lookup
            else None
        )
        return replace(self, widths=widths, notes=notes, _lookup=lookup, **frames)

    def to_long(self) -> pd.DataFrame:
        """One row for each year and age: ``year, age, deaths, exposure, rate, q``.

        Single ages and years are numbers. Groups and periods keep their labels (``1-4``, ``110+``,
        ``2017-2019``), so that :func:`~mortlib.data.load` reads the table back as it was.
        """
        ages = age_labels(self.ages, self.widths)
        periods = {middle(period): "{}-{}".format(*period) for period in self.periods}
        years = [periods.get(year, year) for year in self.years.tolist() for _ in ages]
        table = pd.DataFrame({"year": years, "age": ages * len(self.years)})
        table.attrs["sex"] = self.sex
        columns = {
            "deaths": self.deaths,
            "exposure": self.exposures,
            "rate": self.rates,
            "q": self.q,
        }
        for name, frame in columns.items():
            table[name] = np.nan if frame is None else frame.to_numpy().ravel(order="F")
        return table

    def __repr__(self) -> str:
        held = "rates only" if self.deaths is None else "deaths and exposures"
        if self.deaths is not None and not self.has_counts:
            held += " in part"
        ages = f"{self.ages[0]} to {age_label(self.ages[-1], self.widths[-1])}"
        if not self.single_ages:
            ages += f" in {len(self.ages)} groups"
        years = f"{self.years[0]}-{self.years[-1]}"
        if self.projected_from is not None:
            years += f", projected from {self.projected_from}"
        if self.select_q is not None:
            held += f"; select period of {self.select_q.shape[1]}"
        return f"<MortalityData: {self.label}; ages {ages}, years {years}; {held}>"
