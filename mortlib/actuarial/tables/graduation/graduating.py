"""From deaths and exposures to a graduated table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mortlib._core.checks import check_choice, check_whole
from mortlib._core.errors import DataError, MortlibError
from mortlib._core.types import FloatArray, IntArray
from mortlib._core.warn import warn
from mortlib.actuarial.engine.bases import Basis, mortality_for
from mortlib.actuarial.engine.expected import period_rates
from mortlib.actuarial.engine.sources import years_served
from mortlib.actuarial.tables.graduation.curve import Curve
from mortlib.actuarial.tables.graduation.laws import LAWS, fit_law
from mortlib.actuarial.tables.graduation.result import Graduation
from mortlib.actuarial.tables.graduation.whittaker import differences, smooth
from mortlib.data import MortalityData
from mortlib.data.axes import age_labels, spans
from mortlib.forecast.closed import LAST_AGE

_BOTH = "age and year"
_FEW_DEATHS = 50
# From this age on mortality rises in every population.
_RISING_FROM = 60


def graduate(
    data: Any,
    *,
    by: str | None = None,
    law: str | None = None,
    standard: Basis | None = None,
    smoothing: float | Sequence[float] | None = None,
    order: int = 2,
    ages: tuple[int, int] | None = None,
    **selection: Any,
) -> Graduation:
    r"""Smooth deaths and exposures into a table, by Whittaker-Henderson or by a law.

    The log rates :math:`\theta` maximise the Poisson log-likelihood less
    :math:`\tfrac\lambda2 \sum_x (\Delta^z \theta_x)^2`, where :math:`z` is ``order``. Unless it is
    given, the ``smoothing`` :math:`\lambda` is the one that maximises the marginal likelihood.

    ``data`` is a :class:`MortalityData` with counts, or an :class:`Experience`, with the ``sex``,
    ``weights`` and ``year`` of :meth:`Experience.to_data`. ``by="age"`` pools the years, and is the
    default for an experience. ``by="age and year"`` smooths both ways, each with its own
    ``smoothing``, and is the default for data of several years.

    With a ``standard`` table, it is the multiple of that table that is smoothed. ``law`` is
    ``"gompertz"`` or ``"makeham"``, and is fitted by age. ``ages`` are the table's first and last:
    deaths outside them are not used, and the curve is extended to those beyond the data.

    >>> import mortlib as ml
    >>> graduation = graduate(ml.load("denmark", sex="male", years=(2012, 2012)), ages=(50, 95))
    >>> graduation.summary().loc[85, ["rate", "lower", "upper"]].round(3).tolist()
    [0.116, 0.113, 0.119]
    """
    if not isinstance(data, MortalityData) and hasattr(data, "to_data"):
        data, by = data.to_data(**selection), by or "age"
    elif selection:
        raise MortlibError(
            f"graduate takes {min(selection)}= only with an Experience. Choose the sex and years "
            "of other data in ml.load, or with data.select."
        )
    cells = _Cells.of(data, ages)
    by = check_choice("by", by or ("age" if law else _BOTH), ("age", _BOTH))
    if by == "age":
        cells = cells.pooled()
    if (cells.deaths.sum(axis=1) > 0).sum() < 4:
        raise DataError(
            f"{data.label} has deaths at fewer than four ages, which is too few to graduate. Take "
            "one multiple of a published table, by Experience.adjustment."
        )
    rates = None if standard is None else cells.rates_of(standard, data.sex)
    if law is None:
        curve = _smoothed(cells, rates, smoothing, order)
        method = "Whittaker-Henderson" + " on a standard table" * (rates is not None)
    elif by != "age" or standard is not None or smoothing is not None or order != 2:
        raise MortlibError(
            "A law is fitted by age alone, with no standard, smoothing or order. Leave out either "
            "law= or those."
        )
    else:
        law = check_choice("law", str(law).lower(), LAWS)
        curve = fit_law(law, cells.deaths[:, 0], cells.exposures[:, 0], cells.middles)
        method = f"{law.capitalize()}'s law"
    graduated = np.exp(curve.log_rates) * (1 if rates is None else rates)
    _check(cells, graduated, data.label, standard is not None)
    table = MortalityData.from_rates(
        pd.DataFrame(graduated.clip(max=2), age_labels(cells.ages, cells.widths), cells.years),
        **{name: getattr(data, name) for name in ("name", "code", "sex", "source")},
        notes=(*data.notes, *cells.notes, f"The rates were graduated by {method}."),
        graduated=True,
    )
    return Graduation(
        table=table,
        method=method,
        smoothing=curve.smoothing[0] if len(curve.smoothing) == 1 else curve.smoothing or None,
        edf=curve.edf,
        parameters={name: float(value) for name, value in curve.parameters.items()},
        _deaths=cells.deaths,
        _exposures=cells.exposures,
        _errors=curve.errors,
        _standard=rates,
    )


@dataclass(frozen=True, eq=False)
class _Cells:
    """The ages and years of the table, with their counts. A cell without data has 0 for both."""

    ages: IntArray
    widths: FloatArray
    years: IntArray
    deaths: FloatArray
    exposures: FloatArray
    notes: tuple[str, ...]

    @classmethod
    def of(cls, data: Any, ages: tuple[int, int] | None) -> Self:
        if not isinstance(data, MortalityData):
            raise MortlibError(
                f"graduate takes a MortalityData or an Experience, not {type(data).__name__}. "
                "ml.load reads a file or a DataFrame of ages, deaths and exposures."
            )
        if data.deaths is None or data.exposures is None:
            raise DataError(
                f"{data.label} has only rates, and a graduation needs deaths and exposures."
            )
        known = (data.deaths >= 0) & (data.exposures > 0)
        closed = np.isfinite(data.widths)
        exposed, years = (
            known[closed].any(axis=axis).pipe(lambda some: some.index[some]) for axis in (1, 0)
        )
        if exposed.empty:
            raise DataError(f"{data.label} has no exposure to graduate.")
        first, last = (exposed[0], exposed[-1]) if ages is None else _ends(ages)
        widths = pd.Series(data.widths, data.ages)[closed]
        beyond = [
            *range(first, data.ages[0]),
            *range(widths.index[-1] + int(widths.iloc[-1]), last + 1),
        ]
        widths = widths.reindex(sorted([*widths.index, *beyond]), fill_value=1.0).loc[first:last]
        grid = {"index": widths.index, "columns": range(years[0], years[-1] + 1)}
        deaths, exposures = (
            counts.where(known)[closed].reindex(**grid).fillna(0).to_numpy()
            for counts in (data.deaths, data.exposures)
        )
        notes = (f"The open group {data.open_age}+ was not used.",) * (not closed.all())
        if lost := data.deaths.where(data.exposures == 0).loc[first:last].sum().sum():
            warn(f"{data.label}: {lost:,.0f} deaths in cells without exposure are not graduated.")
        return cls(
            widths.index.to_numpy(),
            widths.to_numpy(),
            np.array(grid["columns"]),
            deaths,
            exposures,
            notes,
        )

    @property
    def middles(self) -> FloatArray:
        return self.ages + self.widths / 2

    def pooled(self) -> Self:
        """All the years as one: that in which the deaths are centred."""
        if len(self.years) == 1 or not self.deaths.any():
            return self
        year = round(np.average(self.years, weights=self.deaths.sum(axis=0)))
        return replace(
            self,
            years=np.array([year]),
            deaths=self.deaths.sum(axis=1, keepdims=True),
            exposures=self.exposures.sum(axis=1, keepdims=True),
            notes=(*self.notes, f"The years {spans(self.years)} were pooled, and stand as {year}."),
        )

    def rates_of(self, standard: Basis, sex: str) -> FloatArray:
        """The standard's rates in these cells; beyond its years, those of its nearest."""
        (source,) = mortality_for(standard, [sex], None)
        if self.ages[0] < source.ages[0]:
            raise DataError(
                f"{source.label} starts at age {source.ages[0]}, and the deaths at {self.ages[0]}. "
                f"Give ages=({source.ages[0]}, {self.ages[-1]}), or a standard with younger ages."
            )
        years, position = np.unique(self.years.clip(*years_served(source)), return_inverse=True)
        ages = self.middles.astype(int)
        rates = np.column_stack([period_rates(source, int(year), ages) for year in years])
        if not (rates > 0).all():
            raise DataError(
                f"{source.label} has no deaths at age {ages[(rates <= 0).any(axis=1)][0]}, so it "
                "cannot be the standard there. Graduate it first, or give other ages=."
            )
        return rates[:, position]


