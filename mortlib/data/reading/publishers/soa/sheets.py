"""What an entry of the Society's collection holds, as sheets for the general reader."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib.data.axes import spans
from mortlib.data.reading.publishers.soa.parts import Entry, Table, names_of
from mortlib.data.reading.sources.options import Options, needs
from mortlib.data.reading.sources.sheets import NO_LIFE_TABLE, Caution, Sheet, frame_sheet
from mortlib.data.reading.words.labels import COHORT_CAUSE
from mortlib.data.reading.words.names import split_years
from mortlib.data.reading.words.vocabulary import plain, sex_in, sexes_in

_OTHER_CONTENT = re.compile(r"lapse|termination|claim|premium|remarriage|recovery|selection", re.I)
_OTHER_NAME = re.compile(r"remarriage|(?:adjustment|out|trend) factors", re.I)
_CAUTIONS = {
    r"\bADB\b|accident": NO_LIFE_TABLE,
    r"death plus waiver": "This table counts claims for disability as well as deaths.",
    r"cohort life table": "This table is for one year of birth, and has its improvements built in.",
}
# The CMI's codes AFC00 and IFL00 stand for women, but the collection describes them as men's.
_WOMEN = {"2322", "2332"}


def sheets_of(entry: Entry, options: Options) -> list[Sheet]:
    """A sheet for each part of the entry."""
    _check_subject(entry)
    parts = entry.parts()
    if not parts:
        raise _no_table_by_age(entry)
    select = entry.select_q()
    names = names_of(list(parts.values())) if len(parts) > 1 else [""]
    sheets = []
    for (numbers, table), name in zip(parts.items(), names, strict=True):
        if table.scaling.strip() not in ("", "0") and not options.per:
            raise needs(
                f"{entry.origin} has the scaling factor {plain(table.scaling)}. Say what to "
                "divide by.",
                per=10 ** int(table.scaling) if table.scaling.strip() in "123456" else 1000,
            )
        sheet = _numbers(entry, table, select, options)
        sex, notes = _sex(entry, table)
        said = f"{entry.content} {entry.name} {table.subject}"
        cautions = (Caution(why) for mark, why in _CAUTIONS.items() if re.search(mark, said, re.I))
        title = re.sub(r"(?<=[A-Za-z])-?(?=\d{4})", " ", entry.name)  # RP-2014, CPM2014
        sheets.append(
            replace(
                sheet,
                decimal=".",
                sex=sex,
                name=plain(f"{entry.name}, {name}" if name else entry.name) or None,
                part=(name or str(numbers[0])) if len(parts) > 1 else "",
                aliases=tuple(map(str, numbers)),
                dated_by=title if split_years(title)[0] else table.subject,
                credit=f"Society of Actuaries, table {plain(entry.identity)}",
                notes=(*sheet.notes, *notes, *cautions),
                select_q=None if select is None else select / (options.per or 1),
            )
        )
    return sheets


def _check_subject(entry: Entry) -> None:
    origin = entry.origin
    if _OTHER_CONTENT.search(entry.content):
        raise DataError(f"{origin} is a table of {plain(entry.content)!r}, not of mortality.")
    if found := _OTHER_NAME.search(entry.name):
        held = "factors for another table" if "factors" in found[0].lower() else "remarriage rates"
        raise DataError(
            f"{origin} ({plain(entry.name)}) holds {held}, not probabilities of death or yearly "
            "improvement rates."
        )
    if any("birth" in axis for table in entry.tables for axis in table.kind):
        raise DataError(f"{origin}: {COHORT_CAUSE}")
    if any(re.search(r"monthly \w+ rates", table.description, re.I) for table in entry.tables):
        raise DataError(f"{origin} holds monthly rates. mortlib needs yearly rates.")


def _no_table_by_age(entry: Entry) -> DataError:
    if entry.tables and all(table.is_select for table in entry.tables):
        return DataError(
            f"{entry.origin} has select rates, but no ultimate rates to follow them. Take a table "
            "that has both."
        )
    axes = dict.fromkeys(" and ".join(table.kind) for table in entry.tables)
    return DataError(
        f"{entry.origin} has rates by {plain('; '.join(axes)) or 'nothing'}. mortlib needs them by "
        "age, or by age and calendar year: take an ultimate or aggregate table."
    )


def _sex(entry: Entry, table: Table) -> tuple[str | None, tuple[str, ...]]:
    """The title is trusted first: descriptions were copied from one table to the next."""
    if "blend" in entry.name.lower() or len(sexes_in(entry.name)) > 1:
        return None, ()
    described = sex_in([table.description, entry.description])
    sex = "female" if entry.identity in _WOMEN else sex_in([entry.name]) or described
    note = f"The table is read as {sex}, by its title, although its description says {described}."
    return sex, (note,) * (described not in (None, sex))


def _numbers(entry: Entry, table: Table, select: pd.DataFrame | None, options: Options) -> Sheet:
    """The sheet of one table. Its file is called after its number, which is no year."""
    kind = table.kind
    top = [kind[0], *(table.rows[0][1:] if len(kind) == 2 else ["value"])]
    sheet = Sheet(entry.origin, "", [top, *table.rows[1:]], first_row=table.first_row, quantity="q")
    if "scale" in entry.content.lower():
        return _scale(replace(sheet, quantity="improvement"), table)
    if len(kind) == 2:
        if re.search(r"generation table", entry.name, re.I):
            frame = table.frame(entry.origin)
            return _by_calendar_year(frame if kind[0] == "age" else frame.T, entry.origin)
        return sheet
    values = table.frame(entry.origin)[0].dropna()
    if values.max() > 1 and (values.diff() > 0).mean() < 0.1 and not options.per:
        return _survivors(replace(sheet, quantity="lx"), values)
    return _ultimate(sheet, values, select)


def _scale(sheet: Sheet, table: Table) -> Sheet:
    if len(table.kind) > 1 or not ((rates := table.frame(sheet.origin)[0]) <= 0).all():
        return sheet
    note = "The table gives falls in mortality as negative numbers, so their signs were changed."
    return replace(sheet, rows=_rows(0.0 - rates), notes=(note,))


def _survivors(sheet: Sheet, alive: pd.Series) -> Sheet:
    """Where survivors increase, one of two figures is misprinted, and the user cannot mend it."""
    rise = alive.diff() > 0
    if not (suspect := rise | rise.shift(-1, fill_value=False)).any():
        return sheet
    caution = f"The survivors increase at age {spans(alive.index[rise])}, which is a misprint."
    return replace(sheet, rows=_rows(alive.mask(suspect)), notes=(Caution(caution),))


def _rows(values: pd.Series) -> list[list[str]]:
    return frame_sheet(values.rename_axis("age").to_frame("value")).rows


def _ultimate(sheet: Sheet, q: pd.Series, select: pd.DataFrame | None) -> Sheet:
    """Without the zeros that pad its end, and down to the first age of the select rates."""
    notes: tuple[str, ...] = ()
    if padding := list(q.index[(q[::-1].cumsum()[::-1] == 0) & (q.index >= 90)]):
        q, notes = q.drop(padding), (f"The zeros at age {spans(padding)} were left out.",)
    if select is not None:
        if select.iloc[:, 0].isna().any():
            ages = spans(select.index[select.iloc[:, 0].notna()], most=20)
            notes += (f"There are select rates only for lives selected at age {ages}.",)
        longest = {
            age + duration: rate
            for duration in select.columns
            for age, rate in select[duration].dropna().items()
        }
        first = start = q.index.min()
        while first - 1 in longest:
            first -= 1
        if first < start:
            q = pd.concat([pd.Series({age: longest[age] for age in range(first, start)}), q])
            notes += (
                f"The ultimate rates start at age {start}; younger ages take the select rates of "
                "the longest duration.",
            )
    return replace(sheet, rows=_rows(q), notes=notes) if notes else sheet


def _by_calendar_year(alive: pd.DataFrame, origin: str) -> Sheet:
    """From the survivors of each year of birth to q by age and calendar year."""
    q = (1 - alive.shift(-1, fill_value=0) / alive).mask(alive == 0, 1.0).stack().dropna()
    ages, born = (np.asarray(q.index.get_level_values(level)) for level in (0, 1))
    rows = frame_sheet(pd.DataFrame({"year": born + ages, "age": ages, "q": q.to_numpy()})).rows
    note = (
        "The source gives the survivors of each year of birth. Their probabilities of death stand "
        "under the calendar year in which each age is reached."
    )
    return Sheet(origin, "", rows, notes=(note,), projected_from=int(born.max()) + 1)
