"""What titles and the names of sheets and files give away."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mortlib.data.periods import PERIOD, Period, parse_period
from mortlib.data.reading.words.vocabulary import (
    BOTH_SEXES,
    plain,
    quantity_in,
    sexes_in,
    sexes_of,
    words,
)

_HMD_TITLE = re.compile(
    r"(?P<name>.{1,120}?)\s*,\s*"
    r"(?P<what>Deaths|Exposure to risk|Death rates|Life tables|Population size)\s*\("
)
_COHORT = re.compile(r"\bcohorts?\b|year of birth|birth year|\bc (?:mx|exposures)\b|\b[fmb]ltcoh\b")
_YEARS = re.compile(rf"(?<![^\W_])(?<!\d[-./])(?:{PERIOD.pattern}|\d{{4}})(?![^\W_]|[-./:]\d)")
_CAPITAL = re.compile(r"(?<![A-Z])[A-Z](?![A-Za-z])")


def stem(file_name: str) -> str:
    """A file's name without its suffix, nor that of its compression."""
    return re.sub(r"(?<=.)(?:\.[^.]+)?\.(?:gz|bz2|xz|zip)$|(?<=.)\.[^.]+$", "", file_name)


def split_years(text: str) -> tuple[list[str], str]:
    """The years and periods that a text names, as written, and the rest of it."""
    named = [found[0] for found in _YEARS.finditer(text) if parse_period(found[0])]
    rest = _YEARS.sub(lambda found: " " if found[0] in named else found[0], text)
    return named, " ".join(rest.split()).strip(" _,")


def period_in(text: str) -> Period | None:
    """The one year or period that a text names."""
    periods = set(map(parse_period, split_years(text)[0]))
    return periods.pop() if len(periods) == 1 else None


def sexes_by_initial(tabs: Iterable[str], codes: Mapping[str, object]) -> dict[str, str]:
    """The sex of sheets called ``M`` and ``F``, or ``centralH`` and ``centralF``."""
    initials = {tab: found[-1] for tab in tabs if (found := _CAPITAL.findall(tab))}
    sexes = sexes_of(initials.values(), codes)
    if {"male", "female"} <= set(sexes.values()):
        sexes["U"] = "total"
    elif not set(sexes) <= {"M", "F"}:
        return {}
    by_tab = {tab: sexes[initial] for tab, initial in initials.items()}
    return by_tab if all(by_tab.values()) else {}


def sex_by_suffix(name: str, codes: Mapping[str, object]) -> str | None:
    """The sex of a file called ``mxM`` or ``deaths_f``. A small m alone may mean the rate."""
    initials = set(_CAPITAL.findall(name)) & {"M", "F"}
    if (small := re.search(r"[_ .-]([mf])$", name)) and quantity_in([name]):
        initials.add(small[1].upper())
    return sexes_of(initials, codes)[initials.pop()] if len(initials) == 1 else None


def population_in(tab: str) -> list[str]:
    """The words of a sheet's name that say no quantity, sex or year: ``UK`` in ``UK male pop``."""
    parts = re.split(
        r"[\s_]+|(?<=[a-z])(?=[A-Z](?![A-Za-z]))", BOTH_SEXES.sub(" ", split_years(tab)[1])
    )
    # One word names the sex: in "Man. - Males", the other is a place.
    sexed = [part for part in parts if sexes_in(part)]
    if len(sexes_in(tab)) == 1:
        sexed = [] if BOTH_SEXES.search(tab) else sorted(sexed, key=len)[-1:]
    return [
        part
        for part in parts
        if words(part)
        and not (quantity_in([part]) or part in sexed or words(part) == "total")
        and part not in tuple("MFHWU")
    ]


def country_code_in(file_name: str) -> str | None:
    """The code that opens a name such as ``GBR_NP.Deaths_1x1.txt`` or ``SWIdeaths.txt``."""
    found = re.match(r"[A-Z]{3}(?:[A-Z_]*(?=\.\w+\.)|(?=[a-z_ -]))", file_name)
    return found[0] if found and quantity_in([found[0]]) is None else None


def speaks_of_cohorts(text: str) -> bool:
    return bool(_COHORT.search(words(text))) and "period" not in words(text)


@dataclass(frozen=True)
class Title:
    """What the title line of HMD, or of a database modelled on it, says."""

    name: str
    what: str
    credit: str | None

    @property
    def quantity(self) -> str | None:
        return "january" if self.what == "Population size" else quantity_in([self.what])


def parse_title(line: str) -> Title | None:
    found = _HMD_TITLE.match(line)
    if not found:
        return None
    name = found["name"].removesuffix(", Total Population")
    name = name.replace("The United States of America", "United States")
    publishers = {
        "JMD": "Japanese Mortality Database",
        "Methods Protocol": "Human Mortality Database",
    }
    credit = next((publisher for mark, publisher in publishers.items() if mark in line), None)
    date = re.search(
        r"Last modified:\s*(\d{1,2}[ -]\w{3,9}[ -]\d{4}|\d{4}-\d\d-\d\d|[^;,]{1,30})", line
    )
    if credit and date:
        credit += f", last modified {plain(date[1]).lstrip('0')}"
    return Title(plain(name), found["what"], credit)
