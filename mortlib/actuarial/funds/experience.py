"""A fund's own deaths, beside those that a basis expects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError, unknown_name
from mortlib._core.warn import warn
from mortlib.actuarial.engine.bases import Basis
from mortlib.actuarial.engine.expected import expected_rates
from mortlib.actuarial.funds import exposures
from mortlib.actuarial.funds.adjustment import Adjustment
from mortlib.actuarial.funds.observed import Bands, Counts, Lives, grouped
from mortlib.data import MortalityData
from mortlib.data.axes import spans
from mortlib.data.records.names import SURE, spelling
from mortlib.data.records.table import Day, Records, Source
from mortlib.forecast.intervals import interval_levels

# No fund's mortality is a smaller or a larger multiple of a basis that suits it.
_PLAUSIBLE = (0.2, 5)


@dataclass(frozen=True, eq=False, repr=False)
class Experience:
    """Deaths and years of exposure, by sex, age last birthday and, if known, calendar year.

    Get one from :meth:`from_records` or :meth:`from_counts`. Both take a DataFrame or a file, and
    the reading options of :class:`Portfolio`.

    >>> import pandas as pd
    >>> import mortlib as ml
    >>> counts = {"sex": "male", "age": [70, 80], "deaths": [38, 52], "exposure": [2000, 1000]}
    >>> experience = ml.Experience.from_counts(pd.DataFrame(counts))
    >>> nation = ml.load("denmark", sex="male")
    >>> experience.compare(nation, year=2012)[["ratio", "lower", "upper"]].round(2)
           ratio  lower  upper
    lives   0.78   0.63   0.96
    >>> experience.adjustment(nation, year=2012)
    <Adjustment: 0.844 of the basis, give or take 0.073; credibility 72%>
    """

    #: ``deaths`` and ``exposure``; with amounts also ``deaths_amount`` and ``exposure_amount``,
    #: and ``exposure_squared``, which is weighted by the amount's square.
    table: pd.DataFrame
    _observed: Lives | Counts | None = None

    @classmethod
    def from_records(
        cls, table: Source, *, start: Day | None = None, end: Day | None = None, **options: Any
    ) -> Self:
        """From a row for each life, with its ``sex`` and optionally its ``amount``.

        In dates, the columns are ``date_of_birth``, ``entry_date``, ``exit_date`` and either
        ``died`` or ``death_date``. Only the days from ``start`` to ``end`` count, both included,
        and a life without an exit is observed until ``end``. In ages, they are ``entry_age``,
        ``exit_age``, ``died`` and optionally ``entry_year``, such as 2015.5 for mid-2015.
        """
        records = Records(table, exposures.RECORD_COLUMNS, **options)
        lives = exposures.from_records(records, start, end, options.get("day_first"))
        return cls(lives.table({}), lives)

    @classmethod
    def from_counts(cls, table: Source, **options: Any) -> Self:
        """From rows of ``sex``, ``age``, ``deaths`` and ``exposure``, in person-years.

        Optional are ``year``, and ``deaths_amount`` with ``exposure_amount`` and, for honest
        intervals by amounts, ``exposure_squared``.
        """
        counts = exposures.from_counts(Records(table, exposures.COUNT_COLUMNS, **options))
        return cls(counts.table({}), counts)

    def select(self, *, ages: tuple[int, int]) -> Self:
        """The ages from the first to the last, both included."""
        age = self.table.index.get_level_values("age")
        if np.shape(ages) != (2,) or not (kept := (age >= ages[0]) & (age <= ages[1])).any():
            raise DataError(f"Give a first and a last age within {spans(age)}, not {ages!r}.")
        return replace(self, table=self.table[kept])

    def compare(
        self,
        basis: Basis,
        *,
        by: str | Sequence[str] = (),
        bands: Mapping[str, Bands] | None = None,
        year: int | None = None,
        population: str | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Actual over expected deaths, by lives and by amounts, with a confidence interval.

        ``by`` splits by ``"sex"``, ``"age"``, ``"year"``, ``"amount"`` or any other column of the
        file. ``bands`` splits a column of numbers at given edges, as in ``{"amount": [5000, 20000],
        "age": [70, 80]}``, or into a number of bands with equally many rows. Without it, amounts
        and other columns with many different numbers go into five such bands.

        Each calendar year meets the basis's rates of that year, unless ``year`` names one for all.
        A forecast gives its median, and the observed rates for the years before it starts. By
        lives the interval is the exact one for a Poisson count. By amounts it is that of the
        smaller number of equal deaths that would vary as much.
        """
        low, _, high = interval_levels(level)
        sums = self._sums(basis, self._groups(by, bands), year, population)
        deaths, expected = (sums[name] / sums["unit"] for name in ("actual", "expected"))
        return sums[["actual", "expected"]].assign(
            ratio=deaths / expected,
            lower=gammaincinv(deaths, low).where(deaths > 0, 0) / expected,
            upper=gammaincinv(deaths + 1, high) / expected,
        )

    def adjustment(
        self,
        basis: Basis,
        *,
        prior: float = 1.0,
        prior_sd: float = 0.15,
        weights: str | None = None,
        sex: str | None = None,
        year: int | None = None,
        population: str | None = None,
    ) -> Adjustment:
        r"""The fund's multiple of the basis, :math:`Z\,A/E + (1 - Z)\,\text{prior}`, and its error.

        Funds like this one are taken to have multiples around ``prior``, with a gamma law and the
        standard deviation ``prior_sd``; that default is a judgement. With Poisson deaths the
        posterior is gamma too, and its mean is Bühlmann's, with :math:`Z = E / (E +
        \text{prior}/\text{prior\_sd}^2)`. ``weights`` is ``"lives"`` or, by default where they are
        known, ``"amounts"``. With ``sex``, only that one counts.
        """
        if not all(isinstance(one, Real) for one in (prior, prior_sd)) or not 0 < prior_sd <= prior:
            raise MortlibError(
                f"prior_sd is above 0 and at most prior, as 0.15 and 1 are; not {prior_sd!r} and "
                f"{prior!r}."
            )
        sums = self._sums(basis, {} if sex is None else {"sex": None}, year, population)
        if sex is not None:
            sums = sums.xs(check_choice("sex", sex, sums.index.unique("sex")), level="sex")
        own = sums.loc[check_choice("weights", weights or sums.index[-1], sums.index)]
        deaths, expected = own[["actual", "expected"]] / own["unit"]
        shape, rate = (prior / prior_sd) ** 2 + deaths, prior / prior_sd**2 + expected
        return Adjustment(factor=shape / rate, sd=shape**0.5 / rate, credibility=expected / rate)

    def to_data(
        self, *, sex: str | None = None, weights: str = "lives", year: int | None = None
    ) -> MortalityData:
        """One sex's deaths and exposures by age and year, as :func:`graduate` and models take them.

        By ``"amounts"``, both are counted in equal lives whose deaths would vary as much as the
        amounts do. ``year`` is the one under which to put an experience that has no years.
        """
        sexes = list(self.table.index.unique("sex"))
        if sex is None and len(sexes) > 1:
            raise MortlibError(
                f"The experience has several sexes. Give one, as in sex={sexes[0]!r}."
            )
        own = self.table.loc[sex := check_choice("sex", sex or sexes[0], sexes)]
        if ("year" in own.index.names) == (year is not None):
            raise MortlibError(
                "The experience has no years. Say in which it is centred, as in year=2022."
                if year is None
                else "The experience has its own years, so leave out year=."
            )
        known = ("lives", "amounts") if "deaths_amount" in own else ("lives",)
        counts, notes = own[["deaths", "exposure"]], []
        if check_choice("weights", weights, known) == "amounts":
            unit = own["exposure_squared"].sum() / own["exposure_amount"].sum()
            counts = own[["deaths_amount", "exposure_amount"]] / unit
            notes.append(f"Deaths and exposures are by amounts, in units of {unit:,.0f}.")
        age = own.index.get_level_values("age")
        years = own.index.get_level_values("year") if year is None else np.full(len(own), year)
        deaths, exposures = (
            pd.crosstab(age, years, values.to_numpy(), aggfunc="sum")
            .reindex(range(age.min(), age.max() + 1))
            .fillna(0)
            for _, values in counts.items()
        )
        source = "The fund's own experience"
        return MortalityData.from_counts(
            deaths, exposures, name="The fund", sex=sex, source=source, notes=tuple(notes)
        )

    def __repr__(self) -> str:
        deaths, exposure = self.table[["deaths", "exposure"]].sum()
        return f"<Experience: {deaths:,.0f} deaths in {exposure:,.0f} years of exposure>"

    def _groups(
        self, by: str | Sequence[str], bands: Mapping[str, Bands] | None
    ) -> dict[str, Bands | None]:
        """What to split by, under mortlib's names or the file's headers, each with its bands."""
        if not isinstance(bands, Mapping | None):
            raise MortlibError('bands maps a column to its edges, as in {"amount": [5000, 20000]}.')
        choices = [
            *map(str, self.table.index.names),
            *(self._observed.labels if self._observed else ()),
        ]
        known = {word: name for name in choices for word in SURE.get(name, "").split()}
        known |= {spelling(name): name for name in reversed(choices)}
        groups = dict.fromkeys([by] if isinstance(by, str) else by) | dict(bands or {})
        if unknown := [name for name in groups if spelling(name) not in known]:
            raise MortlibError(unknown_name("split", unknown[0], choices))
        return {
            name if name in choices else known[spelling(name)]: own for name, own in groups.items()
        }

    def _split(self, groups: Mapping[str, Bands | None]) -> pd.DataFrame:
        """The table, with a level for each of ``groups`` that is a column of the file."""
        own = [name for name in groups if name not in self.table.index.names]
        if not own or self._observed is None:
            return self.table
        labels = self._observed.labels
        table = self._observed.table({n: grouped(n, labels[n], groups[n]) for n in own})
        return table[table.index.droplevel(own).isin(self.table.index)]

    def _sums(
        self,
        basis: Basis,
        groups: Mapping[str, Bands | None],
        year: int | None,
        population: str | None,
    ) -> pd.DataFrame:
        """``actual``, ``expected`` and the ``unit`` in which they vary as a Poisson count does."""
        table = self._split(groups)
        rates = expected_rates(table.index.to_frame(index=False), basis, year, population)
        keys = []
        for name, bands in groups.items():
            level = table.index.get_level_values(name)
            banded = bands is not None and name in self.table.index.names
            keys.append(pd.Index(grouped(name, level, bands), name=name) if banded else level)
        columns = {"lives": ("deaths", "exposure", "exposure")}
        if "deaths_amount" in table:
            columns["amounts"] = ("deaths_amount", "exposure_amount", "exposure_squared")
        parts = {}
        for weights, (deaths, exposure, squared) in columns.items():
            cells = {"actual": table[deaths], "expected": rates * table[exposure]}
            cells = pd.DataFrame(cells | {"unit": rates * table[squared]})
            _check_level(weights, *cells.sum())
            parts[weights] = cells.groupby(keys, observed=True).sum() if keys else cells.sum()
        sums = pd.concat(parts, names=["weights"]) if groups else pd.DataFrame(parts).T
        return sums.assign(unit=sums["unit"] / sums["expected"])


def _check_level(weights: str, actual: float, expected: float, variance: float) -> None:
    if not variance > 0:
        return
    deaths, due = (total * expected / variance for total in (actual, expected))
    low = gammaincinv(deaths + 1, 0.999) < _PLAUSIBLE[0] * due
    if low or (deaths > 0 and gammaincinv(deaths, 0.001) > _PLAUSIBLE[1] * due):
        warn(
            f"By {weights}, deaths are {actual / expected:.3g} times those that the basis expects, "
            "which is not plausible. Check that the file records every death, that exposures are "
            "in years, and that the basis suits these lives."
        )
