"""Say why no table was found, and what would help."""

from mortlib._core.errors import DataError
from mortlib.data.axes import parse_age, parse_year
from mortlib.data.reading.sources.options import Options, needs
from mortlib.data.reading.sources.sheets import Sheet
from mortlib.data.reading.tables.columns import guess_columns
from mortlib.data.reading.tables.groups import within_the_year
from mortlib.data.reading.tables.headers import HEADER_WITHIN, Header, trimmed
from mortlib.data.reading.words.labels import COHORT_CAUSE
from mortlib.data.reading.words.numbers import is_number
from mortlib.data.reading.words.roles import roles_of
from mortlib.data.reading.words.vocabulary import plain

# What so many columns of numbers may hold, the likeliest first.
_COUNTS = [["deaths", "exposure"], ["exposure", "deaths"]]
_ORDERS = {
    1: [["rate"], ["lx"]],
    2: [*_COUNTS, ["female", "male"], ["male", "female"]],
    3: [["female", "male", "total"], ["male", "female", "total"], *_COUNTS],
}


def no_header(sheets: list[Sheet], options: Options) -> DataError:
    """The refusal of sheets in which no header was found."""
    for sheet in sheets:
        for index, row in enumerate(sheet.rows[:HEADER_WITHIN]):
            roles = roles_of(trimmed(row[:200]), options)
            if "cohort" in roles and ("age" in roles or any(map(parse_age, row[:200]))):
                return sheet.error(index, COHORT_CAUSE)
            for unit in {"week", "month", "quarter"}.intersection(roles) if "year" in roles else ():
                return sheet.error(index, within_the_year(unit))
    positions = [each for each in options.columns.values() if not isinstance(each, str)]
    if positions:
        return DataError(
            f"{sheets[0].origin}: no row has its age and year where the option columns puts them. "
            "Give every column by position, counting from 1, or every column by name."
        )
    for sheet in sheets:
        if refusal := _unnamed_columns(sheet, options) or _by_age_alone(sheet, options):
            return refusal
    rows = [row for sheet in sheets for row in sheet.rows[:HEADER_WITHIN] if any(row)]
    sample = plain(" | ".join(max(rows, key=len, default=[])[:12]), 100)
    return DataError(
        f"{sheets[0].origin}: no header with data under it in the first {HEADER_WITHIN} rows (one "
        f"row reads {sample!r}). A long table needs the columns year and age, and a matrix ages "
        "down its side and years along its top. Name other columns with the option columns."
    )


def _by_age_alone(sheet: Sheet, options: Options) -> DataError | None:
    """Where only the column of ages is known, guess what the others hold."""
    for index, row in enumerate(sheet.rows[:HEADER_WITHIN]):
        roles = roles_of(cells := trimmed(row[:200]), options)
        if "age" in roles and (guesses := list(guess_columns(sheet, Header(index, cells, roles)))):
            return needs(
                f"{sheet.where(index)}: no header that mortlib knows "
                f"({plain(', '.join(cells), 200)}). Name the columns with the option columns, and "
                "check any guess at what they hold.",
                *({"columns": guess} for guess in guesses),
            )
    return None


def _unnamed_columns(sheet: Sheet, options: Options) -> DataError | None:
    """Where rows of years, ages and numbers have no known header, guess which column is which."""
    rows = list(filter(None, map(trimmed, sheet.rows[:HEADER_WITHIN])))
    start = next((i for i, row in enumerate(rows) if sum(map(is_number, row)) > 2), len(rows))
    data = [row for row in rows[start : start + 20] if len(row) == len(rows[start])]
    columns = dict(enumerate(zip(*data, strict=True)))
    year = next((j for j, cells in columns.items() if all(map(parse_year, cells))), None)
    ages = [j for j, cells in columns.items() if j != year and all(map(parse_age, cells))]
    if year is None or not ages:
        return None
    others = [j for j in columns if j not in (year, ages[0]) and is_number(columns[j][0])]
    above = rows[start - 1] if start else []
    named = len(above) == len(columns) and all(above) and not any(map(is_number, above))
    known = roles_of(above, options) if named else []
    guesses = []
    for held in _ORDERS.get(len(others), _ORDERS[2]):
        at = {"year": year, "age": ages[0]} | dict(zip(held, others, strict=False))
        if named:
            at = {role: j for role, j in at.items() if not known[j] and role not in known}
        guesses += [{role: above[j] if named else j + 1 for role, j in at.items()}] * bool(at)
    if not guesses:
        return None
    cause = (
        f": no header that mortlib knows ({plain(', '.join(above), 200)}). Name the columns"
        if named
        else " has no header. Give the columns by position, counting from 1,"
    )
    return needs(
        f"{sheet.origin}{cause} with the option columns, and check any guess at which is which.",
        *({"columns": guess} for guess in guesses),
    )
