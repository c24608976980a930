"""A fund's own deaths, beside those that a basis expects."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from mortlib._core.checks import check_choice
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.bases import Basis, mortality_for
from mortlib.actuarial.engine.lifelines import Lifeline, Mortality
from mortlib.actuarial.funds import exposures
from mortlib.actuarial.funds.adjustment import Adjustment
from mortlib.data.axes import spans
from mortlib.data.records.table import Day, Records, Source
from mortlib.forecast.intervals import interval_levels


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
        return cls(exposures.from_records(records, start, end, options.get("day_first")))

    @classmethod
    def from_counts(cls, table: Source, **options: Any) -> Self:
        """From rows of ``sex``, ``age``, ``deaths`` and ``exposure``, in person-years.

        Optional are ``year``, and ``deaths_amount`` with ``exposure_amount`` and, for honest
        intervals by amounts, ``exposure_squared``.
        """
        return cls(exposures.from_counts(Records(table, exposures.COUNT_COLUMNS, **options)))

    def select(self, *, ages: tuple[int, int]) -> Self:
        """The ages from the first to the last, both included."""
        age = self.table.index.get_level_values("age")
        if np.shape(ages) != (2,) or not (kept := (age >= ages[0]) & (age <= ages[1])).any():
            raise DataError(f"Give a first and a last age within {spans(age)}, not {ages!r}.")
        return type(self)(self.table[kept])

    def compare(
        self,
        basis: Basis,
        *,
        by: str | Sequence[str] = (),
        year: int | None = None,
        population: str | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Actual over expected deaths, by lives and by amounts, with a confidence interval.

        ``by`` splits by ``"sex"``, ``"age"`` or ``"year"``. Each calendar year meets the basis's
        rates of that year, a forecast's being its median, unless ``year`` names one for all. By
        lives the interval is the exact one for a Poisson count. By amounts it is that of the
        smaller number of equal deaths that would vary as much.
        """
        low, _, high = interval_levels(level)
        sums = self._sums(basis, by, year, population)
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
        r"""The fund's multiple of the basis, :math:`Z\,A/E + (1 - Z)\,\text{prior}`, and its doubt.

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
        sums = self._sums(basis, () if sex is None else "sex", year, population)
        if sex is not None:
            sums = sums.xs(check_choice("sex", sex, sums.index.unique("sex")), level="sex")
        own = sums.loc[check_choice("weights", weights or sums.index[-1], sums.index)]
        deaths, expected = own[["actual", "expected"]] / own["unit"]
        shape, rate = (prior / prior_sd) ** 2 + deaths, prior / prior_sd**2 + expected
        return Adjustment(factor=shape / rate, sd=shape**0.5 / rate, credibility=expected / rate)

    def __repr__(self) -> str:
        deaths, exposure = self.table[["deaths", "exposure"]].sum()
        return f"<Experience: {deaths:,.0f} deaths in {exposure:,.0f} years of exposure>"

    def _sums(
        self, basis: Basis, by: str | Sequence[str], year: int | None, population: str | None
    ) -> pd.DataFrame:
        """``actual``, ``expected`` and the ``unit`` in which they vary as a Poisson count does."""
        table, groups = self.table, [by] if isinstance(by, str) else list(by)
        for name in groups:
            check_choice("split", name, table.index.names)
        rates = self._rates(basis, year, population)
        columns = {"lives": ("deaths", "exposure", "exposure")}
        if "deaths_amount" in table:
            columns["amounts"] = ("deaths_amount", "exposure_amount", "exposure_squared")
        parts = {}
        for weights, (deaths, exposure, squared) in columns.items():
            cells = {"actual": table[deaths], "expected": rates * table[exposure]}
            cells = pd.DataFrame(cells | {"unit": rates * table[squared]})
            parts[weights] = cells.groupby(level=groups).sum() if groups else cells.sum()
        sums = pd.concat(parts, names=["weights"]) if groups else pd.DataFrame(parts).T
        return sums.assign(unit=sums["unit"] / sums["expected"])

    def _rates(self, basis: Basis, year: int | None, population: str | None) -> FloatArray:
        cells = self.table.index.to_frame(index=False)
        sexes = list(cells["sex"].unique())
        sources = dict(zip(sexes, mortality_for(basis, sexes, population), strict=True))
        if year is not None or "year" not in cells:
            last = Lifeline.of(sources[sexes[0]], None, None, None).years[0]
            if year is None and len(sources[sexes[0]].years) > 1:
                warn(f"The experience has no years, so it meets the rates of {last}. Give year=.")
            cells["year"] = last if year is None else year
        rates = np.empty(len(cells))
        for (sex, its_year), ages in cells.groupby(["sex", "year"])["age"]:
            rates[ages.index] = _period_rates(sources[sex], its_year, ages.to_numpy())
        return rates


def _period_rates(source: Mortality, year: int, ages: np.ndarray) -> FloatArray:
    if ages.min() < source.ages[0]:
        raise DataError(
            f"{source.label} starts at age {source.ages[0]}, and the experience at {ages.min()}. "
            f"Give younger ages, or take experience.select(ages=({source.ages[0]}, 120))."
        )
    if year not in source.years:
        raise DataError(
            f"{source.label} has the years {spans(source.years)}, and {year} is needed. Give other "
            f"years, or compare all with one, as in year={source.years[-1]}."
        )
    line = Lifeline.of(source, ages.min(), year, "period", ages.max() + 1 - ages.min())
    return np.median(np.concatenate([rates for rates, _ in line.blocks()]), axis=0)[
        ages - ages.min()
    ]
