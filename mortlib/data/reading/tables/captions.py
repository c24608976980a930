"""What a table's title, sheet name and file name say about its numbers, in that order of trust."""

import re
from dataclasses import dataclass
from functools import cached_property

from mortlib.data.periods import Period
from mortlib.data.projections import PROJECTED
from mortlib.data.reading.sources.options import Options, needs
from mortlib.data.reading.sources.sheets import Sheet
from mortlib.data.reading.tables.headers import Header
from mortlib.data.reading.words import names, vocabulary
from mortlib.data.reading.words.labels import COHORT_CAUSE
from mortlib.data.reading.words.vocabulary import plain, quantity_in


@dataclass(frozen=True)
class Captions:
    """``top`` is the first row of the header."""

    sheet: Sheet
    header: Header
    top: int
    options: Options

    @cached_property
    def lines(self) -> list[str]:
        """The lines above the header."""
        glue = ", " if self.sheet.separator == "," else " "
        rows = self.sheet.rows[: max(self.top + self.header.by_position, 0)]
        return [plain(glue.join(filter(None, row)), 300) for row in rows if any(row)]

    @cached_property
    def title(self) -> names.Title | None:
        return next(filter(None, map(names.parse_title, self.lines)), None)

    @cached_property
    def content(self) -> list[str]:
        """What the file itself says of the quantity and the sex, the most specific first."""
        corner = self.header.cells[: min(self.header.labelled, default=0)]
        return [*corner, self.sheet.tab, " ".join(self.lines)]

    @property
    def stem(self) -> str:
        return names.stem(self.sheet.file_name)

    def check(self) -> None:
        """Refuse cohort data."""
        said = vocabulary.words(" ".join([*self.content, *self.header.cells]))
        by_period = "period" in said or "calendar" in said
        for text in (" ".join(self.lines), self.sheet.tab, "" if by_period else self.stem):
            if names.speaks_of_cohorts(text):
                raise self.sheet.error(0, f"going by {plain(text)!r}, {COHORT_CAUSE}")
        if self.header.across == "year" and "cohort" in self.header.roles:
            raise self.sheet.error(self.header.row, COHORT_CAUSE)

    def of_projection(self, has_years: bool) -> tuple[str, ...]:
        """A note, if a table by year calls itself a projection and its start is not stated."""
        said = vocabulary.words(" ".join([*self.content, self.stem]))
        named = re.search(r"\b(?:projections?|projected|forecasts?|prognose)\b", said)
        return (PROJECTED,) * bool(has_years and named and not self.options.projected_from)

    def quantity(self, by_file_name: bool = True) -> str | None:
        """What the numbers are, where no column says so."""
        if stated := self.options.quantity or self.sheet.quantity:
            return stated
        if self.title:
            return self.title.quantity
        # A title may go on about its sources and methods, so its lines also count one by one.
        hints = [*self.content, *self.lines[:1], self.stem if by_file_name else ""]
        named = [quantity_in([hint]) for hint in hints]
        first = next(filter(None, named), None)
        # Actuaries call q a rate too, so a "rate" does not overrule a q.
        if first == "rate" and "q" in named:
            central = {"mx", "central"} & set(vocabulary.words(" ".join(self.content)).split())
            return "rate" if central else "q" if "q" in named[:-1] else None
        return first

    def sex(self) -> tuple[str | None, tuple[str, ...]]:
        """The sex of a table whose columns do not say it, with a note if it rests on a letter."""
        if sex := self.sheet.sex or vocabulary.sex_in(self.content):
            return sex, ()
        codes = self.options.sex_codes
        name = self.sheet.tab
        sex = names.sexes_by_initial(self.sheet.tabs, codes).get(name)
        if not sex:
            if sex := vocabulary.sex_in([self.stem]):
                return sex, ()
            name, sex = self.stem, names.sex_by_suffix(self.stem, codes)
        return sex, (f"The letter in the name {plain(name)!r} is read as {sex}.",) * bool(sex)

    def period(self) -> tuple[Period, tuple[str, ...]]:
        """The year or period of a table by age alone."""
        if year := self.options.year or self.sheet.year:
            return (year, year), ()
        title = " ".join(self.lines)
        for text in (self.sheet.tab, title, *self.lines[:1], self.stem, self.sheet.dated_by):
            if period := names.period_in(text):
                note = f"The table has no years of its own; it is dated by {plain(text)!r}."
                if text is not self.sheet.tab:
                    return period, (note,)
                if names.period_in(title) in (None, period):
                    return period, ()
                return period, (
                    f"The sheet {plain(text)!r} is dated by its name, although its title reads "
                    f"{plain(title)!r}.",
                )
        raise needs(
            f"{self.sheet.origin} is one table by age, and names no single calendar year. Give "
            "its base year, from which any improvements will count (2000 is only an example), or "
            "name its column of years with the option columns.",
            year=2000,
        )
