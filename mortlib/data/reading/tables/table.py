"""One population's rows and columns of a table, spread into grids."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.types import BoolArray, FloatArray, IntArray
from mortlib.data.axes import complete_ages
from mortlib.data.conversions import SEXES
from mortlib.data.periods import middle
from mortlib.data.reading.grids import open_ages
from mortlib.data.reading.grids.grid import UNKNOWN, Grid
from mortlib.data.reading.sources.options import needs
from mortlib.data.reading.tables.body import Body
from mortlib.data.reading.tables.captions import Captions
from mortlib.data.reading.tables.columns import Column
from mortlib.data.reading.words import names, vocabulary
from mortlib.data.reading.words.labels import LEFT_OUT, Labels, Years, is_open_ended
from mortlib.data.reading.words.numbers import BadNumber, parse_numbers
from mortlib.data.reading.words.roles import COUNTS, quantities_of, unheeded_remark
from mortlib.data.reading.words.vocabulary import plain, quantity_in
from mortlib.data.surfaces import labelled


class Duplicate(DataError):
    """Two rows for one cell, which no other column could tell apart."""


@dataclass(frozen=True)
class Table:
    """``measures`` are the columns of numbers in ``body``, by position."""

    captions: Captions
    body: Body
    measures: dict[int, Column]
    country: str | None

    def grids(self) -> Iterator[Grid]:
        header, sheet, body = self.captions.header, self.captions.sheet, self.body
        age_labels = self._axis("age")
        ages, stated = age_labels.ages()
        years = self._years()
        values = self._numbers()
        edges, widths = self._intervals(ages, stated, values)
        # Labels along the top go down the first axis of values, those at the side along the second.
        cells = np.broadcast_arrays(
            ages[:, None] if header.across == "age" else ages,
            years.of_cells[:, None] if header.across == "year" else years.of_cells,
            values,
            body.rows + sheet.first_row,
        )
        title = self.captions.title
        notes = (*sheet.notes, *body.notes, *years.notes, *self._notes(stated, widths))
        notes += self.captions.of_projection(self._has_years)
        for quantity, sex, chosen, texts, remarks in self._series():
            if not (chosen := chosen & (cells[1] != LEFT_OUT)).any():
                continue
            surface, rows = self._spread(edges, *(each[chosen] for each in cells))
            grid = Grid(
                quantity=quantity,
                sex=sex,
                values=surface,
                widths=widths,
                origin=sheet.origin,
                rows=rows,
                header_at=sheet.where(header.row),
                periods=years.periods,
                new_territory=years.new_territory,
                headings=(*header.cells, *texts),
                country=title.name if title else self.country or sheet.name,
                country_code=names.country_code_in(sheet.file_name),
                credit=title.credit if title else sheet.credit,
                scale=vocabulary.scale_in(" ".join([*texts, *self.captions.content]))
                or vocabulary.scale_in(self.captions.stem),
                notes=(*notes, *remarks),
                by_age_alone=not self._has_years,
                projected_from=sheet.projected_from,
                select_q=sheet.select_q,
            )
            if any(age_labels.meanings(is_open_ended).values()):
                grid = open_ages.with_one_open_age(grid)
            yield self._as_described(grid, texts)

    def _series(self) -> Iterator[tuple[str, str | None, BoolArray, list[str], tuple[str, ...]]]:
        """Each quantity and sex, with its cells, the headings over them, and notes."""
        columns = list(self.measures.values())
        by_sex: dict[str | None, BoolArray | bool] = {}
        for labels in self.body.labels("sex"):
            sexes = labels.sexes(self.captions.options)
            codes = labels.codes({cell: SEXES.index(sex) for cell, sex in sexes.items()})
            by_sex = {sex: codes == code for code, sex in enumerate(SEXES)}
        usual_sex, remarks = self.captions.sex()
        unnamed, unread = self._by_quantity()
        for named, own_sex in dict.fromkeys((each.quantity, each.sex) for each in columns):
            alike = np.array([(each.quantity, each.sex) == (named, own_sex) for each in columns])
            texts = [text for i in np.flatnonzero(alike) for text in columns[i].texts]
            by_quantity = {(named, ""): True} if named not in (None, "value") else unnamed
            for (quantity, text), of_quantity in by_quantity.items():
                for sex, of_sex in (by_sex or {own_sex or usual_sex: True}).items():
                    notes = unread + (() if by_sex or own_sex else remarks)
                    yield (
                        str(quantity),
                        sex,
                        alike[:, None] & of_sex & of_quantity,
                        [*texts, text],
                        notes,
                    )

    def _by_quantity(
        self,
    ) -> tuple[dict[tuple[str | None, str], BoolArray | bool], tuple[str, ...]]:
        """The rows of each quantity, where a column such as Indicator says what a value is."""
        for labels in sorted(self.body.labels("measure"), key=lambda each: -len(set(each.cells))):
            named = quantities_of(list(dict.fromkeys(labels.cells)))
            if len(named) > 1 or (any(named.values()) and not self.captions.options.quantity):
                # Case and punctuation do not make another indicator.
                spoken = labels.meanings(lambda cell: vocabulary.words(cell[:200].lower()))
                cells = {spoken[cell]: cell for cell in reversed(named)}
                numbers = {name: i for i, name in enumerate(cells)}
                codes = labels.codes({cell: numbers[spoken[cell]] for cell in named})
                rows = {
                    (named[cell], cell): codes == i
                    for i, cell in enumerate(cells.values())
                    if named[cell]
                }
                unread = plain(", ".join(cell for cell in named if not named[cell]), 200)
                if rows:
                    return dict(rows), (f"The rows of {unread} were not read.",) * bool(unread)
        return {(self.captions.quantity() or UNKNOWN, ""): True}, ()

    def _as_described(self, grid: Grid, texts: list[str]) -> Grid:
        """Heed what headings and titles say of counts: on which day, and in which unit."""
        if grid.quantity not in COUNTS:
            return grid
        named = {line: quantity_in([line]) for line in self.captions.lines}
        several = len({each.quantity for each in self.measures.values()} & {*COUNTS}) > 1
        own = [
            line
            for line, quantity in named.items()
            if quantity == vocabulary.qualified(grid.quantity, line) or not (quantity or several)
        ]
        if not vocabulary.AVERAGED.search(vocabulary.words(" ".join(texts))):
            said = [*texts, *(line for line in own if named[line])]
            kinds = (vocabulary.qualified(grid.quantity, text) for text in said)
            kind = next((kind for kind in kinds if kind != grid.quantity), grid.quantity)
            grid = replace(grid, quantity=kind)
        if unit := self.captions.options.unit_of(grid.quantity):
            return replace(grid, values=grid.values * unit)
        if (size := vocabulary.multiple_in([*texts, *own])) > 1:
            note = f"The source gives {grid.what} in units of {size:,}; they were multiplied out."
            return replace(grid, values=grid.values * size, notes=(*grid.notes, note))
        unclear = [line for line in named if not named[line] and vocabulary.multiple_in([line]) > 1]
        notes = (f"The counts were read as they stand, despite {line!r}." for line in unclear)
        return replace(grid, notes=(*grid.notes, *notes))

    def _axis(self, role: str) -> Labels:
        if role != self.captions.header.across:
            return self.body.labels(role)[0]
        cells = [column.label or "" for column in self.measures.values()]
        return Labels(self.body.sheet, cells, np.full(len(cells), self.captions.header.row))

    @property
    def _has_years(self) -> bool:
        return self.captions.header.across == "year" or "year" in self.body.roles

    def _years(self) -> Years:
        if self._has_years:
            if year := self.captions.options.year:
                raise DataError(
                    f"{self.body.sheet.origin} has years of its own, and the option year is for a "
                    f"table without. To select one, give years=({year}, {year})."
                )
            return self._axis("year").years()
        period, notes = self.captions.period()
        several = (period,) * (period[0] < period[1])
        return Years(np.full(len(self.body.rows), middle(period)), several, notes=list(notes))

    def _numbers(self) -> FloatArray:
        body, columns = self.body, list(self.measures)
        cells = list(chain.from_iterable(body.columns[j] for j in columns))
        decimal = body.sheet.decimal or self.captions.options.decimal
        try:
            values = parse_numbers(cells, decimal, body.sheet.separator)
        except BadNumber as bad:
            column, row = divmod(bad.position, len(body.rows))
            heading = self.measures[columns[column]].heading
            where = body.sheet.where(int(body.rows[row]))
            raise bad.error(f"{where}: in the column {heading!r},") from None
        return values.reshape(len(columns), len(body.rows))

    def _intervals(
        self, ages: IntArray, stated: dict[int, float], values: FloatArray
    ) -> tuple[IntArray, FloatArray]:
        if not self.captions.header.across:
            pairs = reversed(list(zip(self.measures.values(), values, strict=True)))
            columns = {column.quantity: numbers for column, numbers in pairs}
            stated = stated | open_ages.groups_of_a_life_table(ages, stated, columns)
            for labels in self.body.labels("open"):
                said = labels.meanings(lambda cell: int(cell.strip().lower() in ("true", "t", "1")))
                stated |= dict.fromkeys(ages[labels.codes(said) == 1].tolist(), math.inf)
        try:
            return complete_ages(stated, self.captions.options.open_age)
        except DataError as error:
            raise DataError(f"{self.body.sheet.origin}: {error}") from None

    def _notes(self, stated: dict[int, float], widths: FloatArray) -> Iterator[str]:
        header = self.captions.header
        if (widths[:-1] > 1).any() and not any(1 < width < np.inf for width in stated.values()):
            yield "The ages were read as the lower edges of age groups."
        for j, (cell, role) in enumerate(zip(header.cells, header.roles, strict=True)):
            if header.across and cell and not role and j not in header.labelled:
                if len(set(self.body.columns[j])) > 1:
                    yield f"The column {plain(cell)!r} was not read."
            elif role == "age" and "atteint" in cell.lower():
                yield (
                    "The ages are those reached during the year, half a year more on average than "
                    "the age last birthday as which they are read."
                )
            elif (role in ("age", "year") or j in self.measures) and role and unheeded_remark(cell):
                yield f"The column {plain(cell)!r} was read as {role}, whatever its brackets say."

    def _spread(
        self, edges: IntArray, ages: IntArray, years: IntArray, values: FloatArray, rows: IntArray
    ) -> tuple[pd.DataFrame, IntArray]:
        """Values and row numbers as ages by years."""
        all_years = np.arange(years.min(), years.max() + 1)
        shape = (len(edges), len(all_years))
        cells = np.ravel_multi_index((np.searchsorted(edges, ages), years - all_years[0]), shape)
        if (repeated := np.bincount(cells)[cells] > 1).any():
            first, second = np.flatnonzero(cells == cells[repeated][0])[:2]
            raise self._twice(f"age {ages[first]} in {years[first]}", rows[first], rows[second])
        surface, origins = np.full(shape, np.nan), np.zeros(shape, dtype=np.int64)
        surface.flat[cells], origins.flat[cells] = values, rows
        return labelled(surface, edges, all_years), origins

    def _twice(self, cell: str, first: int, second: int) -> DataError:
        body = self.body
        also = "in two columns" if first == second else f"also in row {first}"
        message = f"{body.sheet.origin}, row {second}: {cell} appears twice ({also})."
        one, other = np.searchsorted(body.rows + body.sheet.first_row, [first, second])
        for j, cells in enumerate(body.columns):
            read = j in self.measures or body.roles[j] in ("year", "age", "sex")
            if not read and cells[one] != cells[other] and len(set(cells)) <= len(cells) / 2:
                return needs(
                    f"{message} The two differ in the column {plain(body.names[j])!r}: keep the "
                    "rows with one of its values.",
                    {"rows": {body.names[j]: cells[other]}},
                    rows={body.names[j]: cells[one]},
                )
        return Duplicate(f"{message} Remove the duplicate.")