def _ends(ages: Any) -> tuple[int, int]:
    if np.shape(ages) == (2,):
        first, last = (check_whole("An end of ages", age, 0) for age in ages)
        if first < last <= LAST_AGE:
            return first, last
    raise MortlibError(f"ages is a first and a last age up to {LAST_AGE}, not {ages!r}.")


def _smoothed(cells: _Cells, standard: FloatArray | None, smoothing: Any, order: int) -> Curve:
    if (order := check_whole("order", order)) > 3:
        raise MortlibError(f"order is 1, 2 or 3, not {order}.")
    roughness = [differences(cells.middles, order)]
    if cells.ages[0] == 0 and standard is None:
        # The fall after infancy is real. At full weight it would stop all other ages being smooth.
        roughness[0][0] /= 100
    if len(cells.years) > 1:
        roughness.append(differences(cells.years.astype(float), order))
    if smoothing is not None:
        given = np.atleast_1d(smoothing)
        numbers = given.shape == (len(roughness),) and given.dtype.kind in "iuf"
        if not numbers or not (np.isfinite(given) & (given > 0)).all():
            wanted = "a pair of numbers, for ages and years," if roughness[1:] else "one number"
            raise MortlibError(f"smoothing is {wanted} above 0, not {smoothing!r}.")
        smoothing = given
    exposures = cells.exposures * (1 if standard is None else standard)
    return smooth(cells.deaths, exposures, roughness, smoothing)


def _check(cells: _Cells, rates: FloatArray, label: str, has_standard: bool) -> None:
    remedy = (
        "Give order=1, or take one multiple of the standard by Experience.adjustment."
        if has_standard
        else "Give a published table as standard=, so that only its multiple is estimated."
    )
    old = cells.ages >= _RISING_FROM
    fallen = rates[old, -1] < 0.8 * np.maximum.accumulate(rates[old, -1])
    if fallen.any():
        warn(
            f"{label}: the graduated rates fall with age, and are over a fifth below their peak "
            f"from age {cells.ages[old][fallen][0]}, which makes annuities too dear. Deaths may be "
            "missing there. Leave out those ages with ages=, or give a law."
        )
    elif cells.deaths.sum() < _FEW_DEATHS:
        warn(f"{label}: {cells.deaths.sum():.0f} deaths are few for a table of their own. {remedy}")
