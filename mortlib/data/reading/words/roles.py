"""What each cell of a header row says that its column holds.

A role is ``year``, ``age``, ``sex``, a quantity, a sex, or both, as in ``deaths male``.
"""

import math
import re
from collections.abc import Sequence

from mortlib.data.axes import parse_age
from mortlib.data.conversions import SEXES
from mortlib.data.mortality_data import LIFE_TABLE_COLUMNS
from mortlib.data.reading.sources.options import QUANTITIES, Options
from mortlib.data.reading.words.vocabulary import (
    AGE_WORDS,
    COLUMN_ROLES,
    HEAD_COUNTS,
    OTHER_COLUMN_ROLES,
    SEX_WORDS,
    key,
    multiple_in,
    qualified,
    quantity_in,
    remark,
    scale_in,
    sexes_in,
    sexes_of,
    without_quantity,
    words,
)

COUNTS = ("deaths", "exposure", "population", *HEAD_COUNTS)
MEASURES = (*COUNTS, "rate", "q", "improvement", *LIFE_TABLE_COLUMNS)
#: Columns that split a year's figures for one age.
FINER = ("week", "month", "quarter", "triangle", "cohort")
DESCRIPTIVE = ("sex", "country", "timeframe", "measure", "open", "last year", *FINER)

_LIFE_TABLE = {"lx": "lx", "dx": "dx", "ax": "ax", "tx": "Tx", "ex": "ex"} | {
    "nlx": "Lx",
    "ndx": "dx",
    "nax": "ax",
}
_LAST_YEAR = {"year2", "endyear", "lastyear", "yearto", "toyear"}
_SYMBOL = re.compile(r"n?[qm]\(?x?(?:,? ?t)?\)?|n?[pldLTeaM]\(?x\)?")
_ANOTHER_MEANING = re.compile(
    r"\b(?:expected|cumulative|excess|standardi[sz]ed|adjusted|change|improvements?|entry|issue"
    r"|selection|months?|weeks?|days?|lower|upper|[ms] ?e|sd|ci|var|variance|error)\b"
)
_HARMLESS = re.compile(
    r"\b(?:in|at|of|the|years?|yrs|numbers?|no|n|counts?|persons?|people|lives|central|mid|mean"
    r"|average|calendar|completed|last|birthday|exact|all|causes|total|[a-z]x?t?)\b|\s"
)
_NOT_THE_AGE = re.compile(r"\b(?:id|code|end|mid|span|mean|median|specific|at death)\b")


def roles_of(
    cells: list[str], options: Options, below: Sequence[list[str]] = ()
) -> list[str | None]:
    """The role of each header cell; None for a column that is not read.

    ``below`` are the first rows of data, which settle what a name leaves in doubt.
    """
    names, cells = cells, [_as_symbol(_as_code(cell)) for cell in cells]
    keys = [key(cell) for cell in cells]
    roles = [_role(cell, name, keys) for cell, name in zip(cells, keys, strict=True)]
    if {"lx", "tx", "ax"} & set(keys):
        unused = _commutation_columns(cells, below)
        roles = [
            None if cell in unused else _life_table_role(cell, cells) or role
            for cell, role in zip(cells, roles, strict=True)
        ]
    elif "deaths" not in roles and {"rate", "q"} & set(roles):
        # Beside rates alone, a small ex is the expectation of life.
        roles = [None if cell == "ex" else role for cell, role in zip(cells, roles, strict=True)]
    for role in {"year", "age"} & set(keys):  # the very word wins over X, Time or Age group
        if any(its == role == name for its, name in zip(roles, keys, strict=True)):
            roles = [
                None if its == role != name else its for its, name in zip(roles, keys, strict=True)
            ]
    roles = _with_other_names(roles, cells, keys, below)
    if "year" in roles and key(cells[roles.index("year")]) not in COLUMN_ROLES:
        roles = [
            "last year" if name in _LAST_YEAR else its
            for its, name in zip(roles, keys, strict=True)
        ]
    roles = _with_survivors(roles, cells)
    for role, name in options.columns.items():
        named = [cell == str(name) for cell in names]
        if not any(named):
            named = [cell.casefold() == str(name).strip().casefold() for cell in names]
        if any(named):
            roles = [
                role if hit else None if old == role else old
                for hit, old in zip(named, roles, strict=True)
            ]
    for weak, strong in (("population", "exposure"), *(("value", name) for name in QUANTITIES)):
        if strong in roles:
            roles = [None if role == weak else role for role in roles]
    return roles


def quantities_of(cells: list[str]) -> dict[str, str | None]:
    """The quantity that each cell of a column such as Indicator names, in view of the others."""
    named = {cell: quantity_in([cell[:200]]) for cell in cells}
    symbols = [cell for cell in cells if _SYMBOL.fullmatch(_as_symbol(cell) or "qx")]
    if 1 < len(cells) < 50:  # as in a header, a life table's dx and ex are no counts
        roles = dict(zip(cells, roles_of(cells, Options()), strict=True))
        named |= {cell: roles[cell] if roles[cell] in MEASURES else None for cell in symbols}
    return named


def _with_survivors(roles: list[str | None], cells: list[str]) -> list[str | None]:
    """Columns such as ``Survivors, men`` are read only where nothing else gives the mortality."""
    if {(role or "").partition(" ")[0] for role in roles} & {"deaths", "rate", "q", "lx"}:
        return roles
    return [
        f"lx {SEX_WORDS.get(without_quantity(cell), '')}".strip()
        if not role and quantity_in([cell[:200]]) == "lx"
        else role
        for role, cell in zip(roles, cells, strict=True)
    ]


