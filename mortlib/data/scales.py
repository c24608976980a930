"""Improvement scales, read from files, tables or the Society of Actuaries' collection."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data.axes import spans
from mortlib.data.opening import Opened, check_sex, read_source
from mortlib.data.reading.grids.alignment import joined
from mortlib.data.reading.grids.grid import UNKNOWN, Grid
from mortlib.data.reading.grids.plausibility import likely_scale
from mortlib.data.reading.sources.options import NeedsOption, needs
from mortlib.data.reading.sources.sheets import Sheet
from mortlib.data.reading.words.vocabulary import plain
from mortlib.data.sources import Source
from mortlib.data.surfaces import labelled

_PERCENT = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*%\s*")
# The MP scales call their first age "≤ 20" and their last year "2030+".
_EDGE = re.compile(r"\s*(?:(?:≤|<=)\s*(\d{1,3})|(\d{4})\s*\+)\s*")
_SCALE_NAME = re.compile(r"(?:scale|improvement)[ _]\w+(?:[ _](?:fe)?males?)?|scale", re.I)
# Mortality has never fallen by this share a year at most ages.
_TOO_FAST = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Scale:
    """Yearly improvement rates f(x, t) as fractions: q(x, t) = q(x, t - 1) (1 - f(x, t)).

    ``rates`` has consecutive single ages and years. Unless it is ``by_year``, it has one column,
    labelled 0, which serves every year. ``sex`` is None if the source does not say.
    """

    rates: pd.DataFrame
    by_year: bool = True
    name: str = "Own scale"
    source: str = "Own data"
    sex: str | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        years = f", years {spans(self.rates.columns)}" * self.by_year
        return f"<Scale: {self.name}; ages {spans(self.rates.index)}{years}>"


def read_scale(
    source: Source | pd.DataFrame | pd.Series | Scale, sex: str | None = None, **options: Any
) -> Scale:
    """Read an improvement scale by age, or by age and year.

    ``source`` and ``options`` are as for :func:`~mortlib.data.load`; a Series is a scale by age.
    ``sex`` picks one of the sexes in the source, and must not contradict it.

    >>> import pandas as pd
    >>> read_scale(pd.Series({65: 0.015, 66: 0.014, 67: 0.013}))
    <Scale: Own scale; ages 65-67>
    """
    sex = check_sex(sex)
    if isinstance(source, Scale):
        if options:
            raise DataError(f"{source!r} is already read, so it takes no reading options.")
        _check_sex(source.name, {source.sex}, sex)
        return source
    if isinstance(source, pd.Series):
        source = source.rename_axis("age").to_frame("improvement")
    return read_source(source, None, options, partial(_scale, sex=sex), caller="ml.generational")


def _scale(opened: Opened, sex: str | None) -> Scale:
    if opened.found.population or opened.found.choices or not opened.is_table:
        raise DataError(
            f"{opened.found.code} is a population, not an improvement scale. Fit a model to it, "
            "and use the forecast as the scale."
        )
    opened = replace(opened, tidy=_plain_cells)
    try:
        grids = opened.grids()
    except NeedsOption as refusal:
        if "year" not in refusal.suggestions[0]:
            raise
        grids = replace(opened, options=replace(opened.options, year=2000)).grids()  # any will do
    grids = _improvements(grids)
    _check_sex(opened.origin, {grid.sex for grid in grids}, sex)
    grid = joined([grid for grid in grids if grid.sex == sex] or _for_any_sex(grids))
    by_year = not grid.by_age_alone or grid.values.shape[1] > 1
    return Scale(
        _fractions(grid, opened.options.per, by_year),
        by_year,
        plain(opened.options.name or grid.country or opened.found.code).replace(
            "own-data", "Own scale"
        ),
        grid.credit or opened.about(None).get("source", "Own data"),
        grid.sex,
        tuple(str(note) for note in grid.notes if "dated by" not in note),
    )


def _plain_cells(sheet: Sheet) -> Sheet:
    def tidy(cell: str) -> str:
        if percent := _PERCENT.fullmatch(cell):
            return f"{percent[1]}e-2"
        if _SCALE_NAME.fullmatch(cell):
            return f"improvement rate {cell}"
        return edge[1] or edge[2] if (edge := _EDGE.fullmatch(cell)) else cell

    rows = [list(map(tidy, row)) for row in sheet.rows]
    marked = any(_PERCENT.fullmatch(cell) for row in sheet.rows for cell in row)
    if marked:  # so that a heading with % does not divide them again
        rows = [[re.sub(r"%|per ?cent", "", cell, flags=re.I) for cell in row] for row in rows]
    return replace(sheet, rows=rows)


def _improvements(grids: list[Grid]) -> list[Grid]:
    for quantity in ("improvement", UNKNOWN, "rate"):
        if chosen := [grid for grid in grids if grid.quantity == quantity]:
            return chosen
    raise DataError(
        f"{grids[0].origin} holds {grids[0].what}, not improvement rates. A table of mortality is "
        "read with ml.load; in a scale, call the column improvement."
    )


def _check_sex(origin: str, stated: set[str | None], sex: str | None) -> None:
    if stated & {sex, None, "total"} or (sex is None and len(stated) == 1):
        return
    held = " and ".join(sorted(map(str, stated)))
    raise DataError(
        f"{origin} has improvement rates for {held} lives only"
        + (f", so not for {sex!r}. Take the scale of that sex." if sex else ". Say which sex.")
    )


def _for_any_sex(grids: list[Grid]) -> list[Grid]:
    return [grid for grid in grids if grid.sex in (None, "total")] or grids


def _fractions(grid: Grid, per: int | None, by_year: bool) -> pd.DataFrame:
    """The rates as fractions, by single ages."""
    per = per or (likely_scale(grid) if grid.scale else 1)
    values = grid.values.to_numpy() / per
    if not np.isfinite(values).all():
        i, j = np.argwhere(~np.isfinite(values))[0]
        when = f" in {grid.values.columns[j]}" * by_year
        raise DataError(
            f"{grid.origin} has no improvement rate for age {grid.values.index[i]}{when}. Give one "
            "for every age and year, with 0 where mortality does not change."
        )
    by_age = np.median(values, axis=1)
    if (values > 0).all() and _TOO_FAST < by_age[-1] <= 2 and by_age[-1] > 20 * by_age.min():
        raise DataError(
            f"{grid.origin}: the numbers rise with age to {by_age[-1]:.2g}, as death rates do, so "
            "they are no improvement rates. A table of mortality is read with ml.load."
        )
    typical = float(np.median(np.abs(values[values != 0]))) if values.any() else 0.0
    if typical > _TOO_FAST or values.max() >= 1:
        cause = f"{grid.origin}: improvement rates of up to {values.max():.3g} are not fractions."
        if (np.abs(values - 1) < _TOO_FAST).all() and values.std() > 0:
            raise DataError(f"{cause} If they are reduction factors, give 1 minus each.")
        raise needs(f"{cause} If they are percentages, say so.", per=100)
    spread = np.where(np.isinf(grid.widths), 1, grid.widths).astype(np.int64)
    ages = grid.values.index[0] + np.arange(spread.sum())
    years = grid.values.columns.to_numpy() * by_year
    return labelled(np.repeat(values, spread, axis=0), ages, years)