def _as_code(cell: str) -> str:
    """SDMX may head a column ``TIME_PERIOD: Time``."""
    code, colon, label = cell.partition(":")
    known = key(code) in COLUMN_ROLES or key(code) in OTHER_COLUMN_ROLES
    is_sdmx = colon and known and (code.islower() or "_" in code) and not sexes_in(label)
    return code if is_sdmx and not scale_in(label) else cell


def _as_symbol(cell: str) -> str:
    """A symbol in brackets says more than the words: ``Mortality rate (qx)`` is ``qx``."""
    symbol = remark(cell) if cell.endswith((")", "]")) else ""
    if not _SYMBOL.fullmatch(symbol) or symbol == "m" or scale_in(cell):
        return cell
    if _ANOTHER_MEANING.search(words(cell)):  # as in m.e.(qx), a margin of error
        return ""
    if without_quantity(key(cell)) in SEX_WORDS or without_quantity(cell) in SEX_WORDS:
        return cell
    return symbol


def _role(cell: str, name: str, keys: list[str]) -> str | None:
    if not re.search(r"[^\W\d]", cell := cell[:200]):
        return None
    quantity, rest = quantity_in([cell]), without_quantity(cell)
    aside = words(remark(cell))
    if "improvement" in (quantity, COLUMN_ROLES.get(name)):
        return " ".join(["improvement", *sexes_in(cell)][:2])
    if scale_in(cell):
        return {"q": "q", "rate": "rate", "deaths": "rate"}.get(quantity or "")
    if quantity not in (None, "lx") and rest in SEX_WORDS and rest != "t":
        return f"{quantity} {SEX_WORDS[rest]}"
    # Single letters are sexes only beside an F; alone, m is a rate and t the year.
    if (name in SEX_WORDS or name == "h") and (len(name) > 1 or "f" in keys):
        return SEX_WORDS.get(name, "male")
    role = COLUMN_ROLES.get(name)
    if role == "year" and re.search(r"birth|born|cohort", aside):
        return "cohort"
    if role == "value" and quantity:
        return quantity
    if role and _ANOTHER_MEANING.search(aside):
        return "improvement" if "improvement" in aside else None
    if role == "rate" and quantity == "q":
        return "q"
    if not role and quantity in HEAD_COUNTS and rest in ("", "on", "at", "atthe", "torisk"):
        return quantity
    return role and qualified(role, cell)


def _with_other_names(
    roles: list[str | None], cells: list[str], keys: list[str], below: Sequence[list[str]]
) -> list[str | None]:
    """Give the roles that are still free to other languages' names, then go by the content."""
    taken = {(role or "").partition(" ")[0] for role in roles}
    roles = list(roles)
    for j, name in enumerate(keys):
        other = OTHER_COLUMN_ROLES.get(name)
        if roles[j] or not other or other in taken or scale_in(cells[j]):
            continue
        if not _ANOTHER_MEANING.search(words(remark(cells[j]))):
            roles[j] = qualified(other, cells[j])
            taken |= {other} - {*MEASURES, "measure"}
    sexes_named = any((role or "").endswith(SEXES) for role in roles)
    for j, cell in enumerate(cells):
        if roles[j] or not (under := [row[j] for row in below if len(row) > j]):
            continue
        if "age" not in roles and _speaks_of_age(cell) and any(map(parse_age, under)):
            roles[j] = "age"
        elif "sex" not in roles and not sexes_named and _are_sexes(under):
            roles[j] = "sex"
    return roles


def _speaks_of_age(cell: str) -> bool:
    spoken = words(cell[:200])
    if not AGE_WORDS.keys() & set(spoken.split()) or quantity_in([cell[:200]]):
        return False
    return not (_NOT_THE_AGE.search(spoken) or _ANOTHER_MEANING.search(spoken))


def _are_sexes(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    if not filled or key(filled[0]) not in SEX_WORDS:
        return False
    sexes = set(sexes_of(filled).values())
    in_words = len(key(filled[0])) > 1 and sexes != {"total"}
    return "" not in sexes and (in_words or {"female", "male"} <= sexes)


def _life_table_role(cell: str, cells: list[str]) -> str | None:
    """In a life table, dx and ex are not deaths and exposures, unless both spellings are there."""
    column = _LIFE_TABLE.get(key(cell))
    twins = list(dict.fromkeys(other for other in cells if column and key(other) == key(cell)))
    if column == "lx" and len(twins) > 1:
        second = cell != twins[0] if twins[0][0] == twins[1][0] else cell[0] == "L"
        return "Lx" if second else "lx"
    if column in ("dx", "ex") and len(twins) > 1 and cell[0].isupper():
        return None
    return "Lx" if cell == "Lx" else column


def _commutation_columns(cells: list[str], below: Sequence[list[str]]) -> set[str]:
    """Commutation functions are no deaths, exposure and rate: their N(x) - N(x + 1) is D(x)."""
    at = {cell[0]: j for j, cell in enumerate(cells) if key(cell) in ("dx", "nx")}
    try:
        (d, n), (_, following) = (
            [float(row[at[letter]].replace(",", "")) for letter in "DN"] for row in below[:2]
        )
    except (KeyError, IndexError, ValueError):
        return set()
    if not math.isclose(n - following, d, rel_tol=1e-3):
        return set()
    return {cell for cell in cells if re.fullmatch(r"[DNMAa]\(?x\)?", cell)}


def unheeded_remark(cell: str) -> bool:
    """Whether a header that is read has words in brackets that mortlib does not understand."""
    aside = remark(cell)
    if quantity_in([cell]) in HEAD_COUNTS:
        return False
    if not aside or _SYMBOL.fullmatch(aside) or scale_in(cell) or multiple_in([cell]) > 1:
        return False
    rest = without_quantity(_HARMLESS.sub(" ", words(aside)))
    return bool(rest) and rest not in SEX_WORDS and not rest.isdigit()
